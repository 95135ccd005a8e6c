"""Dynamic time warping of many pairs of beats, one pair in each vector lane."""

import numpy as np

from libc.math cimport INFINITY
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t, uint8_t

cdef extern from *:
    """
    #include <math.h>
    #define KERNEL_BODY "dtw_lanes.h"
    #include "each_width.h"
    #define fill_at_width(bytes, ...) AT_WIDTH(bytes, dtw_fill)(__VA_ARGS__)
    #define dtw_at_width(bytes, ...) AT_WIDTH(bytes, dtw_lanes)(__VA_ARGS__)
    """
    void fill_at_width(int vector_bytes, const float **waves, const ptrdiff_t *lengths,
                       ptrdiff_t padded, float *mixed) nogil
    void dtw_at_width(int vector_bytes, const float *x, const float *y, const ptrdiff_t *x_lengths,
                      const ptrdiff_t *y_lengths, ptrdiff_t columns, ptrdiff_t longest, int limited,
                      float *costs, ptrdiff_t stride, float *work, float *distances) nogil
    void __builtin_prefetch(const void *address) nogil

cdef enum:
    MAX_LANES = 16

# The steps that reach a cell, as (rows, columns): free steps are 0 to 2, limited ones 2 to 6.
cdef int[7] STEP_ROWS = [1, 0, 1, 2, 1, 3, 1]
cdef int[7] STEP_COLUMNS = [0, 1, 1, 1, 2, 1, 3]


cdef float[::1] aligned_zeros(Py_ssize_t count):
    spare = np.zeros(count + MAX_LANES, np.float32)
    return spare[-spare.ctypes.data % 64 // 4:]


cdef inline void fetch(const float *wave, ptrdiff_t length) noexcept nogil:
    """Pairs are taken by length, so the processor cannot guess which rows come next."""
    cdef ptrdiff_t line
    for line in range((length + 15) // 16):
        __builtin_prefetch(wave + 16 * line)


cdef inline float cell(const float *x, const float *y, ptrdiff_t i, ptrdiff_t j) noexcept nogil:
    return (x[i - 1] - y[j - 1]) * (x[i - 1] - y[j - 1])


cdef void trace(const float *x, const float *y, ptrdiff_t i, ptrdiff_t j, const float *table,
                ptrdiff_t stride, int lanes, bint limited, const uint8_t *part_of,
                float *parts) noexcept nogil:
    """Walk back from cell (i, j), adding each cell's cost to the part that y's sample lies in."""
    cdef int step, best, back, rows, columns
    cdef float total, least
    while i > 0 and j > 0:
        best, least = 2, INFINITY
        for step in range(2 if limited else 0, 7 if limited else 3):
            rows, columns = STEP_ROWS[step], STEP_COLUMNS[step]
            if rows > i or columns > j:
                continue
            total = table[((i - rows) * stride + j - columns) * lanes]
            for back in range(1, max(rows, columns)):
                total += cell(x, y, i - back * (rows > 1), j - back * (columns > 1))
            if total < least:
                best, least = step, total
        rows, columns = STEP_ROWS[best], STEP_COLUMNS[best]
        for back in range(max(rows, columns)):
            parts[part_of[j - 1 - back * (columns > 1)]] += cell(
                x, y, i - back * (rows > 1), j - back * (columns > 1))
        i -= rows
        j -= columns


def longer_first(const int64_t[::1] lengths, const int64_t[:, :] pairs):
    """The pairs of rows, each turned so that its first row is no shorter than its second."""
    cdef Py_ssize_t pair, turn
    result = np.empty((pairs.shape[0], 2), np.int64)
    cdef int64_t[:, ::1] turned = result
    for pair in range(pairs.shape[0]):
        turn = lengths[pairs[pair, 0]] < lengths[pairs[pair, 1]]
        turned[pair, 0], turned[pair, 1] = pairs[pair, turn], pairs[pair, 1 - turn]
    return result


def by_length(const int64_t[::1] lengths, const int64_t[:, :] pairs):
    """The order of the pairs by their first row's length, then their second's: a counting sort.

    Pairs that are warped together all wait for the longest.
    """
    cdef Py_ssize_t count = pairs.shape[0], longest = 0, side, i, length
    for i in range(lengths.shape[0]):
        longest = max(longest, lengths[i])
    orders = np.empty((3, count), np.int64)
    cdef int64_t[:, ::1] order = orders, starts = np.zeros((2, longest + 2), np.int64)
    for i in range(count):
        order[2, i] = i
    for side in range(1, -1, -1):
        for i in range(count):
            starts[side, lengths[pairs[i, side]] + 1] += 1
        for length in range(longest):
            starts[side, length + 1] += starts[side, length]
        for i in range(count):
            length = lengths[pairs[order[side + 1, i], side]]
            order[side, starts[side, length]] = order[side + 1, i]
            starts[side, length] += 1
    return orders[0]


def warp_pairs(const float[:, ::1] waves, const int64_t[::1] lengths, const int64_t[:, ::1] pairs,
               bint limited, int vector_bytes, const uint8_t[:, ::1] part_of=None,
               float[:, ::1] parts=None):
    """The least summed squared difference between the two rows of `waves` that each pair names.

    Row k has lengths[k] samples, at least one. Pairs come in order of their first row's length.
    Given each sample's part, the cost along the path is also added up in `parts`, a row per pair.
    """
    cdef int lanes = vector_bytes // 4, lane, side
    cdef ptrdiff_t count = pairs.shape[0], longest = waves.shape[1], first = 0, pair, columns, padded
    cdef bint traced = parts is not None
    cdef ptrdiff_t stride = longest + 1 if traced else 0
    cdef ptrdiff_t[MAX_LANES] x_lengths, y_lengths
    cdef const float *xs[MAX_LANES]
    cdef const float *ys[MAX_LANES]
    cdef float[::1] x = aligned_zeros(longest * lanes), y = aligned_zeros(longest * lanes)
    cdef float[::1] work = aligned_zeros((3 * longest + 1) * lanes)
    cdef float[::1] table = aligned_zeros((longest + 1 + longest * stride) * lanes)
    result = np.empty(count + lanes, np.float32)
    cdef float[::1] distances = result
    with nogil:
        while first < count:
            columns = 0
            for lane in range(lanes):
                pair = min(first + lane, count - 1)
                xs[lane], x_lengths[lane] = &waves[pairs[pair, 0], 0], lengths[pairs[pair, 0]]
                ys[lane], y_lengths[lane] = &waves[pairs[pair, 1], 0], lengths[pairs[pair, 1]]
                columns = max(columns, y_lengths[lane])
            padded = max(columns, x_lengths[lanes - 1])
            fill_at_width(vector_bytes, xs, x_lengths, padded, &x[0])
            fill_at_width(vector_bytes, ys, y_lengths, padded, &y[0])
            for pair in range(first + lanes, min(first + 2 * lanes, count)):
                for side in range(2):
                    fetch(&waves[pairs[pair, side], 0], lengths[pairs[pair, side]])
            dtw_at_width(vector_bytes, &x[0], &y[0], x_lengths, y_lengths, columns, padded, limited,
                         &table[0], stride, &work[0], &distances[first])
            for lane in range(min(lanes, count - first) if traced else 0):
                trace(xs[lane], ys[lane], x_lengths[lane], y_lengths[lane], &table[lane], stride,
                      lanes, limited, &part_of[pairs[first + lane, 1], 0], &parts[first + lane, 0])
            first += lanes
    return result[:count]
