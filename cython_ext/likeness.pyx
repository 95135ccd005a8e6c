"""Sums along the waves of beats, which have shape (leads, ticks, beats)."""

import numpy as np

from ecgrisk._kernels.aligned import aligned_floats

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t
from libc.string cimport memset

cdef extern from * nogil:
    """
    #define KERNEL_BODY "likeness_lanes.h"
    #include "each_width.h"
    #define dot_rows(bytes, ...) AT_WIDTH(bytes, dot_rows)(__VA_ARGS__)
    #define dot_columns(bytes, ...) AT_WIDTH(bytes, dot_columns)(__VA_ARGS__)
    #define correlate(bytes, ...) AT_WIDTH(bytes, correlate)(__VA_ARGS__)
    #define project_rows(bytes, ...) AT_WIDTH(bytes, project_rows)(__VA_ARGS__)
    #define sum_runs(bytes, ...) AT_WIDTH(bytes, sum_runs)(__VA_ARGS__)
    #define add_to_groups(bytes, ...) AT_WIDTH(bytes, add_to_groups)(__VA_ARGS__)
    """
    const Py_ssize_t WIDEST_LANES
    ctypedef struct rows:
        const float *first
        ptrdiff_t stride
    void dot_rows(int vector_bytes, rows x, rows y, ptrdiff_t ticks, ptrdiff_t count, float *out)
    void dot_columns(int vector_bytes, rows x, rows table, const int *columns, ptrdiff_t ticks,
                     ptrdiff_t count, float *out)
    void correlate(int vector_bytes, rows waves, ptrdiff_t across, rows weights, ptrdiff_t leads,
                   ptrdiff_t ticks, ptrdiff_t count, const float *templates, const float *energies,
                   ptrdiff_t kinds, float *room, float *out)
    void project_rows(int vector_bytes, rows cuts, ptrdiff_t ticks, ptrdiff_t count,
                      const float *operator, ptrdiff_t outputs, const float *scales, float *room,
                      float *out)
    void sum_runs(int vector_bytes, const float *x, const float *weights, ptrdiff_t count, float *out)
    void add_to_groups(int vector_bytes, rows x, const float *weights, const int *groups,
                       ptrdiff_t ticks, ptrdiff_t count, float *sums)

cdef extern from "short_rows.h":
    void add_scaled(float *x, const float *y, float scale, Py_ssize_t count)

RUN_BEATS = WIDEST_LANES
cdef Py_ssize_t FLOAT = sizeof(float)
ctypedef const float[:, :, :] Waves


cdef Waves in_rows(waves):
    """A copy only if neighbours along the last axis lie apart."""
    cdef Waves given = waves
    return given if given.strides[2] == FLOAT else np.ascontiguousarray(waves)


cdef inline rows of_lead(Waves waves, Py_ssize_t lead):
    return rows(&waves[lead, 0, 0], waves.strides[1] // FLOAT)


include "check.pxi"


cdef const int[::1] indices(given, Py_ssize_t stop):
    cdef const int[::1] narrow = given.astype(np.intc)
    cdef Py_ssize_t k
    for k in range(narrow.shape[0]):
        if not 0 <= narrow[k] < stop:
            raise IndexError(f"{narrow[k]} is not an index under {stop}")
    return narrow


def dots(first, second, columns, int vector_bytes):
    """Shape (leads, beats). With `columns`, beat b meets second[:, :, columns[b]]."""
    cdef Waves x = in_rows(first), y = in_rows(second)
    cdef Py_ssize_t ticks = x.shape[1], count = x.shape[2], lead
    cdef const int[::1] column = None if columns is None else indices(columns, y.shape[2])
    check(x.shape[0] == y.shape[0] and ticks == y.shape[1])
    check(count == (y.shape[2] if column is None else len(column)))
    result = np.empty((x.shape[0], count), np.float32)
    cdef float[:, ::1] out = result
    for lead in range(x.shape[0] if count else 0):
        if column is None:
            dot_rows(vector_bytes, of_lead(x, lead), of_lead(y, lead), ticks, count, &out[lead, 0])
        else:
            dot_columns(vector_bytes, of_lead(x, lead), of_lead(y, lead), &column[0], ticks, count,
                        &out[lead, 0])
    return result


def correlations(waves, weights, templates, int vector_bytes):
    """Shape (templates, beats): over all leads, by `weights` of shape (leads, beats)."""
    cdef Waves x = in_rows(waves), shares = in_rows(weights.reshape(1, *weights.shape))
    cdef const float[:, :, ::1] kinds = np.ascontiguousarray(templates.transpose(2, 0, 1))
    cdef const float[:, ::1] energies = dots(templates, templates, None, vector_bytes).T.copy()
    cdef Py_ssize_t leads = x.shape[0], ticks = x.shape[1], count = x.shape[2]
    check(leads == shares.shape[1] == kinds.shape[1] and ticks == kinds.shape[2])
    check(count == shares.shape[2])
    result = np.empty((len(kinds), count), np.float32)
    cdef float[:, ::1] out = result
    cdef float[::1] room = aligned_floats(leads * (ticks + 1) * WIDEST_LANES)
    if result.size:
        correlate(vector_bytes, of_lead(x, 0), x.strides[0] // FLOAT, of_lead(shares, 0), leads, ticks,
                  count, &kinds[0, 0, 0], &energies[0, 0], len(kinds), &room[0], &out[0, 0])
    return result


def projected(cuts, const float[:, ::1] operator, const float[:, ::1] scales, int vector_bytes):
    """Waves from `cuts` of shape (leads, beats, ticks): the operator times each, over its scale."""
    cdef Waves x = in_rows(cuts)
    cdef Py_ssize_t count = x.shape[1], ticks = x.shape[2], lead
    check(WIDEST_LANES <= ticks == operator.shape[1])
    check(x.shape[0] == scales.shape[0] and count == scales.shape[1])
    result = np.empty((x.shape[0], len(operator), count), np.float32)
    cdef float[:, :, ::1] out = result
    cdef float[::1] room = aligned_floats(ticks * WIDEST_LANES)
    for lead in range(x.shape[0] if count else 0):
        project_rows(vector_bytes, of_lead(x, lead), ticks, count, &operator[0, 0], len(operator),
                     &scales[lead, 0], &room[0], &out[lead, 0, 0])
    return result


def run_sums(const float[:, :, ::1] waves, const float[:, ::1] weights, int vector_bytes):
    """Shape (leads, ticks, runs): the weighted sum of each RUN_BEATS beats, and of the rest."""
    cdef Py_ssize_t count = waves.shape[2], lead, tick
    check(0 < count == weights.shape[1] and len(waves) == len(weights))
    result = np.empty((len(waves), waves.shape[1], (count - 1) // WIDEST_LANES + 1), np.float32)
    cdef float[:, :, ::1] out = result
    for lead in range(len(waves)):
        for tick in range(waves.shape[1]):
            sum_runs(vector_bytes, &waves[lead, tick, 0], &weights[lead, 0], count, &out[lead, tick, 0])
    return result


def member_sums(const float[:, :, ::1] cuts, const int64_t[:, ::1] members):
    """Shape (leads, sets, ticks): the sum of each set of `cuts`, which are (leads, beats, ticks)."""
    cdef Py_ssize_t ticks = cuts.shape[2], lead, row, k
    result = np.zeros((len(cuts), len(members), ticks), np.float32)
    cdef float[:, :, ::1] out = result
    for lead in range(len(cuts)):
        for row in range(len(members)):
            for k in range(members.shape[1]):
                if not 0 <= members[row, k] < cuts.shape[1]:
                    raise IndexError(f"there is no beat {members[row, k]}")
                add_scaled(&out[lead, row, 0], &cuts[lead, members[row, k], 0], 1, ticks)
    return result


def wave_means(waves, const float[:, ::1] weights, groups, Py_ssize_t kinds, int vector_bytes):
    """Shape (leads, ticks, kinds): the weighted mean of each group's waves; 0 without weight."""
    cdef Waves x = in_rows(waves)
    cdef const int[::1] group = indices(groups, kinds)
    cdef Py_ssize_t ticks = x.shape[1], count = x.shape[2], lead, kind, t, k
    cdef float total
    check(x.shape[0] == weights.shape[0] and count == weights.shape[1] == group.shape[0])
    result = np.zeros((x.shape[0], ticks, kinds), np.float32)
    cdef float[:, :, ::1] out = result, sums = aligned_floats(kinds, ticks, WIDEST_LANES)
    cdef double[::1] totals = np.empty(kinds)
    for lead in range(x.shape[0] if count and ticks else 0):
        add_weights(weights[lead], group, totals)
        memset(&sums[0, 0, 0], 0, kinds * ticks * WIDEST_LANES * FLOAT)
        add_to_groups(vector_bytes, of_lead(x, lead), &weights[lead, 0], &group[0], ticks, count,
                      &sums[0, 0, 0])
        for kind in range(kinds):
            for t in range(ticks if totals[kind] else 0):
                total = 0
                for k in range(WIDEST_LANES):
                    total += sums[kind, t, k]
                out[lead, t, kind] = total / totals[kind]
    return result


def cut_means(cuts, const float[:, ::1] weights, const float[:, ::1] scales, groups,
              Py_ssize_t kinds):
    """Shape (leads, kinds, ticks): `wave_means` of cuts (leads, beats, ticks) over their scales."""
    cdef Waves x = in_rows(cuts)
    cdef const int[::1] group = indices(groups, kinds)
    cdef Py_ssize_t count = x.shape[1], lead, beat
    check(x.shape[0] == weights.shape[0] == scales.shape[0])
    check(count == weights.shape[1] == scales.shape[1] == group.shape[0])
    result = np.zeros((x.shape[0], kinds, x.shape[2]), np.float32)
    cdef float[:, :, ::1] out = result
    cdef double[::1] totals = np.empty(kinds)
    for lead in range(x.shape[0]):
        add_weights(weights[lead], group, totals)
        for beat in range(count):
            if weights[lead, beat]:
                add_scaled(&out[lead, group[beat], 0], &x[lead, beat, 0],
                           weights[lead, beat] / (totals[group[beat]] * scales[lead, beat]), x.shape[2])
    return result


cdef void add_weights(const float[::1] weights, const int[::1] group, double[::1] totals) noexcept:
    cdef Py_ssize_t beat
    totals[:] = 0
    for beat in range(group.shape[0]):
        totals[group[beat]] += weights[beat]
