"""Series whose items lie in groups: group k has those from bounds[k] up to bounds[k + 1]."""

import numpy as np

from libc.stdint cimport int64_t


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
    cdef Py_ssize_t group, i
    result = np.full((bounds.shape[0] - 1, np.diff(bounds).max(initial=1)), np.nan)
    cdef double[:, ::1] rows = result
    with nogil:
        for group in range(bounds.shape[0] - 1):
            for i in range(bounds[group + 1] - bounds[group]):
                rows[group, i] = values[bounds[group] + i]
    return result
