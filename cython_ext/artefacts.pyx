"""Scans of one unfiltered lead for what no heart produces: held values, pulses and spikes."""

import numpy as np

from ecgrisk._kernels.aligned import aligned_floats

from libc.math cimport fabsf
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t

cdef extern from * nogil:
    """
    #define KERNEL_BODY "artefact_lanes.h"
    #include "each_width.h"
    #define find_extremes(bytes, ...) AT_WIDTH(bytes, find_extremes)(__VA_ARGS__)
    #define count_levels(bytes, ...) AT_WIDTH(bytes, count_levels)(__VA_ARGS__)
    #define next_sharp_bend(bytes, ...) AT_WIDTH(bytes, next_sharp_bend)(__VA_ARGS__)
    """
    const Py_ssize_t WIDEST_LANES
    bint find_extremes(int vector_bytes, const float *x, ptrdiff_t count, float *low, float *high)
    void count_levels(int vector_bytes, const float *probes, ptrdiff_t count, float near,
                      int *at_low, int *at_high)
    ptrdiff_t next_sharp_bend(int vector_bytes, const float *x, ptrdiff_t i, ptrdiff_t stop,
                              ptrdiff_t lag, ptrdiff_t away, ptrdiff_t reach, float least,
                              float ratio)


def extremes(const float[::1] samples, int vector_bytes):
    """The least and the greatest known sample, and whether any is NaN."""
    cdef float low, high
    has_nan = find_extremes(vector_bytes, &samples[0], samples.shape[0], &low, &high)
    return low, high, has_nan


def probes_at_levels(const float[::1] samples, Py_ssize_t stride, Py_ssize_t probes, float near,
                     int vector_bytes):
    """Shape (2, cells): how many of a cell's probes lie by its least value, and by its greatest.

    A cell is `probes` samples, `stride` apart. By means within `near` of the cell's range.
    A cell with a NaN among its probes has none.
    """
    cdef Py_ssize_t cells = samples.shape[0] // (stride * probes), group, k, i
    cdef Py_ssize_t groups = (cells + WIDEST_LANES - 1) // WIDEST_LANES
    result = np.empty((2, groups * WIDEST_LANES), np.intc)
    cdef int[:, ::1] counts = result
    cdef float[:, ::1] mixed = aligned_floats(probes, WIDEST_LANES)
    cdef const float *cell
    with nogil:
        for group in range(groups):
            for k in range(WIDEST_LANES):
                cell = &samples[min(group * WIDEST_LANES + k, cells - 1) * stride * probes]
                for i in range(probes):
                    mixed[i, k] = cell[i * stride]
            count_levels(vector_bytes, &mixed[0, 0], probes, near, &counts[0, group * WIDEST_LANES],
                         &counts[1, group * WIDEST_LANES])
    return result[:, :cells]


cdef inline Py_ssize_t note_run(const float *x, Py_ssize_t count, Py_ssize_t probe,
                                Py_ssize_t shortest, int64_t *runs, Py_ssize_t *found) noexcept nogil:
    """Add the run of equal samples around a probe if it is long enough. Returns the next probe."""
    cdef Py_ssize_t start = probe, stop = probe + 1
    while start > 0 and x[start - 1] == x[probe]:
        start -= 1
    while stop < count and x[stop] == x[probe]:
        stop += 1
    if stop - start >= shortest:
        runs[2 * found[0]], runs[2 * found[0] + 1] = start, stop
        found[0] += 1
    return stop + shortest - 1


cdef inline bint is_held(const float *x, Py_ssize_t reach) noexcept nogil:
    return (x[0] == x[reach]) & (x[0] == x[reach // 2]) & (x[0] == x[reach - reach // 4])


def held_runs(const float[::1] samples, Py_ssize_t shortest):
    """Rows of (start, stop) for each run of at least `shortest` (2 or more) equal samples."""
    cdef Py_ssize_t count = samples.shape[0], half = shortest // 2, probe = 0, found = 0
    result = np.empty((count // shortest + 1, 2), np.int64)
    cdef int64_t[:, ::1] runs = result
    cdef const float *x = &samples[0]
    with nogil:
        while probe < count:
            # Half of a run lies to one side of any probe in it.
            if half <= probe < count - half and not (is_held(x + probe, half) | is_held(x + probe, -half)):
                probe += shortest
            else:
                probe = note_run(x, count, probe, shortest, &runs[0, 0], &found)
    return result[:found]


def runs_at_rails(const float[::1] samples, float low, float high, Py_ssize_t shortest):
    """Those of `held_runs` that lie at one of these two values."""
    cdef Py_ssize_t count = samples.shape[0], probe = 0, found = 0
    result = np.empty((count // shortest + 1, 2), np.int64)
    cdef int64_t[:, ::1] runs = result
    cdef const float *x = &samples[0]
    with nogil:
        while probe < count:
            if x[probe] <= low or x[probe] >= high:
                probe = note_run(x, count, probe, shortest, &runs[0, 0], &found)
            else:
                probe += shortest
    return result[:found]


cdef inline float bend(const float *x, Py_ssize_t lag) noexcept nogil:
    return fabsf((x[0] - x[-lag]) + (x[0] - x[lag]))


def mean_bend(const float[::1] samples, Py_ssize_t lag, Py_ssize_t stride):
    """The mean size of the known second differences at `lag`, `stride` apart; 0 if there is none."""
    cdef Py_ssize_t i = lag, known = 0
    cdef double total = 0
    cdef float own
    while i < samples.shape[0] - lag:
        own = bend(&samples[i], lag)
        if own == own:
            total += own
            known += 1
        i += stride
    return total / max(known, 1)


cdef inline bint stands_alone(const float *x, Py_ssize_t lag, Py_ssize_t core, Py_ssize_t reach,
                              float ratio, float tie) noexcept nogil:
    cdef float own = bend(x, lag), limit
    cdef Py_ssize_t away
    for away in range(1, reach + 1):
        limit = own if away <= core else own / ratio
        if not (bend(x - away, lag) < limit / tie and bend(x + away, lag) <= limit * tie):
            return False
    return True


def lone_bends(const float[::1] samples, Py_ssize_t lag, Py_ssize_t core, Py_ssize_t reach,
               float least, float ratio, float tie, int vector_bytes):
    """Where the second difference at `lag` exceeds `least`, is the largest within `core` samples,
    and is `ratio` times all others within `reach`. Bends within a factor of `tie` are equal."""
    cdef Py_ssize_t i = reach + lag, stop = samples.shape[0] - reach - lag, found = 0
    result = np.empty(samples.shape[0] // reach + 1, np.int64)
    cdef int64_t[::1] places = result
    cdef const float *x = &samples[0]
    cdef float lenient = 0.99 * ratio / tie
    with nogil:
        while i < stop:
            i = next_sharp_bend(vector_bytes, x, i, stop, lag, core + 1, reach, least, lenient)
            if i < stop and bend(x + i, lag) > least and stands_alone(x + i, lag, core, reach, ratio, tie):
                places[found] = i
                found += 1
            i += 1
    return result[:found]
