"""The sums behind detrended fluctuation analysis and sample entropy."""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint16_t


cdef inline double squares_about_line(const double *box, Py_ssize_t size) noexcept nogil:
    cdef double total = 0, moment = 0, squares = 0, value, place = (1 - size) / 2.0
    cdef Py_ssize_t i
    for i in range(size):
        # The profile of ten days is so large that its squares would drown the fluctuation.
        value = box[i] - box[0]
        total += value
        moment += value * place
        squares += value * value
        place += 1
    return squares - (total * total + moment * moment * (12.0 / (size * size - 1))) / size


def fluctuations(const double[::1] profile, const int64_t[::1] starts, const int64_t[::1] lengths,
                 const int64_t[::1] sizes):
    """For each size, the RMS about a line in boxes laid end to end from the start of each run."""
    cdef Py_ssize_t k, run, box, size, boxes
    cdef double squares
    result = np.empty(sizes.shape[0])
    cdef double[::1] rms = result
    with nogil:
        for k in range(sizes.shape[0]):
            size, squares, boxes = sizes[k], 0, 0
            for run in range(starts.shape[0]):
                for box in range(lengths[run] // size):
                    squares += squares_about_line(&profile[starts[run] + box * size], size)
                    boxes += 1
            rms[k] = sqrt(max(squares, 0) / (boxes * size))
    return result


def matching_pairs(const uint16_t[:, ::1] ranks, const uint16_t[:, ::1] lows,
                   const uint16_t[:, ::1] highs):
    """The pairs of columns that match in the first two rows, and in all three.

    A later column matches where its rank lies from this one's low up to its high. In row 0 a
    column's rank is its place.
    """
    cdef Py_ssize_t own, other, pairs = 0, triples = 0
    cdef uint16_t low_1, width_1, low_2, width_2, near, in_two, in_three
    with nogil:
        for own in range(ranks.shape[1]):
            low_1, width_1 = lows[1, own], highs[1, own] - lows[1, own]
            low_2, width_2 = lows[2, own], highs[2, own] - lows[2, own]
            in_two = in_three = 0
            for other in range(own + 1, <Py_ssize_t>highs[0, own]):
                # A rank below the range wraps around to a large number.
                near = <uint16_t>(ranks[1, other] - low_1) < width_1
                in_two += near
                in_three += near & (<uint16_t>(ranks[2, other] - low_2) < width_2)
            pairs += in_two
            triples += in_three
    return pairs, triples
