"""What the processor can run, and what the user asks for."""

from libc.stdlib cimport getenv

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


def named_width():
    """ECGRISK_SIMD, or an empty string. Every kernel's call asks, and os.environ is slow to."""
    cdef const char *name = getenv("ECGRISK_SIMD")
    return name.decode(errors="replace") if name else ""
