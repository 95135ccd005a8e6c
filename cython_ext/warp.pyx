"""Elastic alignment of square-root slope functions, by dynamic programming."""

import numpy as np

from ecgrisk._kernels.aligned import aligned_floats

cdef extern from *:
    """
    #include <math.h>
    #define KERNEL_BODY "warp_rows.h"
    #include "each_width.h"
    #define scaled_at_width(bytes, ...) AT_WIDTH(bytes, scaled_row)(__VA_ARGS__)
    #define warp_at_width(bytes, ...) AT_WIDTH(bytes, warp_rows)(__VA_ARGS__)
    """
    enum: WARP_CELLS, WARP_REACH
    void warp_at_width(int vector_bytes, const float *slopes, const float *reference,
                       const float *shares, float *chosen) nogil
    void scaled_at_width(int vector_bytes, const float *samples, int last, float centre,
                         float scale, const float *shares, Py_ssize_t count, float *out) nogil

CELLS = WARP_CELLS
REACH = WARP_REACH


def best_warps(const float[:, ::1] slopes, const float[::1] reference, const float[:, ::1] shares,
               const int[:, ::1] steps, int vector_bytes):
    """For each row of `slopes`, its position in cells at each node of the reference.

    `steps` holds each coprime (rise, run) up to REACH, in order. `shares` has one column for each
    cell that each step rises through: what a unit slope there gains on a step that ends at each node.
    """
    cdef Py_ssize_t count = slopes.shape[0], lanes = vector_bytes // 4, first = 0, lane, cell, wave
    result = np.zeros((count, WARP_CELLS + 1))
    cdef double[:, ::1] warps = result
    cdef float[:, ::1] mixed = aligned_floats(WARP_CELLS, lanes)
    cdef float[:, :, ::1] chosen = aligned_floats(WARP_CELLS, WARP_CELLS, lanes)
    # A wave that is like the reference has a narrow band, so such waves go together.
    cdef const Py_ssize_t[::1] order = np.argsort(np.dot(slopes, reference))
    with nogil:
        while first < count:
            for lane in range(lanes):
                wave = order[min(first + lane, count - 1)]
                for cell in range(WARP_CELLS):
                    mixed[cell, lane] = slopes[wave, cell]
            warp_at_width(vector_bytes, &mixed[0, 0], &reference[0], &shares[0, 0], &chosen[0, 0, 0])
            for lane in range(min(lanes, count - first)):
                trace_back(chosen[:, :, lane], steps, warps[order[first + lane]])
            first += lanes
    return result


cdef inline void trace_back(const float[:, :] chosen, const int[:, ::1] steps,
                            double[::1] warp) noexcept nogil:
    cdef int row = WARP_CELLS, column = WARP_CELLS, step, cell, rise, run
    while row > 0 and column > 0:
        step = <int>chosen[row - 1, column - 1]
        rise, run = steps[step, 0], steps[step, 1]
        for cell in range(run):
            warp[column - cell] = row - <double>(cell * rise) / run
        row -= rise
        column -= run


def scaled_rows(const float[:, ::1] rows, const double[::1] centres, const double[::1] scales,
                const float[::1] shares, int vector_bytes):
    """Each row at centre + scale * shares, linearly, holding its ends."""
    cdef Py_ssize_t row
    result = np.empty((rows.shape[0], shares.shape[0]), np.float32)
    cdef float[:, ::1] out = result
    with nogil:
        for row in range(rows.shape[0]):
            scaled_at_width(vector_bytes, &rows[row, 0], rows.shape[1] - 1, centres[row],
                            scales[row], &shares[0], shares.shape[0], &out[row, 0])
    return result


def rows_at(const double[:, :] rows, const double[:, :] positions):
    """Each row at its own fractional indices, linearly, holding its ends."""
    cdef Py_ssize_t row, i, whole, last = rows.shape[1] - 1
    cdef double place, before
    result = np.empty((rows.shape[0], positions.shape[1]))
    cdef double[:, ::1] out = result
    with nogil:
        for row in range(rows.shape[0]):
            for i in range(positions.shape[1]):
                place = min(max(positions[row, i], 0), last)
                whole = min(<Py_ssize_t>place, last - 1) if place > 0 else 0
                before = rows[row, whole]
                out[row, i] = before + (rows[row, whole + 1] - before) * (place - whole)
    return result
