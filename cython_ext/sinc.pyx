"""Band-limited interpolation on regular grids that start between samples."""

import numpy as np

cdef extern from *:
    """
    #include <math.h>
    #include <stdint.h>
    #define KERNEL_BODY "sinc_lanes.h"
    #include "each_width.h"
    #define grids_at(bytes, ...) AT_WIDTH(bytes, grids)(__VA_ARGS__)
    #define means_at(bytes, ...) AT_WIDTH(bytes, means)(__VA_ARGS__)
    """
    enum: SINC_TAPS, SINC_PHASES
    ctypedef struct Signal:
        const float *samples
        const float *weights
        Py_ssize_t length
    void grids_at(int vector_bytes, Signal signal, const double *starts, Py_ssize_t rows,
                  double step, Py_ssize_t count, float *out) nogil
    void means_at(int vector_bytes, Signal signal, const double *starts, Py_ssize_t rows,
                  Py_ssize_t count, float *out) nogil


cdef Signal signal_of(const float[::1] samples, const float[:, ::1] weights) except *:
    if weights.shape[0] != SINC_PHASES + 1 or weights.shape[1] != SINC_TAPS:
        raise ValueError(f"weights must have shape ({SINC_PHASES + 1}, {SINC_TAPS})")
    cdef Signal signal
    signal.samples = &samples[0] if samples.shape[0] else NULL
    signal.weights, signal.length = &weights[0, 0], samples.shape[0]
    return signal


def sample_grids(const float[::1] samples, const double[::1] starts, double step,
                 Py_ssize_t count, const float[:, ::1] weights, int vector_bytes):
    """Row k holds the signal at starts[k] + step * (0 .. count), or NaN too near its ends.

    Row p of `weights` has the 8 taps for the fraction p / 1024.
    """
    cdef Signal signal = signal_of(samples, weights)
    result = np.empty((starts.shape[0], count), np.float32)
    cdef float[:, ::1] out = result
    if count and starts.shape[0]:
        with nogil:
            grids_at(vector_bytes, signal, &starts[0], starts.shape[0], step, count, &out[0, 0])
    return result


def sample_means(const float[::1] samples, const double[::1] starts, Py_ssize_t count,
                 const float[:, ::1] weights, int vector_bytes):
    """The mean of each row of `sample_grids` at a step of 1."""
    cdef Signal signal = signal_of(samples, weights)
    result = np.empty(starts.shape[0], np.float32)
    cdef float[::1] out = result
    if starts.shape[0]:
        with nogil:
            means_at(vector_bytes, signal, &starts[0], starts.shape[0], count, &out[0])
    return result
