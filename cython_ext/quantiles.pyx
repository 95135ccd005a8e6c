"""Quantiles in a moving window."""

import numpy as np

from libc.math cimport INFINITY, NAN, isnan


cdef inline float mirrored(const float *values, Py_ssize_t count, Py_ssize_t i) noexcept nogil:
    while count > 1 and not 0 <= i < count:
        i = -i if i < 0 else 2 * count - 2 - i
    return values[i if count > 1 else 0]


cdef inline void exchange(float *ordered, float *rest, Py_ssize_t size, float old,
                          float new) noexcept nogil:
    """Replace one value and keep the order, without a branch that could be mispredicted."""
    cdef Py_ssize_t i
    cdef float low, high
    for i in range(size - 1):
        low, high = ordered[i], ordered[i + 1]
        rest[i + 1] = low if low < old else high
    for i in range(size):
        low, high = rest[i], rest[i + 1]
        high = high if high < new else new
        ordered[i] = low if low > high else high


def running_quantiles(const float[:, ::1] rows, Py_ssize_t reach, double share):
    """The value of nearest rank among each value and `reach` neighbours a side, mirrored at the
    ends. NaN is ignored, unless there is nothing else."""
    cdef Py_ssize_t count = rows.shape[1], size = 2 * reach + 1, row, i, known
    cdef float old, new
    result = np.empty((rows.shape[0], count), np.float32)
    cdef float[:, ::1] out = result
    cdef float[::1] ordered = np.empty(size, np.float32)
    cdef float[::1] rest = np.full(size + 1, INFINITY, np.float32)
    rest[0] = -INFINITY
    with nogil:
        for row in range(rows.shape[0] if count else 0):
            ordered[:] = INFINITY
            known = 0
            for i in range(1 - size, count):
                new = mirrored(&rows[row, 0], count, i + reach)
                old = mirrored(&rows[row, 0], count, i - reach - 1) if i > 0 else NAN
                known += (new == new) - (old == old)
                exchange(&ordered[0], &rest[0], size, INFINITY if isnan(old) else old,
                         INFINITY if isnan(new) else new)
                if i >= 0:
                    out[row, i] = ordered[<Py_ssize_t>(share * (known - 1) + 0.5)] if known else NAN
    return result
