"""Low-pass filtering and a change of rate in one pass."""

cdef extern from *:
    """
    typedef float four_floats __attribute__((vector_size(16), aligned(4), may_alias));

    static inline float dot_by_eights(const float *x, const float *w, Py_ssize_t count) {
        four_floats even = {0}, odd = {0};
        for (Py_ssize_t i = 0; i < count; i += 8) {
            even += *(const four_floats *)(x + i) * *(const four_floats *)(w + i);
            odd += *(const four_floats *)(x + i + 4) * *(const four_floats *)(w + i + 4);
        }
        even += odd;
        return (even[0] + even[2]) + (even[1] + even[3]);
    }
    """
    float dot_by_eights(const float *x, const float *w, Py_ssize_t count) nogil


def resample(const float[::1] samples, double first, double step, const float[:, ::1] weights,
             float[::1] out):
    """out[i] weighs the samples from first + step * i on, which must all exist.

    Row p of `weights` holds the taps, a multiple of 8, for the fraction p / (rows - 1).
    """
    cdef Py_ssize_t phases = weights.shape[0] - 1, taps = weights.shape[1], i, whole
    cdef double position
    with nogil:
        for i in range(out.shape[0]):
            position = first + step * i
            whole = <Py_ssize_t>position
            out[i] = dot_by_eights(
                &samples[whole], &weights[<Py_ssize_t>((position - whole) * phases + 0.5), 0], taps)
