"""Cutting beats out of a signal and averaging them.

`cuts` has shape (leads, beats, samples). Beat b owns samples first[b] to last[b], inclusive.
"""

import numpy as np

from libc.stdint cimport int64_t

cdef enum:
    LAG = 4


def cut_beats(const float[:, ::1] samples, const double[::1] starts, const int64_t[::1] first,
              const int64_t[::1] last, Py_ssize_t length):
    """Cubic interpolation from starts[b], held level outside the beat's own samples.

    The signal must reach two samples beyond every cut.
    """
    cdef Py_ssize_t lead, beat, i, whole, low, high
    cdef float f, w0, w1, w2, w3, before, after
    cdef const float *x
    cdef float *y
    result = np.empty((samples.shape[0], starts.shape[0], length), np.float32)
    cdef float[:, :, ::1] out = result
    with nogil:
        for beat in range(starts.shape[0]):
            whole, low, high = <Py_ssize_t>starts[beat], first[beat], last[beat]
            f = starts[beat] - whole
            w0, w1 = f * (f * (2 - f) - 1) / 2, (f * f * (3 * f - 5) + 2) / 2
            w2, w3 = f * (f * (4 - 3 * f) + 1) / 2, f * f * (f - 1) / 2
            for lead in range(samples.shape[0]):
                x, y = &samples[lead, whole - 1], &out[lead, beat, 0]
                for i in range(low, high + 1):
                    y[i] = (w0 * x[i] + w1 * x[i + 1]) + (w2 * x[i + 2] + w3 * x[i + 3])
                before, after = y[low], y[high]
                for i in range(low):
                    y[i] = before
                for i in range(high + 1, length):
                    y[i] = after
    return result


def sum_beats(const float[:, :, ::1] cuts, const int64_t[::1] first, const int64_t[::1] last,
              const int64_t[::1] group, const float[:, ::1] weights, Py_ssize_t groups):
    """Each group's weighted sum, and the step at each sample in the weight of the beats that
    own the rise into it. Both have shape (groups, leads, samples + 1)."""
    cdef Py_ssize_t lead, beat, i, length = cuts.shape[2]
    cdef float weight
    cdef const float *x
    cdef float *total
    sums = np.zeros((groups, cuts.shape[0], length + 1), np.float32)
    steps = np.zeros((groups, cuts.shape[0], length + 1))
    cdef float[:, :, ::1] sum_of = sums
    cdef double[:, :, ::1] step_of = steps
    with nogil:
        for lead in range(cuts.shape[0]):
            for beat in range(cuts.shape[1]):
                weight, x = weights[lead, beat], &cuts[lead, beat, 0]
                total = &sum_of[group[beat], lead, 0]
                for i in range(length):
                    total[i] += weight * x[i]
                step_of[group[beat], lead, first[beat] + 1] += weight
                step_of[group[beat], lead, last[beat] + 1] -= weight
    return sums, steps


def misfits(const float[:, :, ::1] cuts, const int64_t[::1] first, const int64_t[::1] last,
            const int64_t[::1] group, const float[:, :, ::1] templates):
    """Mean square by which each beat's rises over four samples miss its template's."""
    cdef Py_ssize_t lead, beat, k, count
    cdef float total, before, after
    cdef const float *x
    cdef const float *mean
    result = np.empty((cuts.shape[0], cuts.shape[1]), np.float32)
    cdef float[:, ::1] out = result
    with nogil:
        for lead in range(cuts.shape[0]):
            for beat in range(cuts.shape[1]):
                x, mean = &cuts[lead, beat, first[beat]], &templates[group[beat], lead, first[beat]]
                total, before, count = 0, x[0] - mean[0], (last[beat] - first[beat]) // LAG
                for k in range(1, count + 1):
                    after = x[k * LAG] - mean[k * LAG]
                    total += (after - before) * (after - before)
                    before = after
                out[lead, beat] = total / max(count, 1)
    return result
