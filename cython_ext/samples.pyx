"""From stored samples to millivolts."""

import numpy as np

from cython cimport view
from libc.math cimport NAN, fabs
from libc.stdint cimport int16_t, uint8_t, uint16_t, uintptr_t

cdef double LARGEST_MV = 1e6
cdef enum:
    TILE_FRAMES = 512  # These stay in the fastest cache while each channel is taken out.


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


def look_up_frames(const int16_t[:, ::1] frames, const Py_ssize_t[::1] columns, tables,
                   float[:, ::view.contiguous] out):
    """Row k of `out` is `look_up` of frames[:, columns[k]] in tables[k]."""
    cdef Py_ssize_t count = frames.shape[0], width = frames.shape[1], tile, k, i
    cdef uintptr_t[::1] places = np.empty(len(tables), np.uintp)
    cdef const float[::1] whole
    cdef const float *table
    cdef const uint16_t *raw
    cdef float *row
    if out.shape[1] != count or not out.shape[0] == len(columns) == len(tables):
        raise ValueError("frames, columns, tables and out differ in length")
    for k, whole in enumerate(tables):
        if len(whole) != 1 << 16 or not 0 <= columns[k] < width:
            raise ValueError("a table is not whole, or its column is not in the frame")
        places[k] = <uintptr_t>&whole[0]
    with nogil:
        for tile in range((count + TILE_FRAMES - 1) // TILE_FRAMES):
            for k in range(out.shape[0]):
                table, row = <const float *>places[k], &out[k, tile * TILE_FRAMES]
                raw = <const uint16_t *>&frames[tile * TILE_FRAMES, columns[k]]
                for i in range(min(TILE_FRAMES, count - tile * TILE_FRAMES)):
                    row[i] = table[raw[i * width]]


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
