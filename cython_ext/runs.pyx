"""The waves of runs of beats, for alternans in µV. Shapes begin with (leads, runs, slots)."""

import numpy as np

from libc.math cimport isnan

cdef extern from *:
    """
    #define KERNEL_BODY "run_lanes.h"
    #include "each_width.h"
    #define row_distances_at(bytes, ...) AT_WIDTH(bytes, row_distances)(__VA_ARGS__)
    #define less_cubics_at(bytes, ...) AT_WIDTH(bytes, less_cubics)(__VA_ARGS__)
    #define step_terms_at(bytes, ...) AT_WIDTH(bytes, step_terms)(__VA_ARGS__)
    #define running_waves_at(bytes, ...) AT_WIDTH(bytes, running_waves)(__VA_ARGS__)
    """
    void row_distances_at(int vector_bytes, const float *x, const float *y, Py_ssize_t stride,
                          Py_ssize_t count, Py_ssize_t length, float *out) nogil
    void less_cubics_at(int vector_bytes, const float *waves, Py_ssize_t stride, Py_ssize_t slots,
                        const float *cubics, const float *since, Py_ssize_t length,
                        float *out) nogil
    void step_terms_at(int vector_bytes, const float *waves, Py_ssize_t width, const float *weights,
                       Py_ssize_t steps, const float *basis, const float *spread, Py_ssize_t terms,
                       float *work, float *out) nogil
    void running_waves_at(int vector_bytes, const float *waves, Py_ssize_t stride, Py_ssize_t slots,
                          Py_ssize_t width, const float *first, const signed char *sides,
                          const long long *reading, Py_ssize_t warm_up, float update, float most,
                          float *means) nogil


def less_baselines(const float[:, :, ::1] waves, const float[:, :, ::1] cubics,
                   const float[:, ::1] since, const long long[::1] lengths, float[:, :, ::1] out,
                   int vector_bytes):
    """Write each wave of one lead, less its baseline, to `out`: lengths[run] samples of it.

    A baseline is a cubic in since[run], highest power first.
    """
    cdef Py_ssize_t run
    with nogil:
        for run in range(waves.shape[0]):
            less_cubics_at(vector_bytes, &waves[run, 0, 0], waves.shape[2], waves.shape[1],
                           &cubics[run, 0, 0], &since[run, 0], lengths[run], &out[run, 0, 0])


def distances_two_apart(const float[:, :, :, ::1] waves, Py_ssize_t start, int vector_bytes):
    """The squared distance of each wave from the one after next, from sample `start` onward."""
    cdef Py_ssize_t slots = waves.shape[2], width = waves.shape[3], lead, run
    result = np.empty((waves.shape[0], waves.shape[1], slots - 2), np.float32)
    cdef float[:, :, ::1] out = result
    with nogil:
        for lead in range(waves.shape[0]):
            for run in range(waves.shape[1]):
                row_distances_at(vector_bytes, &waves[lead, run, 0, start],
                                 &waves[lead, run, 2, start], width, slots - 2, width - start,
                                 &out[lead, run, 0])
    return result


def step_terms(const float[:, :, :, ::1] waves, const float[:, :, ::1] weights,
               const float[:, ::1] basis, const float[:, :, ::1] spread, int vector_bytes):
    """`basis` times the waves' weighted changes from slot to slot.

    Each row of the product then loses the first row, times its own `spread`.
    """
    cdef Py_ssize_t terms = basis.shape[0], steps = basis.shape[1], lead, run
    result = np.empty((waves.shape[0], waves.shape[1], terms, waves.shape[3]), np.float32)
    cdef float[:, :, :, ::1] out = result
    cdef float[::1] work = np.empty(16 * (steps + 1), np.float32)
    cdef float *aligned = &work[0] + (-<size_t>&work[0] % 64) // sizeof(float)
    with nogil:
        for lead in range(waves.shape[0]):
            for run in range(waves.shape[1]):
                step_terms_at(vector_bytes, &waves[lead, run, 0, 0], waves.shape[3],
                              &weights[lead, run, 0], steps, &basis[0, 0], &spread[lead, run, 0],
                              terms, aligned, &out[lead, run, 0, 0])
    return result


def nearby_means(const double[:, ::1] rows, Py_ssize_t reach):
    """The mean of the numbers among `reach` neighbours a side; NaN where there are none."""
    cdef Py_ssize_t count = rows.shape[1], row, i, start, stop
    cdef double total, known
    result = np.empty((rows.shape[0], count))
    cdef double[:, ::1] out = result
    cdef double[::1] totals = np.zeros(count + 1), counts = np.zeros(count + 1)
    with nogil:
        for row in range(rows.shape[0]):
            total = known = 0
            for i in range(count):
                if not isnan(rows[row, i]):
                    total += rows[row, i]
                    known += 1
                totals[i + 1], counts[i + 1] = total, known
            for i in range(count):
                start, stop = max(i - reach, 0), min(i + reach + 1, count)
                out[row, i] = (totals[stop] - totals[start]) / (counts[stop] - counts[start])
    return result


def reading_means(const double[:, :, ::1] values, const long long[:, ::1] reading):
    """Shape (leads, runs, readings): the mean of each reading's numbers; NaN if it has none."""
    cdef Py_ssize_t lead, run, slot, slots = values.shape[2]
    cdef double total, known
    result = np.full((values.shape[0], values.shape[1], np.max(reading) + 1), np.nan)
    cdef double[:, :, ::1] means = result
    with nogil:
        for lead in range(values.shape[0]):
            for run in range(values.shape[1]):
                total = known = 0
                for slot in range(slots):
                    if not isnan(values[lead, run, slot]):
                        total += values[lead, run, slot]
                        known += 1
                    if slot == slots - 1 or reading[run, slot + 1] != reading[run, slot]:
                        means[lead, run, reading[run, slot]] = total / known
                        total = known = 0
    return result


def running_wave_means(const float[:, :, :, ::1] waves, const float[:, :, ::1] first,
                       Py_ssize_t start, const signed char[:, :, ::1] sides,
                       const long long[:, ::1] reading, Py_ssize_t warm_up, float update,
                       float most, int vector_bytes):
    """Means of two running waves over each reading: shape (leads, runs, readings, 2, samples).

    Samples count from `start`. Each wave moves the running wave of its side, 0 or 1, by `update`
    times their difference, up to `most`. Side -1 moves neither. Both begin as `first`, and follow
    the first `warm_up` slots backwards before the first reading.
    """
    cdef Py_ssize_t slots = waves.shape[2], width = waves.shape[3] - start, lead, run
    result = np.zeros((waves.shape[0], waves.shape[1], np.max(reading) + 1, 2, width), np.float32)
    cdef float[:, :, :, :, ::1] means = result
    with nogil:
        for lead in range(waves.shape[0]):
            for run in range(waves.shape[1]):
                running_waves_at(vector_bytes, &waves[lead, run, 0, start], waves.shape[3], slots,
                                 width, &first[lead, run, start], &sides[lead, run, 0],
                                 &reading[run, 0], min(warm_up, slots), update, most,
                                 &means[lead, run, 0, 0, 0])
    return result
