"""Cutting beats out of a signal and averaging them.

`cuts` has shape (leads, beats, samples). Beat b owns samples first[b] to last[b], inclusive.
"""

import numpy as np

from ecgrisk._kernels.aligned import aligned_floats

from libc.math cimport isnan
from libc.stdint cimport int64_t, uint8_t

cdef extern from * nogil:
    """
    #define KERNEL_BODY "template_lanes.h"
    #include "each_width.h"
    #define subtract_lines(bytes, ...) AT_WIDTH(bytes, subtract_lines)(__VA_ARGS__)
    #define cut_row(bytes, ...) AT_WIDTH(bytes, cut_row)(__VA_ARGS__)
    #define add_row(bytes, ...) AT_WIDTH(bytes, add_row)(__VA_ARGS__)
    #define squared_rises(bytes, ...) AT_WIDTH(bytes, squared_rises)(__VA_ARGS__)
    #define subtract_level(bytes, ...) AT_WIDTH(bytes, subtract_level)(__VA_ARGS__)
    """
    enum: CUT_MULTIPLE, KNOT, MISFIT_LAG
    void subtract_lines(int vector_bytes, float *x, const float *knots, Py_ssize_t count)
    void cut_row(int vector_bytes, const float *x, const float *w, int first, int last, float *y,
                 int length)
    void add_row(int vector_bytes, const float *x, float weight, float *total, int length)
    float squared_rises(int vector_bytes, const float *x, const float *mean, int first, int last,
                        int length)
    int subtract_level(int vector_bytes, float *x, float level, Py_ssize_t count)

KNOT_STEPS = KNOT
cdef double NO_MASS = 1e-12  # What rounding may leave of weights that cancel.


cdef check_length(Py_ssize_t length):
    if length % CUT_MULTIPLE:
        raise ValueError(f"the length of a cut must be a multiple of {CUT_MULTIPLE}")


def subtract_first(float[::1] samples, int vector_bytes):
    """Subtract the first known sample from all, in place. Returns whether any is NaN."""
    cdef Py_ssize_t first = 0
    while first < samples.shape[0] - 1 and isnan(samples[first]):
        first += 1
    return bool(subtract_level(vector_bytes, &samples[0], samples[first], samples.shape[0]))


def subtract_baseline(float[::1] samples, const float[::1] knots, int vector_bytes):
    """Subtract, in place, the straight lines through knots[k] at sample k * KNOT_STEPS.

    `samples` must reach up to the last knot.
    """
    with nogil:
        subtract_lines(vector_bytes, &samples[0], &knots[0], knots.shape[0] - 1)


def cut_beats(const float[::1] samples, const double[::1] starts, const int64_t[::1] first,
              const int64_t[::1] last, float[:, ::1] out, int vector_bytes):
    """One lead's cuts, by cubic interpolation from starts[b], held level outside the beat's own
    samples. The signal must reach two samples beyond every cut."""
    cdef Py_ssize_t beat, whole
    cdef float f
    cdef float w[4]
    check_length(out.shape[1])
    with nogil:
        for beat in range(starts.shape[0]):
            whole = <Py_ssize_t>starts[beat]
            f = starts[beat] - whole
            w[0], w[1] = f * (f * (2 - f) - 1) / 2, (f * f * (3 * f - 5) + 2) / 2
            w[2], w[3] = f * (f * (4 - 3 * f) + 1) / 2, f * f * (f - 1) / 2
            cut_row(vector_bytes, &samples[whole - 1], w, first[beat], last[beat], &out[beat, 0],
                    out.shape[1])


def average_beats(const float[:, :, ::1] cuts, const int64_t[::1] first, const int64_t[::1] last,
                  const int64_t[::1] group, const float[:, ::1] weights, Py_ssize_t groups,
                  double seen_share, int vector_bytes):
    """Each group's weighted average (groups, leads, samples), and where it is seen (groups, samples).

    Rises are averaged, not levels, so no step appears where a beat's own part ends. A rise is seen
    where the beats that own it weigh over `seen_share` of the most. Elsewhere the level is held.
    """
    cdef Py_ssize_t lead, beat, g, i, leads = cuts.shape[0], length = cuts.shape[2]
    cdef float weight, level, before, rise
    cdef double most
    check_length(length)
    averages, is_seen = aligned_floats(groups, leads, length), np.empty((groups, length), bool)
    averages.fill(0)
    cdef float[:, :, ::1] total = averages
    cdef uint8_t[:, ::1] seen = is_seen
    cdef double[:, :, ::1] mass = np.zeros((groups, leads, length + 1))
    cdef double[::1] pooled = np.empty(length)
    with nogil:
        for lead in range(leads):
            for beat in range(cuts.shape[1]):
                weight, g = weights[lead, beat], group[beat]
                add_row(vector_bytes, &cuts[lead, beat, 0], weight, &total[g, lead, 0], length)
                # Only its steps for now: the running sum below gives the mass itself.
                mass[g, lead, first[beat] + 1] += weight
                mass[g, lead, last[beat] + 1] -= weight
        for g in range(groups):
            most = pooled[0] = 0
            for i in range(1, length):
                pooled[i] = 0
                for lead in range(leads):
                    mass[g, lead, i] += mass[g, lead, i - 1]
                    pooled[i] += mass[g, lead, i]
                most = max(most, pooled[i])
            for i in range(length):
                seen[g, i] = pooled[i] > seen_share * most
            for lead in range(leads):
                level = before = 0
                for i in range(length):
                    rise, before = total[g, lead, i] - before, total[g, lead, i]
                    if seen[g, i] and mass[g, lead, i] > NO_MASS:
                        level += rise / <float>mass[g, lead, i]
                    total[g, lead, i] = level
    return averages, is_seen


def misfits(const float[:, :, ::1] cuts, const int64_t[::1] first, const int64_t[::1] last,
            const int64_t[::1] group, const float[:, :, ::1] templates, int vector_bytes):
    """Mean square by which each beat's rises over four samples miss its template's."""
    cdef Py_ssize_t lead, beat
    cdef float total
    check_length(cuts.shape[2])
    result = np.empty((cuts.shape[0], cuts.shape[1]), np.float32)
    cdef float[:, ::1] out = result
    with nogil:
        for lead in range(cuts.shape[0]):
            for beat in range(cuts.shape[1]):
                total = squared_rises(vector_bytes, &cuts[lead, beat, 0],
                                      &templates[group[beat], lead, 0], first[beat], last[beat],
                                      cuts.shape[2])
                out[lead, beat] = total / max((last[beat] - first[beat]) // MISFIT_LAG, 1)
    return result
