"""Running medians and exponential means of per-beat series."""

import numpy as np

from libc.math cimport NAN

cdef enum:
    AT_ONCE = 16


cdef inline void put_in_order(double *low, double *high) noexcept nogil:
    cdef double[AT_ONCE] lesser, greater
    cdef int k
    for k in range(AT_ONCE):
        lesser[k] = low[k] if low[k] < high[k] else high[k]
        greater[k] = low[k] if low[k] > high[k] else high[k]
    for k in range(AT_ONCE):
        low[k] = lesser[k]
    for k in range(AT_ONCE):
        high[k] = greater[k]


def window_medians(values, Py_ssize_t length, Py_ssize_t min_count):
    """The median of the numbers in each `length` values in a row; NaN where they are too few.

    Windows are sorted side by side, so that no step branches.
    """
    cdef Py_ssize_t count = len(values) - length + 1, first = 0, row, below, k, known
    missing = np.append(np.isnan(values), np.ones(AT_ONCE, bool))
    padded = np.append(values, np.zeros(AT_ONCE))
    padded[missing] = np.inf
    cdef const double[::1] numbers = padded
    cdef const unsigned char[::1] is_missing = missing.view(np.uint8)
    cdef double[:, ::1] ordered = np.empty((length, AT_ONCE))
    result = np.empty(count + AT_ONCE)
    cdef double[::1] medians = result
    known = np.count_nonzero(~missing[: length - 1])
    with nogil:
        while first < count:
            for row in range(length):
                for k in range(AT_ONCE):
                    ordered[row, k] = numbers[first + row + k]
                for below in range(row):
                    put_in_order(&ordered[below, 0], &ordered[row, 0])
            for k in range(AT_ONCE):
                known += not is_missing[first + k + length - 1]
                medians[first + k] = NAN
                if known >= max(min_count, 1):
                    medians[first + k] = (ordered[(known - 1) // 2, k] + ordered[known // 2, k]) / 2
                known -= not is_missing[first + k]
            first += AT_ONCE
    return result[:count]


def exponential_means(const double[::1] values, const double[::1] kept, double opening):
    """A row for each share that a step keeps of the mean: `opening`, then the mean after each."""
    cdef Py_ssize_t i, row
    result = np.empty((kept.shape[0], values.shape[0] + 1))
    result[:, 0] = opening
    cdef double[:, ::1] means = result
    with nogil:
        for i in range(values.shape[0]):
            for row in range(kept.shape[0]):
                means[row, i + 1] = kept[row] * means[row, i] + (1 - kept[row]) * values[i]
    return result
