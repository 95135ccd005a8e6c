"""Quantiles and means in a moving window."""

import numpy as np

from ecgrisk._kernels.aligned import aligned_floats

from libc.math cimport INFINITY, NAN
from libc.stddef cimport ptrdiff_t

cdef extern from * nogil:
    """
    #define KERNEL_BODY "quantile_lanes.h"
    #include "each_width.h"
    #define exchange(bytes, ...) AT_WIDTH(bytes, exchange)(__VA_ARGS__)
    """
    enum: PIECES "WIDEST_LANES"
    void exchange(int vector_bytes, float *ordered, ptrdiff_t size, const float *olds,
                  const float *news)

cdef enum:
    STRETCH = 512  # Of each piece, so that a stretch of all pieces stays in the cache.


cdef inline float mirrored(const float *values, Py_ssize_t count, Py_ssize_t i) noexcept nogil:
    while count > 1 and not 0 <= i < count:
        i = -i if i < 0 else 2 * count - 2 - i
    return values[i if count > 1 else 0]


cdef bint gather(const float *values, Py_ssize_t count, Py_ssize_t first, Py_ssize_t length,
                 float *column) noexcept nogil:
    """Fill one lane with the values from `first` on. Returns whether any is NaN."""
    cdef Py_ssize_t i
    cdef float value
    cdef bint has_nan = False
    for i in range(length):
        value = values[first + i] if 0 <= first + i < count else mirrored(values, count, first + i)
        column[i * PIECES] = value
        has_nan |= value != value
    return has_nan


cdef void pick(const float *mixed, Py_ssize_t length, Py_ssize_t size, double share, bint has_nan,
               float *ordered, float *picked, int vector_bytes) noexcept nogil:
    """Move the windows along the lanes of `mixed`, whose first `size` rows stand for no value."""
    cdef Py_ssize_t i, k, rank = <Py_ssize_t>(share * (size - 1) + 0.5)
    cdef const float *old
    cdef const float *new
    cdef float *out
    cdef int known[PIECES]
    for i in range((size + 1) * PIECES):
        ordered[i] = INFINITY
    for k in range(PIECES):
        known[k] = 0
    for i in range(length + size - 1):
        old, new = mixed + i * PIECES, mixed + (i + size) * PIECES
        exchange(vector_bytes, ordered, min(size, i + 1), old, new)
        if has_nan:
            for k in range(PIECES):
                known[k] += (new[k] == new[k]) - (old[k] == old[k])
        if i < size - 1:
            continue
        out = picked + (i - size + 1) * PIECES
        if has_nan:
            for k in range(PIECES):
                rank = <Py_ssize_t>(share * (known[k] - 1) + 0.5)
                out[k] = ordered[rank * PIECES + k] if known[k] else NAN
        else:
            for k in range(PIECES):
                out[k] = ordered[rank * PIECES + k]


def running_quantiles(const float[:, ::1] rows, Py_ssize_t reach, double share, int vector_bytes):
    """The value of nearest rank among each value and `reach` neighbours a side, mirrored at the
    ends. NaN is ignored, unless there is nothing else. Pieces of the rows go side by side."""
    cdef Py_ssize_t count = rows.shape[1], size = 2 * reach + 1, first = 0, k, i, row, start
    result = np.empty((rows.shape[0], count), np.float32)
    if result.size == 0:
        return result
    cdef Py_ssize_t rounds = (result.size - 1) // (PIECES * max(STRETCH, 4 * size)) + 1
    cdef Py_ssize_t per_row = max(rounds * PIECES // rows.shape[0], 1)
    cdef Py_ssize_t length = (count - 1) // per_row + 1, pieces = per_row * rows.shape[0]
    cdef float[:, ::1] out = result, ordered = aligned_floats(size + 1, PIECES)
    cdef float[:, ::1] mixed = aligned_floats(length + 2 * size, PIECES)
    cdef float[:, ::1] picked = aligned_floats(length, PIECES)
    cdef bint has_nan
    mixed[:] = NAN
    with nogil:
        while first < pieces:
            has_nan = False
            for k in range(min(PIECES, pieces - first)):
                row, start = (first + k) // per_row, min((first + k) % per_row * length, count - length)
                has_nan |= gather(&rows[row, 0], count, start - reach, length + size - 1,
                                  &mixed[size, k])
            pick(&mixed[0, 0], length, size, share, has_nan, &ordered[0, 0], &picked[0, 0],
                 vector_bytes)
            for k in range(min(PIECES, pieces - first)):
                row, start = (first + k) // per_row, min((first + k) % per_row * length, count - length)
                for i in range(length):
                    out[row, start + i] = picked[i, k]
            first += PIECES
    return result


def running_means(const double[:, ::1] rows, Py_ssize_t reach):
    """The mean among each value and `reach` neighbours a side, as far as there are any."""
    cdef Py_ssize_t count = rows.shape[1], row, i, start, stop
    cdef double total
    result = np.empty((rows.shape[0], count))
    cdef double[:, ::1] out = result
    cdef double[::1] totals = np.zeros(count + 1)
    with nogil:
        for row in range(rows.shape[0]):
            total = 0
            for i in range(count):
                total += rows[row, i]
                totals[i + 1] = total
            for i in range(count):
                start, stop = max(i - reach, 0), min(i + reach + 1, count)
                out[row, i] = (totals[stop] - totals[start]) / (stop - start)
    return result
