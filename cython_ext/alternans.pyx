"""Beat-to-beat alternation of waves. A beat that is missing or left out is NaN in its slot."""

import numpy as np

from libc.math cimport M_PI, NAN, cos, isnan, sqrtf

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


def segment_products(const float[:, ::1] waves, const long long[::1] bounds,
                     const float[:, :, ::1] vectors, int vector_bytes):
    """Shape (vectors, waves): each wave times each of its segment's vectors."""
    cdef Py_ssize_t width = waves.shape[1], segment, k, first
    result = np.empty((vectors.shape[1], waves.shape[0]), np.float32)
    cdef float[:, ::1] products = result
    with nogil:
        for segment in range(vectors.shape[0]):
            first = bounds[segment]
            for k in range(vectors.shape[1]):
                row_dots_at(vector_bytes, &waves[first, 0], width, &vectors[segment, k, 0], 0,
                            bounds[segment + 1] - first, width, &products[k, first])
    return result


cdef inline double summed_power(const double *values, Py_ssize_t count, const double *twice_cos,
                                Py_ssize_t bins) noexcept nogil:
    """Goertzel's recurrence, always for BINS_AT_ONCE bins, so that its state stays in registers.

    `values` has `count` pairs: one value for the even bins and one for the odd.
    """
    cdef double last[BINS_AT_ONCE]
    cdef double before[BINS_AT_ONCE]
    cdef double newest, power = 0
    cdef Py_ssize_t i, k
    for k in range(BINS_AT_ONCE):
        last[k] = before[k] = 0
    for i in range(count):
        for k in range(BINS_AT_ONCE):
            newest = (values[2 * i + (k & 1)] - before[k]) + twice_cos[k] * last[k]
            before[k] = last[k]
            last[k] = newest
    for k in range(BINS_AT_ONCE):
        if k < bins:
            power += last[k] * last[k] + before[k] * before[k] - twice_cos[k] * last[k] * before[k]
    return power


def alternation(const double[::1] values, const long long[::1] bounds, Py_ssize_t bins,
                double resolution):
    """Three rows: each segment's count, its even less its odd mean, and its alternans ratio.

    That is the power at the Nyquist frequency over the mean power of the bins below it, to which
    white noise with an SD of `resolution` is added. The segment's mean is taken out, and stands in
    for each NaN. Lengths must be even.
    """
    cdef Py_ssize_t segment, i, first, half, count, known_half = 0, longest = 1
    cdef double mean, total, power, early, late, sign, turn
    cdef const double *own
    for segment in range(bounds.shape[0] - 1):
        longest = max(longest, bounds[segment + 1] - bounds[segment])
    result = np.empty((3, bounds.shape[0] - 1))
    cdef double[:, ::1] out = result
    cdef double[::1] twice_cos = np.zeros(bins + BINS_AT_ONCE), folded = np.empty(longest)
    with nogil:
        for segment in range(bounds.shape[0] - 1):
            half, own = (bounds[segment + 1] - bounds[segment]) // 2, &values[0] + bounds[segment]
            early, late, count = 0, 0, 0
            for i in range(half):
                early += 0 if isnan(own[i]) else own[i]
                late += 0 if isnan(own[half + i]) else own[half + i]
                count += (not isnan(own[i])) + (not isnan(own[half + i]))
            out[0, segment], out[1, segment], out[2, segment] = count, NAN, NAN
            if count == 0:
                continue
            # Over half the length, each bin's wave comes back to where it was, or to its opposite.
            mean, total, sign = (early + late) / count, 0, -1 if half & 1 else 1
            for i in range(half):
                early = 0 if isnan(own[i]) else own[i] - mean
                late = 0 if isnan(own[half + i]) else sign * (own[half + i] - mean)
                folded[2 * i], folded[2 * i + 1] = early - late, early + late
                total = (early + late) - total
            if half != known_half:
                known_half, turn = half, 2 * cos(M_PI / half)
                twice_cos[0], twice_cos[1] = -turn, 2 - turn * turn
                for i in range(2, bins):
                    twice_cos[i] = turn * twice_cos[i - 1] - twice_cos[i - 2]
            power, first = count * resolution * resolution, 0
            while first < bins:
                power += summed_power(&folded[0], half, &twice_cos[first],
                                      min(bins - first, BINS_AT_ONCE)) / bins
                first += BINS_AT_ONCE
            out[1, segment] = -2 * sign * total / count
            if power > 0:
                out[2, segment] = total * total / power
    return result
