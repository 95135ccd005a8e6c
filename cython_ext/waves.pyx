"""Fitting a wave of a template back onto single beats."""

import numpy as np

from ecgrisk._kernels.aligned import aligned_floats

from libc.math cimport NAN, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

cdef extern from * nogil:
    """
    #define KERNEL_BODY "wave_sums.h"
    #include "each_width.h"
    #define wave_sums(bytes, ...) AT_WIDTH(bytes, wave_sums)(__VA_ARGS__)
    #define step_fits(bytes, ...) AT_WIDTH(bytes, step_fits)(__VA_ARGS__)
    """
    enum: BASES "WAVE_BASES", WAVE, SHIFT, WIDENING, WIDEST_LANES, SLOTS
    ctypedef struct slot_fits:
        double[SLOTS] count, root_count, shift, widening, gain, power
        int[SLOTS] is_moving
    ctypedef struct slot_lead:
        double[SLOTS] weight, wave, by_shift, shared, by_widening
    void warp_wave(const float *x, Py_ssize_t x_stride, Py_ssize_t leads, Py_ssize_t length,
                   float position, float step, Py_ssize_t count, float *y)
    void wave_sums(int vector_bytes, const float *x, Py_ssize_t x_stride, const float *bases,
                   Py_ssize_t length, Py_ssize_t start, Py_ssize_t stop, slot_lead *leads,
                   Py_ssize_t n_leads, int slot)
    void step_fits(int vector_bytes, slot_fits *fits, const slot_lead *leads, Py_ssize_t n_leads,
                   double shift_sd, double widening_sd)

cdef enum:
    MAX_STEPS = 8


def wave_bases(const float[:, :, ::1] templates, const int64_t[:, ::1] spans):
    """QR factors of a level, a tilt, the wave, and its change with a shift and with a widening.

    Group g's wave is spans[g] = (start, count), at least a sample from the template's ends.
    Shapes: (groups, leads, 5, samples), zero outside the span, and (groups, leads, 5, 5).
    """
    cdef Py_ssize_t g, lead, i, j, k, count
    cdef double dot
    cdef const float *x
    bases = aligned_floats(templates.shape[0], templates.shape[1], BASES, templates.shape[2])
    bases.fill(0)
    loadings = np.zeros((templates.shape[0], templates.shape[1], BASES, BASES))
    cdef float[:, :, :, ::1] q = bases
    cdef double[:, :, :, ::1] r = loadings
    cdef double[:, ::1] v = np.empty((BASES, templates.shape[2]))
    with nogil:
        for g in range(templates.shape[0]):
            for lead in range(templates.shape[1]):
                x, count = &templates[g, lead, spans[g, 0]], spans[g, 1]
                for i in range(count):
                    v[0, i], v[1, i], v[WAVE, i] = 1, i - (count - 1) / 2.0, x[i]
                    v[SHIFT, i] = (x[i + 1] - x[i - 1]) / 2
                    v[WIDENING, i] = v[SHIFT, i] * v[1, i]
                for k in range(BASES):
                    for j in range(k + 1):
                        dot = 0
                        for i in range(count):
                            dot += v[j, i] * v[k, i]
                        r[g, lead, j, k] = dot if j < k else sqrt(dot)
                        for i in range(count):
                            v[k, i] = (v[k, i] - dot * v[j, i] if j < k
                                       else v[k, i] / sqrt(dot + 1e-30))
                    for i in range(count):
                        q[g, lead, k, spans[g, 0] + i] = v[k, i]
    return bases, loadings


def fit_waves(const float[:, :, ::1] cuts, const int64_t[::1] group, const float[:, ::1] weights,
              const int64_t[:, ::1] spans, const float[:, :, :, ::1] bases,
              const double[:, :, :, ::1] loadings, double shift_sd, double widening_sd,
              const int64_t[::1] beats, const double[::1] start_shifts, int vector_bytes):
    """Gauss-Newton fit of a shift, and a widening about the span's middle, under normal priors.

    `cuts` has shape (leads, beats, samples); counts are multiples of four. A lead counts by its
    weight over its residual's variance. Returns rows of shift, widening, gain, and 1 / var(gain).
    """
    cdef Py_ssize_t n_leads = cuts.shape[0], length = cuts.shape[2], stride = cuts.shape[1] * length
    cdef Py_ssize_t row = 0, beat, lead, g, start, count
    cdef Py_ssize_t[SLOTS] rows, steps, x_strides, held
    cdef int slot, busy = 0, left
    cdef slot_fits fits
    cdef const float *x[SLOTS]
    if length % WIDEST_LANES:
        raise ValueError(f"the length of a cut must be a multiple of {WIDEST_LANES}")
    room = aligned_floats(SLOTS, n_leads, length)
    room.fill(0)
    cdef float[:, :, ::1] warped = room
    cdef double[::1] lead_room = np.zeros(n_leads * sizeof(slot_lead) // sizeof(double))
    cdef slot_lead *leads = <slot_lead *>&lead_room[0]
    result = np.zeros((4, beats.shape[0]))
    cdef double[:, ::1] out = result
    memset(&fits, 0, sizeof(fits))
    for slot in range(SLOTS):
        held[slot] = -1  # The group whose loadings the slot holds.
    with nogil:
        # Each turn takes one step in every slot. Beats that are done give their slots to new ones.
        while busy or row < beats.shape[0]:
            while busy < SLOTS and row < beats.shape[0]:
                out[0, row] = start_shifts[row]
                if spans[group[beats[row]], 1] > BASES:
                    rows[busy], steps[busy] = row, 0
                    busy += 1
                row += 1
            for slot in range(busy):
                beat = beats[rows[slot]]
                g = group[beat]
                start, count = spans[g, 0], spans[g, 1]
                fits.shift[slot], fits.widening[slot] = out[0, rows[slot]], out[1, rows[slot]]
                for lead in range(n_leads):
                    leads[lead].weight[slot] = weights[lead, beat]
                if held[slot] != g:
                    held[slot], fits.count[slot], fits.root_count[slot] = g, count, sqrt(count)
                    for lead in range(n_leads):
                        leads[lead].wave[slot] = loadings[g, lead, WAVE, WAVE]
                        leads[lead].by_shift[slot] = loadings[g, lead, SHIFT, SHIFT]
                        leads[lead].shared[slot] = loadings[g, lead, SHIFT, WIDENING]
                        leads[lead].by_widening[slot] = loadings[g, lead, WIDENING, WIDENING]
                x[slot], x_strides[slot] = &cuts[0, beat, 0], stride
                if fits.shift[slot] != 0 or fits.widening[slot] != 0:
                    warp_wave(x[slot], stride, n_leads, length,
                              start + fits.shift[slot] - fits.widening[slot] * ((count - 1) / 2.0),
                              1 + fits.widening[slot], count, &warped[slot, 0, start])
                    x[slot], x_strides[slot] = &warped[slot, 0, 0], length
            for slot in range(busy):
                g = group[beats[rows[slot]]]
                wave_sums(vector_bytes, x[slot], x_strides[slot], &bases[g, 0, 0, 0], length,
                          spans[g, 0], spans[g, 0] + spans[g, 1], leads, n_leads, slot)
            step_fits(vector_bytes, &fits, leads, n_leads, shift_sd, widening_sd)
            left = 0
            for slot in range(busy):
                out[0, rows[slot]], out[1, rows[slot]] = fits.shift[slot], fits.widening[slot]
                out[2, rows[slot]], out[3, rows[slot]] = fits.gain[slot], fits.power[slot]
                rows[left], steps[left] = rows[slot], steps[slot] + 1
                left += fits.is_moving[slot] & (steps[left] < MAX_STEPS)
            busy = left
    return result


def move_marks(const double[:, :] marks, const int64_t[::1] group, const int64_t[:, ::1] spans,
               const double[:, ::1] fits, const double[::1] qrs_gain, double absent_gain,
               double absent_sds, double[:, ::1] out):
    """From one wave's marks (groups, marks) to each beat's in `out` (marks, beats), by its fit.

    They are NaN where the gain is over `absent_sds` standard errors below `absent_gain` times
    the gain of the QRS.
    """
    cdef Py_ssize_t beat, g, k
    cdef double middle, shift
    with nogil:
        for beat in range(group.shape[0]):
            g, shift = group[beat], fits[0, beat]
            middle = spans[g, 0] + (spans[g, 1] - 1) / 2.0
            if (absent_gain * qrs_gain[beat] - fits[2, beat]) * sqrt(fits[3, beat]) > absent_sds:
                shift = NAN
            for k in range(marks.shape[1]):
                out[k, beat] = marks[g, k] + (shift + fits[1, beat] * (marks[g, k] - middle))
