"""Where beats lie and how far apart, each in one pass. Every marker asks for these many times."""

import numpy as np

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t


def positions(const int64_t[::1] whole, const float[::1] fraction):
    """Their sums, in double precision."""
    cdef Py_ssize_t i
    result = np.empty(whole.shape[0])
    cdef double[::1] out = result
    with nogil:
        for i in range(whole.shape[0]):
            out[i] = <double>fraction[i] + whole[i]
    return result


def intervals(const double[::1] places, const uint8_t[::1] after_gap, double scale):
    """The distance from the place before, times `scale`; NaN for the first and after a gap."""
    cdef Py_ssize_t i
    result = np.empty(places.shape[0])
    cdef double[::1] out = result
    with nogil:
        for i in range(places.shape[0]):
            out[i] = NAN if i == 0 or after_gap[i] else (places[i] - places[i - 1]) * scale
    return result
