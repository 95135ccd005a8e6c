"""The loops of beat detection and comparison, on leads at the working rate."""

import numpy as np

from ecgrisk._kernels.aligned import aligned_floats

from libc.math cimport INFINITY
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t

cdef extern from *:
    """
    #include "four_floats.h"

    static inline float variance_between(const float *x, const float *y, Py_ssize_t count) {
        four_floats sums = {0}, squares = {0};
        for (Py_ssize_t i = 0; i < count; i += 4) {
            four_floats step = FOUR(x + i) - FOUR(y + i);
            sums += step;
            squares += step * step;
        }
        float mean = ((sums[0] + sums[2]) + (sums[1] + sums[3])) / count;
        return ((squares[0] + squares[2]) + (squares[1] + squares[3])) / count - mean * mean;
    }
    """
    float variance_between(const float *x, const float *y, Py_ssize_t count) nogil


cdef extern from * nogil:
    """
    #define KERNEL_BODY "qrs_lanes.h"
    #include "each_width.h"
    #define smooth_slopes(bytes, ...) AT_WIDTH(bytes, smooth_slopes)(__VA_ARGS__)
    #define highest(bytes, ...) AT_WIDTH(bytes, highest)(__VA_ARGS__)
    #define sort_lanes(bytes, ...) AT_WIDTH(bytes, sort_lanes)(__VA_ARGS__)
    #define blend_cell(bytes, ...) AT_WIDTH(bytes, blend_cell)(__VA_ARGS__)
    #define find_peaks(bytes, ...) AT_WIDTH(bytes, find_peaks)(__VA_ARGS__)
    #define cut_upright(bytes, ...) AT_WIDTH(bytes, cut_upright)(__VA_ARGS__)
    """
    const Py_ssize_t WIDEST_LANES, ENERGY_REACH, RANKED
    void smooth_slopes(int vector_bytes, const float *x, ptrdiff_t count, float *out)
    float highest(int vector_bytes, const float *x, ptrdiff_t count)
    void sort_lanes(int vector_bytes, float *rows)
    void blend_cell(int vector_bytes, const float *x, ptrdiff_t across, ptrdiff_t leads,
                    const float *knees, const float *gains, float *out, ptrdiff_t count)
    ptrdiff_t find_peaks(int vector_bytes, const float *x, ptrdiff_t stop, ptrdiff_t reach,
                         float least, int64_t *places)
    void cut_upright(int vector_bytes, const float *x, const int64_t *places, ptrdiff_t count,
                     const int64_t *offsets, ptrdiff_t rows, ptrdiff_t first, ptrdiff_t span,
                     const float *gains, float *room, float *out)


def slope_energy(const float[::1] samples, float[::1] out, int vector_bytes):
    """The squared central difference under an 11-point triangle; 0 within 6 of the ends."""
    if not 2 * ENERGY_REACH < len(samples) == len(out):
        raise ValueError("samples and out differ in length, or are shorter than the triangle")
    out[:ENERGY_REACH] = 0
    out[len(out) - ENERGY_REACH:] = 0
    smooth_slopes(vector_bytes, &samples[ENERGY_REACH], len(out) - 2 * ENERGY_REACH,
                  &out[ENERGY_REACH])


cdef check_cell(Py_ssize_t length):
    if length < WIDEST_LANES:
        raise ValueError(f"a cell must have at least {WIDEST_LANES} values")


def cell_levels(const float[:, ::1] cells, Py_ssize_t stride, int vector_bytes):
    """Shape (33, cells): the values at 1 to 32 times `stride`, sorted, then the highest of all."""
    cdef Py_ssize_t count = cells.shape[0], length = cells.shape[1], group, cell, k, i
    cdef Py_ssize_t groups = (count + WIDEST_LANES - 1) // WIDEST_LANES
    check_cell(length)
    if not 0 < RANKED * stride < length:
        raise ValueError("the probes reach beyond the cell")
    result = np.empty((RANKED + 1, groups * WIDEST_LANES), np.float32)
    cdef float[:, ::1] out = result, probes = aligned_floats(RANKED, WIDEST_LANES)
    with nogil:
        for group in range(groups):
            for k in range(WIDEST_LANES):
                cell = min(group * WIDEST_LANES + k, count - 1)
                out[RANKED, cell] = highest(vector_bytes, &cells[cell, 0], length)
                for i in range(RANKED):
                    probes[i, k] = cells[cell, (i + 1) * stride]
            sort_lanes(vector_bytes, &probes[0, 0])
            for i in range(RANKED):
                for k in range(WIDEST_LANES):
                    out[i, group * WIDEST_LANES + k] = probes[i, k]
    return result[:, :count]


def blend_leads(const float[:, :, ::1] cells, const float[:, ::1] levels,
                const float[:, ::1] weights, int vector_bytes):
    """The weighted sum over leads of 4x / (3 + x), where x is a value over its cell's level."""
    cdef Py_ssize_t leads = cells.shape[0], length = cells.shape[2], lead, cell
    check_cell(length)
    result = np.empty((cells.shape[1], length), np.float32)
    cdef float[:, ::1] blend = result, terms = np.empty((2, leads), np.float32)
    with nogil:
        for cell in range(cells.shape[1]):
            for lead in range(leads):
                terms[0, lead], terms[1, lead] = 3 * levels[lead, cell], 4 * weights[lead, cell]
            blend_cell(vector_bytes, &cells[0, cell, 0], cells.shape[1] * length, leads,
                       &terms[0, 0], &terms[1, 0], &blend[cell, 0], length)
    return result


def local_peaks(const float[::1] values, Py_ssize_t reach, float least, int vector_bytes):
    """Where a value exceeds `least`, which is not negative, and is the first maximum within `reach`
    on each side."""
    result = np.empty(values.shape[0] // reach + 1, np.int64)
    cdef int64_t[::1] places = result
    return result[:find_peaks(vector_bytes, &values[0], len(values) - reach, reach, least, &places[0])]


def around(const float[::1] values, const int64_t[::1] places, const int64_t[::1] offsets):
    """Shape (offsets, places): the values at places + offsets, which ascend."""
    cdef Py_ssize_t count = places.shape[0], group, j, k
    check_places(places, offsets[0], offsets[len(offsets) - 1], len(values))
    result = np.empty((offsets.shape[0], count), np.float32)
    cdef float[:, ::1] out = result
    cdef const float *moved
    with nogil:
        for group in range((count + WIDEST_LANES - 1) // WIDEST_LANES):
            for j in range(offsets.shape[0]):
                moved = &values[0] + offsets[j]
                for k in range(group * WIDEST_LANES, min((group + 1) * WIDEST_LANES, count)):
                    out[j, k] = moved[places[k]]
    return result


cdef check_places(const int64_t[::1] places, Py_ssize_t first, Py_ssize_t last, Py_ssize_t count):
    cdef Py_ssize_t k
    for k in range(places.shape[0]):
        if places[k] + first < 0 or places[k] + last >= count:
            raise IndexError(f"place {places[k]} is too near an end of {count} values")


def keep_best(const int64_t[::1] places, const int64_t[::1] best_first, Py_ssize_t spacing):
    """Take ascending `places` in the given order, skipping any within `spacing` of one taken."""
    cdef Py_ssize_t count = places.shape[0], turn, i, j
    cdef bint free
    result = np.zeros(count, np.uint8)
    cdef unsigned char[::1] kept = result
    with nogil:
        for turn in range(best_first.shape[0]):
            i = j = best_first[turn]
            while j > 0 and places[i] - places[j - 1] < spacing:
                j -= 1
            free = True
            while j < count and places[j] - places[i] < spacing:
                free = free and not kept[j]
                j += 1
            kept[i] = free
    return result.view(bool)


def pair_variances(const float[:, :, ::1] waves, const int64_t[::1] others,
                   const int64_t[::1] starts, const int64_t[::1] stops):
    """Per lead and beat, the variance of its difference from beat others[beat], over the samples
    that both own, less any beyond a multiple of four. It is infinite where the index is below 0."""
    cdef Py_ssize_t lead, beat, other, start, count
    result = np.full((waves.shape[0], waves.shape[1]), INFINITY, np.float32)
    cdef float[:, ::1] variances = result
    with nogil:
        for lead in range(waves.shape[0]):
            for beat in range(waves.shape[1]):
                other = others[beat]
                if other >= 0:
                    start = max(starts[beat], starts[other])
                    count = (min(stops[beat], stops[other]) - start) & ~3
                    variances[lead, beat] = max(0, variance_between(
                        &waves[lead, beat, start], &waves[lead, other, start], count))
    return result


def upright_waves(const float[::1] samples, const int64_t[::1] places, const int64_t[::1] offsets,
                  const float[::1] gains, float[:, ::1] out, int vector_bytes):
    """Column k of `out` gets the samples at places[k] + offsets, which ascend past -12 and 12.

    They are taken from the level 12 samples to each side, turned so that the 11 in the middle
    skew upwards, scaled by gains[k], and softly limited to ±4.
    """
    cdef Py_ssize_t first = offsets[0], rows = len(offsets)
    cdef Py_ssize_t span = ((offsets[rows - 1] - first) // WIDEST_LANES + 1) * WIDEST_LANES
    cdef float[::1] room = aligned_floats(span * WIDEST_LANES)
    check_places(places, first, first + span - 1, len(samples))
    if len(places):
        cut_upright(vector_bytes, &samples[0], &places[0], len(places), &offsets[0], rows, first,
                    span, &gains[0], &room[0], &out[0, 0])
