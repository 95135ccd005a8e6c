"""From stored samples to millivolts."""

import numpy as np

from libc.math cimport NAN, fabs
from libc.stdint cimport int16_t, uint8_t, uint16_t

cdef double LARGEST_MV = 1e6


def calibrate(const double[:] raw, double zero, double mv_per_step, double missing,
              float[::1] out):
    """out = (raw - zero) * mv_per_step, rounded once; NaN where raw is `missing` or absurd."""
    cdef Py_ssize_t i
    cdef double value
    if raw.shape[0] != out.shape[0]:
        raise ValueError("raw and out differ in length")
    with nogil:
        for i in range(out.shape[0]):
            # Adding 0 turns the -0 of a negative gain into the 0 of a positive one.
            value = (raw[i] - zero) * mv_per_step + 0.0
            out[i] = <float>value if raw[i] != missing and fabs(value) < LARGEST_MV else NAN


def look_up(const int16_t[:] raw, const float[::1] table, float[::1] out):
    """out = table[raw], where negative samples count from the end of the 65,536 entries."""
    cdef Py_ssize_t i
    if raw.shape[0] != out.shape[0] or table.shape[0] != 1 << 16:
        raise ValueError("raw and out differ in length, or the table is not whole")
    with nogil:
        for i in range(out.shape[0]):
            out[i] = table[<uint16_t>raw[i]]


def unpack_212(const uint8_t[::1] packed):
    """The two signed 12-bit samples of every three bytes."""
    cdef Py_ssize_t pairs = packed.shape[0] // 3, i
    cdef int middle
    result = np.empty(2 * pairs, np.int16)
    cdef int16_t[::1] out = result
    with nogil:
        for i in range(pairs):
            middle = packed[3 * i + 1]
            out[2 * i] = ((packed[3 * i] | (middle & 0x0F) << 8) ^ 0x800) - 0x800
            out[2 * i + 1] = ((packed[3 * i + 2] | (middle & 0xF0) << 4) ^ 0x800) - 0x800
    return result
