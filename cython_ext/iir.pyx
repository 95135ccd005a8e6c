"""Zero-phase filtering, vectorised across pieces of the signal."""

import numpy as np

from ecgrisk._kernels.aligned import aligned_floats

from libc.math cimport isnan
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uintptr_t

cdef extern from * nogil:
    """
    #define KERNEL_BODY "iir_lanes.h"
    #include "each_width.h"
    #define filter_pieces(bytes, ...) AT_WIDTH(bytes, filter_pieces)(__VA_ARGS__)
    """
    enum: WIDEST_LANES, IIR_MAX_SECTIONS, IIR_MAX_VECTORS
    void filter_pieces(int vector_bytes, const float **source, float **target, ptrdiff_t pieces,
                       ptrdiff_t count, ptrdiff_t margin, const double *sos, int sections,
                       float *work)

MAX_SECTIONS = IIR_MAX_SECTIONS
cdef enum:
    # A piece is short, to stay in the cache, but long beside its margins, which are spent on it.
    SHORTEST_PIECE = 1500
    MARGINS_PER_PIECE = 8
    SKIPPED = 64  # So many known samples are passed over at once.


def filter_both_ways(float[:, ::1] samples, const double[:, ::1] sos, Py_ssize_t margin,
                     int vector_bytes):
    """Filter each row, which must be longer than two margins, and drop the margins.

    How a row is cut into pieces depends neither on the vector width nor on the other rows.
    Missing samples are bridged in place.
    """
    cdef Py_ssize_t rows = samples.shape[0], count = samples.shape[1] - 2 * margin, row, k, start
    if count < WIDEST_LANES:
        longer = np.pad(samples, ((0, 0), (0, WIDEST_LANES)), "edge")
        return filter_both_ways(longer, sos, margin, vector_bytes)[:, :count].copy()
    result = np.empty((rows, count), np.float32)
    if rows == 0:
        return result
    cdef Py_ssize_t shortest = max(SHORTEST_PIECE, MARGINS_PER_PIECE * margin)
    cdef Py_ssize_t pieces = WIDEST_LANES * max(count // (2 * WIDEST_LANES * shortest) * 2, 1)
    # Pieces an odd number of cache lines apart do not evict each other.
    cdef Py_ssize_t length = min(((count - 1) // (pieces * WIDEST_LANES) + 1 | 1) * WIDEST_LANES, count)
    cdef float[:, ::1] out = result
    cdef uintptr_t[:, ::1] places = np.empty((2, rows * pieces), np.uintp)
    cdef float[::1] work = aligned_floats(
        (length + 2 * margin + IIR_MAX_SECTIONS) * IIR_MAX_VECTORS * WIDEST_LANES)
    cdef const float **source = <const float **>&places[0, 0]
    cdef float **target = <float **>&places[1, 0]
    with nogil:
        for row in range(rows):
            for k in range(pieces):
                start = min(k * length, count - length)
                source[row * pieces + k] = &samples[row, start]
                target[row * pieces + k] = &out[row, start]
            hold_ends(samples[row])
        filter_pieces(vector_bytes, source, target, rows * pieces, length, margin, &sos[0, 0],
                      sos.shape[0], &work[0])
        # Most rows are whole, so none is searched until a NaN has spread through one of its pieces.
        for k in range(rows * pieces):
            if isnan(target[k][0]):
                row = k // pieces
                bridge(samples[row])
                filter_pieces(vector_bytes, source + row * pieces, target + row * pieces, pieces,
                              length, margin, &sos[0, 0], sos.shape[0], &work[0])
    return result


def bridge_missing(float[::1] samples):
    """Replace NaN, in place, by a line between its neighbours; the ends are held level."""
    bridge(samples)


cdef void hold_ends(float[::1] samples) noexcept nogil:
    """Bridge only what is missing at the two ends, as beyond a recording."""
    cdef Py_ssize_t first = 0, last = samples.shape[0] - 1
    while first < last and isnan(samples[first]):
        first += 1
    while first < last and isnan(samples[last]):
        last -= 1
    bridge(samples[: first + 1])
    bridge(samples[last:])


cdef inline bint any_nan(const float *x) noexcept nogil:
    cdef int i, found = 0
    for i in range(SKIPPED):
        found |= x[i] != x[i]
    return found


cdef void bridge(float[::1] samples) noexcept nogil:
    cdef Py_ssize_t count = samples.shape[0], start = 0, stop, i
    cdef double before, after
    while start < count:
        if start + SKIPPED <= count and not any_nan(&samples[start]):
            start += SKIPPED
            continue
        while start < count and not isnan(samples[start]):
            start += 1
        if start == count:
            return
        stop = start
        while stop < count and isnan(samples[stop]):
            stop += 1
        after = samples[stop] if stop < count else (samples[start - 1] if start else 0)
        before = samples[start - 1] if start else after
        for i in range(start, stop):
            samples[i] = before + (after - before) * (i - start + 1) / (stop - start + 1)
        start = stop + 1
