"""Elastic alignment of square-root slope functions, by dynamic programming."""

import numpy as np

from libc.math cimport INFINITY, sqrt

cdef extern from *:
    """
    #include <math.h>
    #define KERNEL_BODY "warp_rows.h"
    #include "each_width.h"
    #define scaled_at_width(bytes, ...) AT_WIDTH(bytes, scaled_row)(__VA_ARGS__)
    #define warp_at_width(bytes, ...) AT_WIDTH(bytes, warp_rows)(__VA_ARGS__)
    """
    enum: WARP_CELLS, WARP_REACH, WARP_STRIDE
    void warp_at_width(int vector_bytes, float *origin, const float *slopes, const float *shares,
                       const int *band) nogil
    void scaled_at_width(int vector_bytes, const float *samples, int last, float centre,
                         float scale, const float *shares, Py_ssize_t count, float *out) nogil

CELLS = WARP_CELLS
REACH = WARP_REACH
# More than the table's error, for slopes of unit length.
cdef double _ROUNDING = 1e-4


def best_warps(const float[:, ::1] slopes, const double[::1] reference, const float[:, ::1] shares,
               const int[:, ::1] steps, int vector_bytes):
    """For each row of `slopes`, its position in cells at each node of the reference.

    `steps` holds each coprime (rise, run) up to REACH, in order. `shares` has one row for each cell
    that each step rises through: what a unit slope there gains on a step that ends at each node.
    """
    cdef Py_ssize_t wave
    cdef int[WARP_CELLS + 1][2] band
    result = np.zeros((slopes.shape[0], WARP_CELLS + 1))
    cdef double[:, ::1] warps = result
    cdef float[:, ::1] table = np.full((WARP_CELLS + 1, WARP_STRIDE), -np.inf, np.float32)
    table[0, WARP_REACH] = 0
    shares = on_cache_line(shares)
    with nogil:
        for wave in range(slopes.shape[0]):
            find_band(&slopes[wave, 0], &reference[0], band)
            warp_at_width(vector_bytes, &table[0, WARP_REACH], &slopes[wave, 0], &shares[0, 0],
                          &band[0][0])
            trace_back(table, slopes[wave], shares, steps, warps[wave])
    return result


cdef void find_band(const float *slopes, const double *reference, int (*band)[2]) noexcept nogil:
    """For each row, the first column that the best path can visit, and the one after the last.

    By Cauchy-Schwarz, a path through a node gains at most the product of the two waves' norms
    before it plus that of their norms after it. The best path gains no less than the diagonal.
    """
    cdef double[2][WARP_CELLS + 1] before, after
    cdef double least = 0
    cdef int row, side, low = 1, high = 1
    before[0][0] = before[1][0] = 0
    for row in range(WARP_CELLS):
        least += slopes[row] * reference[row]
        before[0][row + 1] = before[0][row] + <double>slopes[row] * slopes[row]
        before[1][row + 1] = before[1][row] + reference[row] * reference[row]
    least -= _ROUNDING
    for side in range(2):
        for row in range(WARP_CELLS + 1):
            after[side][row] = sqrt(before[side][WARP_CELLS] - before[side][row])
            before[side][row] = sqrt(before[side][row])
    # The diagonal always lies inside, and both edges only move onward.
    for row in range(1, WARP_CELLS + 1):
        while low < row and (before[0][row] * before[1][low]
                             + after[0][row] * after[1][low] < least):
            low += 1
        while high <= WARP_CELLS and (high <= row or not before[0][row] * before[1][high]
                                      + after[0][row] * after[1][high] < least):
            high += 1
        band[row][0], band[row][1] = low, high


cdef on_cache_line(const float[:, ::1] rows):
    """A copy whose vectors never straddle two lines, which would halve the speed."""
    spare = np.empty(rows.size + 16, np.float32)
    copy = spare[-spare.ctypes.data % 64 // 4:][:rows.size].reshape(rows.shape[0], rows.shape[1])
    copy[:] = rows
    return copy


cdef void trace_back(const float[:, ::1] table, const float[::1] slopes,
                     const float[:, ::1] shares, const int[:, ::1] steps,
                     double[::1] warp) noexcept nogil:
    """Finding each step again along one path is cheaper than storing it for every node.

    The sums round as the table's did, so the search ends at the first that reaches the node's.
    """
    cdef Py_ssize_t row = WARP_CELLS, column = WARP_CELLS, step, chosen, share, cell, rise, run
    cdef float total, best
    while row > 0 and column > 0:
        best, chosen, share = -INFINITY, 0, 0
        for step in range(steps.shape[0]):
            rise, run = steps[step, 0], steps[step, 1]
            if rise > row:
                break
            total = table[row - rise, WARP_REACH + column - run]
            for cell in range(rise):
                total += slopes[row - rise + cell] * shares[share + cell, column - 1]
            share += rise
            if total > best:
                best, chosen = total, step
                if total == table[row, WARP_REACH + column]:
                    break
        rise, run = steps[chosen, 0], steps[chosen, 1]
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
