"""What the processor can run."""

cdef extern from *:
    """
    static int widest_supported(void) {
    #if defined(__x86_64__)
        __builtin_cpu_init();
        if (__builtin_cpu_supports("avx512f")) return 64;
        if (__builtin_cpu_supports("avx2")) return 32;
    #endif
        return 16;
    }
    """
    int widest_supported()


def widest_vector_bytes():
    return widest_supported()
