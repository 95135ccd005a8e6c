"""The loops of beat detection and comparison, on leads at the working rate."""

import numpy as np

from libc.math cimport INFINITY, fabsf
from libc.stdint cimport int64_t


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


def least_residual(const float[:, :, ::1] waves, const int64_t[:, ::1] others,
                   const int64_t[::1] starts, const int64_t[::1] stops):
    """Per lead and beat, the least variance of its difference from one of its `others`, over
    the samples that both own. An index below 0 is skipped; with none left it is infinite."""
    cdef Py_ssize_t lead, beat, k, other, i, start, stop
    cdef float total, squares, step
    result = np.full((waves.shape[0], waves.shape[1]), INFINITY, np.float32)
    cdef float[:, ::1] least = result
    with nogil:
        for lead in range(waves.shape[0]):
            for beat in range(waves.shape[1]):
                for k in range(others.shape[1]):
                    other = others[beat, k]
                    if other < 0:
                        continue
                    start, stop = max(starts[beat], starts[other]), min(stops[beat], stops[other])
                    total = squares = 0
                    for i in range(start, stop):
                        step = waves[lead, beat, i] - waves[lead, other, i]
                        total += step
                        squares += step * step
                    squares = (squares - total * total / (stop - start)) / (stop - start)
                    least[lead, beat] = min(least[lead, beat], max(squares, 0))
    return result


def upright_waves(const float[::1] samples, const int64_t[::1] places, const int64_t[::1] offsets,
                  const float[::1] gains, float[:, :] out):
    """Row k of `out`, which must be contiguous, gets the samples at places[k] + offsets.

    They are taken from the level 12 samples to each side, turned so that the 11 in the middle
    skew upwards, scaled by gains[k], and softly limited to ±4.
    """
    cdef Py_ssize_t k, j, count = offsets.shape[0]
    cdef const float *x
    cdef float *row
    cdef float gain, level, skew, value
    with nogil:
        for k in range(places.shape[0]):
            x, row, gain = &samples[places[k]], &out[k, 0], gains[k]
            level, skew = (x[-12] + x[12]) / 2, 0
            for j in range(-5, 6):
                value = (x[j] - level) * gain
                skew += value * value * value
            if skew < 0:
                gain = -gain
            for j in range(count):
                row[j] = x[offsets[j]]
            for j in range(count):
                value = (row[j] - level) * gain
                row[j] = value / (<float>1 + <float>0.25 * fabsf(value))
