"""Beat-to-beat alternation of waves. A beat that is missing or left out is NaN in its slot."""

import numpy as np

from libc.math cimport M_PI, cos, isnan, sqrtf

cdef extern from *:
    """
    #define KERNEL_BODY "row_lanes.h"
    #include "each_width.h"
    #define row_dots_at(bytes, ...) AT_WIDTH(bytes, row_dots)(__VA_ARGS__)
    #define centre_rows_at(bytes, ...) AT_WIDTH(bytes, centre_rows)(__VA_ARGS__)
    #define mean_row_at(bytes, ...) AT_WIDTH(bytes, mean_row)(__VA_ARGS__)
    """
    void row_dots_at(int vector_bytes, const float *x, Py_ssize_t stride, const float *y,
                     Py_ssize_t y_stride, Py_ssize_t count, Py_ssize_t length, float *out) nogil
    void centre_rows_at(int vector_bytes, float *x, Py_ssize_t stride, Py_ssize_t count,
                        Py_ssize_t length, const float *sums) nogil
    void mean_row_at(int vector_bytes, const float *x, Py_ssize_t stride, const Py_ssize_t *chosen,
                     Py_ssize_t count, Py_ssize_t length, float *mean) nogil

cdef enum:
    BINS_AT_ONCE = 6


def fit_to_mean(float[:, ::1] waves, const long long[::1] bounds, const long long[::1] lengths,
                float min_correlation, int vector_bytes):
    """Each wave's amplitude against its segment's mean wave, those means, and each wave's level.

    Segment k is the first lengths[k] samples of rows bounds[k] to bounds[k + 1]. Waves that
    correlate too little leave the mean, until all pass. In place, each wave loses its bias, and
    samples beyond the length and waves that are left out become zero. A level is the mean of a
    wave's two ends, over the mean wave's height.
    """
    cdef Py_ssize_t width = waves.shape[1], segment, first, count, row, i, k, length, kept, passed
    cdef float power, low, high
    cdef float *rows
    cdef float *mean
    found_array = np.full((2, waves.shape[0]), np.nan)
    means_array = np.zeros((lengths.shape[0], width), np.float32)
    cdef double[:, ::1] found = found_array
    cdef float[:, ::1] means = means_array, work = np.ones((4, waves.shape[0] + width), np.float32)
    cdef float *ones = &work[0, 0]
    cdef float *ends = &work[1, 0]
    cdef float *squares = &work[2, 0]
    cdef float *products = &work[3, 0]
    cdef Py_ssize_t[::1] chosen = np.empty(waves.shape[0] + 1, np.intp)
    with nogil:
        for segment in range(lengths.shape[0]):
            first, count = bounds[segment], bounds[segment + 1] - bounds[segment]
            if count == 0:
                continue
            rows, length, mean = &waves[first, 0], lengths[segment], &means[segment, 0]
            for row in range(count):
                ends[row] = (rows[row * width] + rows[row * width + length - 1]) / 2
            row_dots_at(vector_bytes, rows, width, ones, 0, count, length, products)
            centre_rows_at(vector_bytes, rows, width, count, length, products)
            row_dots_at(vector_bytes, rows, width, rows, width, count, length, squares)
            passed = kept = 0
            for row in range(count):
                chosen[passed] = row
                passed += squares[row] > 0
            while passed and passed != kept:
                kept, passed = passed, 0
                mean_row_at(vector_bytes, rows, width, &chosen[0], kept, length, mean)
                row_dots_at(vector_bytes, mean, 0, mean, 0, 1, length, &power)
                row_dots_at(vector_bytes, rows, width, mean, 0, count, length, products)
                for k in range(kept):
                    chosen[passed] = row = chosen[k]
                    passed += products[row] > min_correlation * sqrtf(squares[row]) * sqrtf(power)
            low = high = 0
            for i in range(length):
                low, high = min(low, mean[i]), max(high, mean[i])
            k = 0
            for row in range(count):
                if k < passed and chosen[k] == row:
                    found[0, first + row] = products[row] / power
                    found[1, first + row] = ends[row] / (high - low)
                    k += 1
                for i in range(0 if isnan(found[0, first + row]) else length, width):
                    rows[row * width + i] = 0
    return found_array[0], means_array, found_array[1]


cdef inline double summed_power(const double *values, Py_ssize_t count, const double *twice_cos,
                                Py_ssize_t bins) noexcept nogil:
    """Goertzel's recurrence, always for BINS_AT_ONCE bins, so that its state stays in registers."""
    cdef double last[BINS_AT_ONCE]
    cdef double before[BINS_AT_ONCE]
    cdef double newest, power = 0
    cdef Py_ssize_t i, k
    for k in range(BINS_AT_ONCE):
        last[k] = before[k] = 0
    for i in range(count):
        for k in range(BINS_AT_ONCE):
            newest = (values[i] - before[k]) + twice_cos[k] * last[k]
            before[k] = last[k]
            last[k] = newest
    for k in range(BINS_AT_ONCE):
        if k < bins:
            power += last[k] * last[k] + before[k] * before[k] - twice_cos[k] * last[k] * before[k]
    return power


def nyquist_terms(const double[::1] values, const long long[::1] bounds, Py_ssize_t bins):
    """Of each segment: its count, its alternating sum, and the mean power of the bins below that.

    The segment's mean is taken out, and stands in for each NaN. Lengths must be even.
    """
    cdef Py_ssize_t segment, i, first, length, count, known_length = 0
    cdef double mean, total
    cdef const double *own
    result = np.zeros((3, bounds.shape[0] - 1))
    cdef double[:, ::1] out = result
    cdef double[::1] twice_cos = np.zeros(bins + BINS_AT_ONCE)
    cdef double[::1] centred = np.empty(np.diff(bounds).max(initial=1))
    with nogil:
        for segment in range(bounds.shape[0] - 1):
            length, mean, count, total = bounds[segment + 1] - bounds[segment], 0, 0, 0
            if length == 0:
                continue
            own = &values[bounds[segment]]
            for i in range(length):
                if not isnan(own[i]):
                    mean += own[i]
                    count += 1
            if count == 0:
                continue
            mean /= count
            for i in range(length):
                centred[i] = 0 if isnan(own[i]) else own[i] - mean
                total += -centred[i] if i & 1 else centred[i]
            out[0, segment], out[1, segment] = count, total
            if length != known_length:
                known_length = length
                for i in range(bins):
                    twice_cos[i] = -2 * cos(2 * M_PI * (i + 1) / length)
            first = 0
            while first < bins:
                out[2, segment] += summed_power(&centred[0], length, &twice_cos[first],
                                                min(bins - first, BINS_AT_ONCE)) / bins
                first += BINS_AT_ONCE
    return result
