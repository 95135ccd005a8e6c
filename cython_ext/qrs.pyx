"""The loops of beat detection and comparison, on leads at the working rate."""

import numpy as np

from libc.math cimport INFINITY, fabsf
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


def slope_energy(const float[:, ::1] samples):
    """The squared central difference under an 11-point triangle; 0 within 6 of the ends."""
    cdef Py_ssize_t count = samples.shape[1], lead, i
    result = np.zeros((samples.shape[0], count), np.float32)
    cdef float[:, ::1] energy = result
    cdef float[:, ::1] work = np.zeros((2, count), np.float32)
    cdef float *squares = &work[0, 0]
    cdef float *sums = &work[1, 0]
    cdef const float *x
    cdef float *out
    with nogil:
        for lead in range(samples.shape[0]):
            x, out = &samples[lead, 0], &energy[lead, 0]
            for i in range(1, count - 1):
                squares[i] = (x[i + 1] - x[i - 1]) * (x[i + 1] - x[i - 1])
            for i in range(count - 5):
                sums[i] = six(squares + i)
            for i in range(6, count - 6):
                out[i] = six(sums + i - 5) * <float>(1.0 / 36)
    return result


cdef inline float six(const float *x) noexcept nogil:
    return (x[0] + x[1]) + (x[2] + x[3]) + (x[4] + x[5])


def blend_leads(const float[:, :, ::1] cells, const float[:, ::1] levels,
                const float[:, ::1] weights):
    """The weighted sum over leads of 4x / (3 + x), where x is a value over its cell's level."""
    cdef Py_ssize_t lead, cell, i
    cdef float knee, gain
    cdef const float *x
    cdef float *out
    result = np.zeros((cells.shape[1], cells.shape[2]), np.float32)
    cdef float[:, ::1] blend = result
    with nogil:
        for cell in range(cells.shape[1]):
            for lead in range(cells.shape[0]):
                x, out = &cells[lead, cell, 0], &blend[cell, 0]
                knee, gain = 3 * levels[lead, cell], 4 * weights[lead, cell]
                for i in range(cells.shape[2]):
                    out[i] += gain * x[i] / (knee + x[i])
    return result


def local_peaks(const float[::1] values, Py_ssize_t reach, float least):
    """Where a value exceeds `least` and is the first maximum within `reach` on each side."""
    cdef Py_ssize_t i = reach, away, found = 0
    result = np.empty(values.shape[0] // reach + 1, np.int64)
    cdef int64_t[::1] places = result
    with nogil:
        while i < values.shape[0] - reach:
            if values[i] > least:
                away = 1
                while away <= reach and values[i - away] < values[i] >= values[i + away]:
                    away += 1
                if away > reach:
                    places[found] = i
                    found += 1
                    i += reach
            i += 1
    return result[:found]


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
                  const float[::1] gains, float[:, ::1] out):
    """Column k of `out` gets the samples at places[k] + offsets.

    They are taken from the level 12 samples to each side, turned so that the 11 in the middle
    skew upwards, scaled by gains[k], and softly limited to ±4.
    """
    cdef Py_ssize_t k, j, at
    cdef float gain, level, skew, value
    cdef float *row
    with nogil:
        for k in range(places.shape[0]):
            at, gain = places[k], gains[k]
            level, skew = (samples[at - 12] + samples[at + 12]) / 2, 0
            for j in range(at - 5, at + 6):
                value = (samples[j] - level) * gain
                skew += value * value * value
            if skew < 0:
                gain = -gain
            for j in range(offsets.shape[0]):
                out[j, k] = (samples[at + offsets[j]] - level) * gain
        for j in range(offsets.shape[0] if places.shape[0] else 0):
            row = &out[j, 0]
            for k in range(places.shape[0]):
                row[k] /= <float>1 + <float>0.25 * fabsf(row[k])
