"""Sums along the waves of beats, which have shape (leads, ticks, beats)."""

import numpy as np

from ecgrisk._kernels.aligned import aligned_floats

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t

cdef extern from * nogil:
    """
    #define KERNEL_BODY "likeness_lanes.h"
    #include "each_width.h"
    #define dot_rows(bytes, ...) AT_WIDTH(bytes, dot_rows)(__VA_ARGS__)
    #define dot_columns(bytes, ...) AT_WIDTH(bytes, dot_columns)(__VA_ARGS__)
    #define correlate(bytes, ...) AT_WIDTH(bytes, correlate)(__VA_ARGS__)
    #define project_rows(bytes, ...) AT_WIDTH(bytes, project_rows)(__VA_ARGS__)
    #define sum_runs(bytes, ...) AT_WIDTH(bytes, sum_runs)(__VA_ARGS__)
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

RUN_BEATS = WIDEST_LANES
cdef Py_ssize_t FLOAT = sizeof(float)
ctypedef const float[:, :, :] Waves


cdef Waves in_rows(waves):
    """A copy only if neighbours along the last axis lie apart."""
    cdef Waves given = waves
    return given if given.strides[2] == FLOAT else np.ascontiguousarray(waves)


cdef inline rows of_lead(Waves waves, Py_ssize_t lead):
    return rows(&waves[lead, 0, 0], waves.strides[1] // FLOAT)


cdef check(bint fits):
    if not fits:
        raise ValueError("the arrays' shapes do not fit together")


def dots(first, second, columns, int vector_bytes):
    """Shape (leads, beats). With `columns`, beat b meets second[:, :, columns[b]]."""
    cdef Waves x = in_rows(first), y = in_rows(second)
    cdef Py_ssize_t ticks = x.shape[1], count = x.shape[2], lead, beat
    cdef const int[::1] column = None if columns is None else columns.astype(np.intc)
    check(x.shape[0] == y.shape[0] and ticks == y.shape[1])
    check(count == (y.shape[2] if column is None else len(column)))
    for beat in range(0 if column is None else count):
        if not 0 <= column[beat] < y.shape[2]:
            raise IndexError(f"there is no column {column[beat]}")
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
    cdef Py_ssize_t ticks = cuts.shape[2], lead, row, k, t
    cdef const float *cut
    cdef float *total
    result = np.zeros((len(cuts), len(members), ticks), np.float32)
    cdef float[:, :, ::1] out = result
    for lead in range(len(cuts)):
        for row in range(len(members)):
            for k in range(members.shape[1]):
                if not 0 <= members[row, k] < cuts.shape[1]:
                    raise IndexError(f"there is no beat {members[row, k]}")
                cut, total = &cuts[lead, members[row, k], 0], &out[lead, row, 0]
                for t in range(ticks):
                    total[t] += cut[t]
    return result
