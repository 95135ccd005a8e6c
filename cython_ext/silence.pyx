"""The silences between beats: keeping the beats out of them, and how they change."""

import numpy as np

from libc.stdint cimport int64_t

cdef extern from * nogil:
    """
    #define KERNEL_BODY "silence_lanes.h"
    #include "each_width.h"
    #define draw_line(bytes, ...) AT_WIDTH(bytes, draw_line)(__VA_ARGS__)
    #define band_powers(bytes, ...) AT_WIDTH(bytes, band_powers)(__VA_ARGS__)
    #define subtract_rows(bytes, ...) AT_WIDTH(bytes, subtract_rows)(__VA_ARGS__)
    """
    enum: SILENCE_TERMS, SILENCE_BANDS
    void draw_line(int vector_bytes, float *x, int length, float first, float slope)
    void band_powers(int vector_bytes, const float *change, Py_ssize_t count, const float *cosines,
                     const float *bands, float *powers)
    void subtract_rows(int vector_bytes, const float *later, const float *earlier, Py_ssize_t count,
                       float *change)

TERMS = SILENCE_TERMS


def bridge_ranges(float[::1] samples, const int64_t[::1] starts, const int64_t[::1] stops,
                  const int64_t[::1] before, const int64_t[::1] after, int vector_bytes):
    """Replace each range, in place, by a line between the means of so many samples beside it.

    A range that is empty, or has no room for both means, stays as it is.
    """
    cdef Py_ssize_t k
    cdef int i, length
    cdef float first, last
    cdef float *x
    with nogil:
        for k in range(starts.shape[0]):
            if not before[k] <= starts[k] < stops[k] <= samples.shape[0] - after[k]:
                continue
            x, length = &samples[starts[k]], stops[k] - starts[k]
            first = last = 0
            for i in range(before[k]):
                first += x[-1 - i]
            for i in range(after[k]):
                last += x[length + i]
            first /= before[k]
            draw_line(vector_bytes, x, length, first, (last / after[k] - first) / (length + 1))


def change_powers(const float[:, ::1] waves, const float[:, ::1] wander, const int64_t[::1] earlier,
                  const int64_t[::1] later, const int64_t[::1] kind, const int64_t[::1] counts,
                  const float[:, :, ::1] cosines, const float[:, :, ::1] bands, int vector_bytes):
    """Shape (3, pairs): the power in each band of the change from one row to a later one.

    A pair of kind k compares the last counts[k] columns of `waves`, then the two of `wander`.
    cosines[k] has a row of TERMS for each of those, and at least one more row, of zeros.
    bands[k], of shape (3, TERMS), weighs the squares of the terms.
    """
    cdef Py_ssize_t pair, k, band, count, skip
    cdef float powers[4]
    if (cosines.shape[2], bands.shape[1], bands.shape[2]) != (TERMS, SILENCE_BANDS, TERMS):
        raise ValueError(f"there must be {TERMS} terms in {SILENCE_BANDS} bands")
    result = np.empty((SILENCE_BANDS, earlier.shape[0]), np.float32)
    cdef float[:, ::1] out = result
    cdef float[::1] change = np.empty(waves.shape[1] + 3, np.float32)
    with nogil:
        for pair in range(earlier.shape[0]):
            k = kind[pair]
            count, skip = counts[k], waves.shape[1] - counts[k]
            subtract_rows(vector_bytes, &waves[later[pair], 0], &waves[earlier[pair], 0],
                          waves.shape[1], &change[0])
            change[skip + count] = wander[later[pair], 0] - wander[earlier[pair], 0]
            change[skip + count + 1] = wander[later[pair], 1] - wander[earlier[pair], 1]
            change[skip + count + 2] = 0
            band_powers(vector_bytes, &change[skip], (count + 3) & -2, &cosines[k, 0, 0],
                        &bands[k, 0, 0], powers)
            for band in range(SILENCE_BANDS):
                out[band, pair] = powers[band]
    return result
