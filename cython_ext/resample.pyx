"""Low-pass filtering and a change of rate in one pass."""

from ecgrisk._kernels.aligned import aligned_floats

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

cdef extern from * nogil:
    """
    #define KERNEL_BODY "resample_lanes.h"
    #include "each_width.h"
    #define resample_row(bytes, ...) AT_WIDTH(bytes, resample_row)(__VA_ARGS__)
    """
    enum: WIDEST_LANES
    ctypedef struct resampling:
        const float *samples
        const float *weights
        ptrdiff_t taps, phases
        int64_t first, stride
    void resample_row(int vector_bytes, resampling r, float *out, ptrdiff_t count)

cdef int64_t ONE = <int64_t>1 << 32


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
