"""Band-limited interpolation on regular grids that start between samples."""

import numpy as np

from libc.math cimport NAN

cdef extern from *:
    """
    typedef float four_floats __attribute__((vector_size(16), aligned(4), may_alias));
    /* The sum of `weighted`, in its order, with the vectors along the taps. */
    static inline float weighted_alone(const float *x, const float *w) {
        const four_floats *xs = (const four_floats *)x, *ws = (const four_floats *)w;
        four_floats sums = xs[0] * ws[0] + xs[1] * ws[1];
        return (sums[0] + sums[1]) + (sums[2] + sums[3]);
    }
    """
    float weighted_alone(const float *x, const float *w) nogil

cdef enum:
    TAPS = 8


cdef inline float weighted(const float *x, const float *w) noexcept nogil:
    return (((x[0] * w[0] + x[4] * w[4]) + (x[1] * w[1] + x[5] * w[5]))
            + ((x[2] * w[2] + x[6] * w[6]) + (x[3] * w[3] + x[7] * w[7])))


def sample_grids(const float[::1] samples, const double[::1] starts, double step,
                 Py_ssize_t count, const float[:, ::1] weights):
    """Row k holds the signal at starts[k] + step * (0 .. count), or NaN too near its ends.

    Row p of `weights` has the 8 taps for the fraction p / (rows - 1).
    """
    cdef Py_ssize_t phases = weights.shape[0] - 1, row, i, whole
    cdef double position, limit = samples.shape[0] - TAPS // 2
    cdef float taps[TAPS]
    cdef const float *first
    cdef float *target
    result = np.empty((starts.shape[0], count), np.float32)
    cdef float[:, ::1] out = result
    if count == 0:
        return result
    with nogil:
        for row in range(starts.shape[0]):
            position = starts[row]
            if step == 1 and position >= TAPS // 2 - 1 and position + count - 1 < limit:
                # One fraction serves the whole row, so the compiler vectorises along it.
                whole = <Py_ssize_t>position
                for i in range(TAPS):
                    taps[i] = weights[<Py_ssize_t>((position - whole) * phases + 0.5), i]
                first = &samples[whole - (TAPS // 2 - 1)]
                target = &out[row, 0]
                for i in range(count):
                    target[i] = weighted(first + i, taps)
                continue
            for i in range(count):
                position = starts[row] + step * i
                if position >= TAPS // 2 - 1 and position < limit:
                    whole = <Py_ssize_t>position
                    out[row, i] = weighted_alone(
                        &samples[whole - (TAPS // 2 - 1)],
                        &weights[<Py_ssize_t>((position - whole) * phases + 0.5), 0])
                else:
                    out[row, i] = NAN
    return result
