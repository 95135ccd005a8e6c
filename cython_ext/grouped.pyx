"""Series whose items lie in groups: group k has those from bounds[k] up to bounds[k + 1]."""

import numpy as np

from cython cimport floating
from libc.math cimport NAN, isnan
from libc.stdint cimport int64_t, uint32_t, uint64_t


def group_sums(const double[::1] values, const int64_t[::1] bounds):
    """Shape (2, groups): the sum of each group's numbers, and their count. NaN is passed over."""
    cdef Py_ssize_t group, i, count
    cdef double total
    result = np.empty((2, bounds.shape[0] - 1))
    cdef double[:, ::1] sums = result
    with nogil:
        for group in range(bounds.shape[0] - 1):
            total, count = 0, 0
            for i in range(bounds[group], bounds[group + 1]):
                if values[i] == values[i]:
                    total += values[i]
                    count += 1
            sums[0, group], sums[1, group] = total, count
    return result


def group_rows(const double[::1] values, const int64_t[::1] bounds):
    """A row for each group, filled out with NaN to the length of the longest."""
    cdef Py_ssize_t group, i, size, longest = 1
    for group in range(bounds.shape[0] - 1):
        longest = max(longest, bounds[group + 1] - bounds[group])
    result = np.empty((bounds.shape[0] - 1, longest))
    cdef double[:, ::1] rows = result
    with nogil:
        for group in range(bounds.shape[0] - 1):
            size = bounds[group + 1] - bounds[group]
            for i in range(size):
                rows[group, i] = values[bounds[group] + i]
            for i in range(size, longest):
                rows[group, i] = NAN
    return result


def sorted_medians(const floating[:, :] rows, Py_ssize_t min_count):
    """The median of each row's numbers, which ascend with NaN last; NaN where there are too few."""
    cdef Py_ssize_t row, count
    result = np.empty(rows.shape[0], np.float32 if floating is float else np.float64)
    cdef floating[::1] medians = result
    with nogil:
        for row in range(rows.shape[0]):
            count = rows.shape[1]
            while count and isnan(rows[row, count - 1]):
                count -= 1
            medians[row] = NAN
            if count >= max(min_count, 1):
                medians[row] = (rows[row, (count - 1) // 2] + rows[row, count // 2]) / 2
    return result


def shuffled_groups(const double[::1] values, const int64_t[::1] bounds,
                    const uint32_t[:, :] chances):
    """A row for each row of `chances`, with each group's numbers in a new order. NaN stays put.

    `chances` has a uniform 32-bit number for each item, for Fisher and Yates's shuffle.
    """
    cdef Py_ssize_t row, group, i, k, count, other
    result = np.full((chances.shape[0], values.shape[0]), np.nan)
    cdef double[:, ::1] rows = result
    cdef Py_ssize_t[::1] places = np.empty(values.shape[0], np.intp)
    with nogil:
        for group in range(bounds.shape[0] - 1):
            count = 0
            for i in range(bounds[group], bounds[group + 1]):
                places[count] = i
                count += not isnan(values[i])
            for row in range(rows.shape[0]):
                for k in range(count):
                    i = places[k]
                    other = places[<uint64_t>chances[row, i] * (k + 1) >> 32]
                    rows[row, i] = rows[row, other]
                    rows[row, other] = values[i]
    return result


def equal_runs(const double[::1] keys):
    """The bounds of each run of equal keys, and each item's run."""
    cdef Py_ssize_t count = keys.shape[0], runs = 0, i
    found = np.empty(count + 1, np.int64), np.empty(count, np.int64)
    cdef int64_t[::1] bounds = found[0], of_item = found[1]
    with nogil:
        for i in range(count):
            bounds[runs] = i
            runs += i == 0 or keys[i] != keys[i - 1]
            of_item[i] = runs - 1
        bounds[runs] = count
    return found[0][: runs + 1].copy(), found[1]
