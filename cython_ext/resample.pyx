"""Low-pass filtering and a change of rate in one pass."""

from ecgrisk._kernels.aligned import aligned_floats

from libc.math cimport fabs, rint
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

cdef extern from * nogil:
    """
    #define KERNEL_BODY "resample_lanes.h"
    #include "each_width.h"
    #define resample_row(bytes, ...) AT_WIDTH(bytes, resample_row)(__VA_ARGS__)
    #define band_rows(bytes, ...) AT_WIDTH(bytes, band_rows)(__VA_ARGS__)
    """
    enum: WIDEST_LANES, BAND_ROWS
    ctypedef struct resampling:
        const float *samples
        const float *weights
        ptrdiff_t taps, phases
        int64_t first, stride
    void resample_row(int vector_bytes, resampling r, float *out, ptrdiff_t count)
    void band_rows(int vector_bytes, const float *x, ptrdiff_t x_stride, const float *band,
                   ptrdiff_t terms, float *out, ptrdiff_t out_stride, ptrdiff_t rows)

cdef int64_t ONE = <int64_t>1 << 32
cdef double MAX_BAND_STEP = 2.5  # Beyond it, most of a band is zeros.


cdef Py_ssize_t cycle_of(double step):
    """The most outputs in one vector after which the fractions repeat, or 0."""
    cdef Py_ssize_t count
    for count in range(WIDEST_LANES, 0, -1):
        if fabs(count * step - rint(count * step)) < 1e-12:
            return count
    return 0


cdef resample_cycles(const float[::1] samples, double first, double step, Py_ssize_t cycle,
                     const float[:, ::1] weights, float[::1] out, int vector_bytes):
    """Every cycle of outputs takes the same band of taps, so no sum runs across a vector."""
    cdef Py_ssize_t taps = weights.shape[1], advance = <Py_ssize_t>rint(cycle * step)
    cdef Py_ssize_t lane, tap, i, rows, terms, start = <Py_ssize_t>first
    cdef Py_ssize_t[WIDEST_LANES] skips, phases
    cdef double position
    cdef float total
    for lane in range(WIDEST_LANES):
        position = first - start + lane % cycle * step
        skips[lane] = <Py_ssize_t>position + lane // cycle * advance
        phases[lane] = <Py_ssize_t>(position % 1 * (weights.shape[0] - 1) + 0.5)
    terms = skips[WIDEST_LANES - 1] + taps
    if start + (len(out) - 1) // cycle * advance + skips[(len(out) - 1) % cycle] + taps > len(samples):
        raise ValueError("the taps reach beyond the samples")
    cdef float[:, ::1] band = aligned_floats(terms, WIDEST_LANES)
    band[:] = 0
    for lane in range(WIDEST_LANES):
        for tap in range(taps):
            band[skips[lane] + tap, lane] = weights[phases[lane], tap]
    rows = max(out.shape[0] - WIDEST_LANES, 0) // cycle // BAND_ROWS * BAND_ROWS
    with nogil:
        band_rows(vector_bytes, &samples[start], advance, &band[0, 0], terms, &out[0], cycle, rows)
        for i in range(rows * cycle, out.shape[0]):
            lane, total = i % cycle, 0
            for tap in range(taps):
                total += (samples[start + i // cycle * advance + skips[lane] + tap]
                          * weights[phases[lane], tap])
            out[i] = total


def resample(const float[::1] samples, double first, double step, const float[:, ::1] weights,
             float[::1] out, int vector_bytes):
    """out[i] weighs the samples from first + step * i on, which must all exist and be finite.

    Row p of `weights` holds the taps for the fraction p / (rows - 1).
    """
    cdef Py_ssize_t taps = weights.shape[1], count = out.shape[0], row, phase = 0, inside
    cdef resampling r
    if count == 0:
        return
    r.first, r.stride = <int64_t>(first * ONE), <int64_t>(step * ONE)
    r.taps, r.phases = (taps + WIDEST_LANES - 1) // WIDEST_LANES * WIDEST_LANES, weights.shape[0] - 1
    if r.first < 0 or r.stride <= 0 or (r.first + (count - 1) * r.stride) // ONE + taps > len(samples):
        raise ValueError("the taps reach beyond the samples")
    if r.stride % ONE and step <= MAX_BAND_STEP and cycle_of(step):
        return resample_cycles(samples, first, step, cycle_of(step), weights, out, vector_bytes)
    if r.stride % ONE == 0:
        phase, r.phases = (r.first % ONE * r.phases + ONE // 2) // ONE, 0
    cdef float[:, ::1] padded = aligned_floats(r.phases + 1, r.taps)
    for row in range(r.phases + 1):
        memcpy(&padded[row, 0], &weights[phase + row, 0], taps * sizeof(float))
        memset(&padded[row, 0] + taps, 0, (r.taps - taps) * sizeof(float))
    r.samples, r.weights = &samples[0], &padded[0, 0]
    inside = ((len(samples) - r.taps + 1) * ONE - r.first + r.stride - 1) // r.stride
    inside = min(max(inside, 0), count)
    with nogil:
        resample_row(vector_bytes, r, &out[0], inside)
    if inside == count:
        return
    # The zeros that fill the last vector of taps need samples to multiply.
    r.first += inside * r.stride
    cdef Py_ssize_t left = len(samples) - r.first // ONE
    cdef float[::1] end = aligned_floats(left + WIDEST_LANES)
    end[:] = 0
    memcpy(&end[0], r.samples + r.first // ONE, left * sizeof(float))
    r.samples, r.first = &end[0], r.first % ONE
    resample_row(vector_bytes, r, &out[inside], count - inside)
