"""Lomb-Scargle periodograms of many short windows."""

import numpy as np

from libc.math cimport isnan
from libc.stddef cimport ptrdiff_t

cdef extern from *:
    """
    #define KERNEL_BODY "lomb_lanes.h"
    #include "each_width.h"
    #define turns_at_width(bytes, ...) AT_WIDTH(bytes, lomb_turns)(__VA_ARGS__)
    #define lomb_at_width(bytes, ...) AT_WIDTH(bytes, lomb_sums)(__VA_ARGS__)
    """
    enum: LOMB_LANES
    void turns_at_width(int vector_bytes, double *cosines, double *sines, ptrdiff_t count) nogil
    void lomb_at_width(int vector_bytes, double *points, ptrdiff_t stride, ptrdiff_t count,
                       double *sums) nogil


cdef inline double power(const double *sums, double count) noexcept nogil:
    """Half the sum of squares that the best sinusoid explains."""
    cdef double yc = sums[0], ys = sums[1], cc = sums[2], cs = sums[3], ss = count - cc
    cdef double determinant = cc * ss - cs * cs
    if determinant <= 1e-9 * count * count:
        # At the Nyquist frequency of even sampling, sine and cosine are one wave.
        return (yc * yc + ys * ys) / (2 * count)
    return (ss * yc * yc - 2 * cs * yc * ys + cc * ys * ys) / (2 * determinant)


def periodograms(const double[:, ::1] times, const double[:, ::1] values, double first,
                 double step, Py_ssize_t frequencies, int vector_bytes):
    """Each row's power at first + step * (0 .. frequencies), in cycles per unit of time.

    NaN values are left out; the others have a mean of zero.
    """
    cdef Py_ssize_t stride = (times.shape[1] // LOMB_LANES + 1) * LOMB_LANES, row, i, count
    spare = np.zeros(5 * stride + LOMB_LANES)
    # Each vector then lies within one cache line.
    cdef double[:, ::1] points = spare[-spare.ctypes.data % 64 // 8 :][: 5 * stride].reshape(5, -1)
    cdef double[4] sums
    result = np.empty((times.shape[0], frequencies))
    cdef double[:, ::1] out = result
    with nogil:
        for row in range(times.shape[0]):
            count = 0
            for i in range(times.shape[1]):
                points[0, count] = values[row, i]
                points[1, count], points[3, count] = times[row, i] * first, times[row, i] * step
                count += not isnan(values[row, i])
            turns_at_width(vector_bytes, &points[1, 0], &points[2, 0], count)
            turns_at_width(vector_bytes, &points[3, 0], &points[4, 0], count)
            points[:, count : min(count + LOMB_LANES, stride)] = 0
            for i in range(frequencies):
                lomb_at_width(vector_bytes, &points[0, 0], stride, count, sums)
                out[row, i] = power(sums, count)
    return result
