"""Scans of one unfiltered lead for what no heart produces: held values and pacing spikes."""

import numpy as np

from libc.math cimport fabsf
from libc.stdint cimport int64_t

cdef extern from *:
    """
    #include "four_floats.h"
    typedef int four_ints __attribute__((vector_size(16)));
    #define BEND(x, lag) ((FOUR(x) - FOUR((x) - (lag))) + (FOUR(x) - FOUR((x) + (lag))))
    #define SIZE(values) ((four_floats)((four_ints)(values) & 0x7fffffff))

    /* Whether one of 16 bends exceeds `least`, and `ratio` times those `reach` away from it. */
    static inline int may_stand_alone(const float *x, Py_ssize_t lag, Py_ssize_t reach, float least,
                                      float ratio) {
        four_ints any = {0};
        for (int i = 0; i < 16; i += 4) any |= SIZE(BEND(x + i, lag)) > least;
        if (!(any[0] | any[1] | any[2] | any[3])) return 0;
        any = (four_ints){0};
        for (int i = 0; i < 16; i += 4) {
            four_floats own = SIZE(BEND(x + i, lag)), limit = own / ratio;
            any |= (own > least) & (SIZE(BEND(x + i - reach, lag)) < limit)
                   & (SIZE(BEND(x + i + reach, lag)) <= limit);
        }
        return any[0] | any[1] | any[2] | any[3];
    }
    """
    bint may_stand_alone(const float *x, Py_ssize_t lag, Py_ssize_t reach, float least,
                         float ratio) nogil


def held_runs(const float[::1] samples, Py_ssize_t shortest):
    """Rows of (start, stop) for each run of at least `shortest` (2 or more) equal samples."""
    cdef Py_ssize_t count = samples.shape[0], probe = 0, start, stop, found = 0
    result = np.empty((count // shortest + 1, 2), np.int64)
    cdef int64_t[:, ::1] runs = result
    with nogil:
        while probe < count:
            start, stop = probe, probe + 1
            while start > 0 and samples[start - 1] == samples[probe]:
                start -= 1
            while stop < count and samples[stop] == samples[probe]:
                stop += 1
            if stop - start >= shortest:
                runs[found, 0], runs[found, 1] = start, stop
                found += 1
            probe = stop + shortest - 1
    return result[:found]


cdef inline float bend(const float *x, Py_ssize_t lag) noexcept nogil:
    return fabsf((x[0] - x[-lag]) + (x[0] - x[lag]))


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
               float least, float ratio, float tie=1):
    """Where the second difference at `lag` exceeds `least`, is the largest within `core` samples,
    and is `ratio` times all others within `reach`. Bends within a factor of `tie` are equal."""
    cdef Py_ssize_t first = reach + lag, last = samples.shape[0] - reach - lag
    cdef Py_ssize_t tile, i, found = 0
    result = np.empty(samples.shape[0] // reach + 1, np.int64)
    cdef int64_t[::1] places = result
    cdef const float *x = &samples[0]
    cdef float lenient = ratio / (tie * tie)
    with nogil:
        for tile in range(first, last, 16):
            if tile + 16 <= last and not may_stand_alone(x + tile, lag, core + 1, least, lenient):
                continue
            for i in range(tile, min(tile + 16, last)):
                if bend(x + i, lag) > least and stands_alone(x + i, lag, core, reach, ratio, tie):
                    places[found] = i
                    found += 1
    return result[:found]
