"""Sums over many short waves, one to a row."""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int64_t

cdef extern from *:
    """
    #include "four_floats.h"

    /* The sum of squares less that of the bias, in four lanes on any processor. */
    static inline double centred_squares(const float *x, Py_ssize_t count) {
        four_floats sums = {0}, squares = {0};
        Py_ssize_t i = 0;
        for (; i + 4 <= count; i += 4) {
            four_floats some = FOUR(x + i) - x[0];
            sums += some, squares += some * some;
        }
        double sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        double square = (squares[0] + squares[1]) + (squares[2] + squares[3]);
        for (; i < count; i++) sum += x[i] - x[0], square += (x[i] - x[0]) * (x[i] - x[0]);
        return square - sum * sum / count;
    }
    """
    double centred_squares(const float *x, Py_ssize_t count) nogil


def unit_scales(const float[:, ::1] rows):
    """What gives each row unit length without its bias; 0 for a flat one."""
    cdef Py_ssize_t row
    cdef double squares
    result = np.empty(rows.shape[0], np.float32)
    cdef float[::1] scales = result
    with nogil:
        for row in range(rows.shape[0]):
            squares = centred_squares(&rows[row, 0], rows.shape[1])
            scales[row] = 1 / sqrt(squares) if squares > 0 else 0
    return result


def pooled_rows(const float[:, ::1] rows, const int64_t[::1] order, const double[::1] weights,
                const int64_t[::1] bounds):
    """Each pool's weighted sum. Pool k has `order` and `weights` from bounds[k] to bounds[k + 1]."""
    cdef Py_ssize_t pool, k, i
    cdef double weight
    result = np.zeros((bounds.shape[0] - 1, rows.shape[1]))
    cdef double[:, ::1] sums = result
    with nogil:
        for pool in range(bounds.shape[0] - 1):
            for k in range(bounds[pool], bounds[pool + 1]):
                weight = weights[k]
                for i in range(rows.shape[1]):
                    sums[pool, i] += weight * rows[order[k], i]
    return result
