"""The noise in the silences between beats, carried on across the beats themselves."""

import numpy as np

from libc.math cimport INFINITY, ceil, floor, sqrt
from libc.stdint cimport int64_t

cdef extern from *:
    """
    #define KERNEL_BODY "still_lanes.h"
    #include "each_width.h"
    #define add_cubic_at(bytes, ...) AT_WIDTH(bytes, add_cubic)(__VA_ARGS__)
    #define add_scaled_at(bytes, ...) AT_WIDTH(bytes, add_scaled)(__VA_ARGS__)
    #define subtract_between_at(bytes, ...) AT_WIDTH(bytes, subtract_between)(__VA_ARGS__)
    #define copy_reversed_at(bytes, ...) AT_WIDTH(bytes, copy_reversed)(__VA_ARGS__)
    """
    void add_cubic_at(int vector_bytes, float *x, Py_ssize_t count, const float *c, float first,
                      float step, float sign) nogil
    void add_scaled_at(int vector_bytes, float *x, const float *y, float scale,
                       Py_ssize_t count) nogil
    void subtract_between_at(int vector_bytes, float *x, const float *y, float late,
                             Py_ssize_t count) nogil
    void copy_reversed_at(int vector_bytes, float *target, const float *source,
                          Py_ssize_t count) nogil


def add_cubics(float[::1] samples, const double[::1] knots, const float[:, ::1] pieces,
               float step, float sign, int vector_bytes):
    """Add a spline in place. Piece k is a cubic in step * (sample - knots[k]), highest power first.

    Beyond the first and last knot the spline is level.
    """
    cdef Py_ssize_t count = samples.shape[0], spans = pieces.shape[0], k, start, stop = 0
    cdef float[4] level = [0, 0, 0, 0]
    cdef const float *last = &pieces[spans - 1, 0]
    cdef float t = step * (knots[spans] - knots[spans - 1])
    with nogil:
        for k in range(-1, spans + 1):
            start = stop
            stop = count if k == spans else max(start, min(count, <Py_ssize_t>ceil(knots[k + 1])))
            if 0 <= k < spans:
                add_cubic_at(vector_bytes, &samples[0] + start, stop - start, &pieces[k, 0],
                             start - knots[k], step, sign)
            else:
                level[3] = ((last[0] * t + last[1]) * t + last[2]) * t + last[3]
                level[3] = pieces[0, 3] if k < 0 else level[3]
                add_cubic_at(vector_bytes, &samples[0] + start, stop - start, level, 0, 0, sign)


def remove_means(float[::1] samples, const int64_t[::1] starts, const int64_t[::1] stops,
                 const double[::1] anchors, const float[::1] weights, const int64_t[::1] groups,
                 int vector_bytes):
    """From each range, subtract in place the weighted mean of its group's ranges.

    Ranges are aligned on their anchors, between samples. Group g has the ranges from groups[g] up
    to groups[g + 1].
    """
    cdef Py_ssize_t group, k, i, whole, length, size = 0
    cdef double earliest = INFINITY
    cdef double[::1] places = np.empty(starts.shape[0])
    for k in range(starts.shape[0]):
        earliest = min(earliest, starts[k] - anchors[k])
    earliest = floor(earliest)
    for k in range(starts.shape[0]):
        places[k] = starts[k] - anchors[k] - earliest
        size = max(size, <Py_ssize_t>places[k] + stops[k] - starts[k] + 3)
    cdef double[::1] changes = np.empty(size)
    cdef float[::1] mean = np.empty(size, np.float32), later = np.empty(size, np.float32)
    cdef float late, early
    cdef double total
    with nogil:
        for group in range(groups.shape[0] - 1):
            for i in range(size):
                mean[i] = later[i] = changes[i] = 0
            for k in range(groups[group], groups[group + 1]):
                whole, length = <Py_ssize_t>places[k], stops[k] - starts[k]
                late = weights[k] * (places[k] - whole)
                early = weights[k] - late
                add_scaled_at(vector_bytes, &mean[whole], &samples[starts[k]], early, length)
                add_scaled_at(vector_bytes, &later[whole + 1], &samples[starts[k]], late, length)
                # The total weight at each place is the running sum of these.
                changes[whole] += early
                changes[whole + 1] += late
                changes[whole + length] -= early
                changes[whole + length + 1] -= late
            total = 0
            for i in range(size):
                total += changes[i]
                mean[i] = (mean[i] + later[i]) / <float>max(total, 1e-20)
            for k in range(groups[group], groups[group + 1]):
                whole = <Py_ssize_t>places[k]
                subtract_between_at(vector_bytes, &samples[starts[k]], &mean[whole],
                                    places[k] - whole, stops[k] - starts[k])


cdef inline void mirror(float *edge, int way, Py_ssize_t length, Py_ssize_t count,
                        int vector_bytes) noexcept nogil:
    """Write `count` samples outward from the edge of `length` known ones, bouncing within them."""
    cdef Py_ssize_t run
    while count > 0:
        run = min(count, length)
        if way > 0:
            copy_reversed_at(vector_bytes, edge + 1, edge + 1 - run, run)
        else:
            copy_reversed_at(vector_bytes, edge - run, edge, run)
        edge += way * run
        count -= run


cdef inline float total_of(const float *x, Py_ssize_t count) noexcept nogil:
    """In four sums, so that no addition waits for the one before."""
    cdef float[4] sums = [0, 0, 0, 0]
    cdef Py_ssize_t i, k
    for i in range(count // 4):
        for k in range(4):
            sums[k] += x[4 * i + k]
    for i in range(count // 4 * 4, count):
        sums[0] += x[i]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


def fill_between(float[::1] samples, const int64_t[::1] starts, const int64_t[::1] stops,
                 Py_ssize_t fade, const float[::1] gains, int vector_bytes):
    """Overwrite all that lies outside these ascending ranges with their mirror images.

    A gap takes the image of the range after it, which is faded in from that of the range before
    with no loss of power, and whose mean is raised by that range's gain in the gap's middle.
    """
    cdef Py_ssize_t last = starts.shape[0] - 1, k, i, gap, run, faded = 0
    cdef float share, size
    cdef float[4] arch = [0, 0, 0, 0]
    cdef float[:, ::1] fading = np.empty((2, fade + 1), np.float32)
    cdef float *x
    with nogil:
        mirror(&samples[starts[0]], -1, stops[0] - starts[0], starts[0], vector_bytes)
        for k in range(1, last + 1):
            x, gap = &samples[stops[k - 1]], starts[k] - stops[k - 1]
            mirror(&samples[starts[k]], -1, stops[k] - starts[k], gap, vector_bytes)
            if gap and gains[k] != 1:
                arch[2] = 4 * (gains[k] - 1) * total_of(x, gap) / gap
                arch[1] = -arch[2]
                add_cubic_at(vector_bytes, x, gap, arch, 0.5, 1.0 / gap, 1)
            run = min(fade, gap, stops[k - 1] - starts[k - 1])
            for i in range(run if run != faded else 0):
                share = (i + 0.5) / run
                size = sqrt(share * share + (1 - share) * (1 - share))
                fading[0, i], fading[1, i] = share / size, (1 - share) / size
            faded = run
            for i in range(run):
                x[i] = fading[0, i] * x[i] + fading[1, i] * x[-1 - i]
        mirror(&samples[stops[last] - 1], 1, stops[last] - starts[last],
               samples.shape[0] - stops[last], vector_bytes)


def add_waves(float[::1] samples, const float[:, ::1] waves, const int64_t[::1] which,
              const int64_t[::1] starts, int vector_bytes):
    """Add row which[k] of `waves` at starts[k], in place, as far as it lies inside."""
    cdef Py_ssize_t k, first, last
    with nogil:
        for k in range(starts.shape[0]):
            first, last = max(0, -starts[k]), min(waves.shape[1], samples.shape[0] - starts[k])
            if first < last:
                add_scaled_at(vector_bytes, &samples[starts[k] + first], &waves[which[k], first], 1,
                              last - first)
