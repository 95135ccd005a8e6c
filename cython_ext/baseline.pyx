"""The spline through the PQ levels."""

import numpy as np

from libc.stdint cimport int64_t


def spline_pieces(const float[::1] levels, const double[::1] knots, double per_ms):
    """From each knot to the next, a cubic in the ms since that knot, highest power first.

    A knot's slope is that of the parabola through it and its neighbours; at the ends, the chord's.
    """
    cdef Py_ssize_t count = max(knots.shape[0] - 1, 0), i
    cdef float cubic
    result = np.empty((count, 4), np.float32)
    if count == 0:
        return result
    cdef float[:, ::1] pieces = result, work = np.empty((3, count + 1), np.float32)
    cdef float *spans = &work[0, 0]
    cdef float *chords = &work[1, 0]
    cdef float *slopes = &work[2, 0]
    with nogil:
        for i in range(count):
            spans[i] = <float>((knots[i + 1] - knots[i]) / per_ms)
            chords[i] = (levels[i + 1] - levels[i]) / spans[i]
        slopes[0], slopes[count] = chords[0], chords[count - 1]
        for i in range(1, count):
            slopes[i] = ((chords[i - 1] * spans[i] + chords[i] * spans[i - 1])
                         / (spans[i - 1] + spans[i]))
        for i in range(count):
            cubic = (slopes[i] + slopes[i + 1] - (chords[i] + chords[i])) / (spans[i] * spans[i])
            pieces[i, 0] = cubic
            pieces[i, 1] = (chords[i] - slopes[i]) / spans[i] - cubic * spans[i]
            pieces[i, 2] = slopes[i]
            pieces[i, 3] = levels[i]
    return result


def knots_after(const double[::1] fiducial, const int64_t[::1] beats, double offset):
    """A knot `offset` after each of these beats and after the next, and each beat's own knot.

    The beats may repeat and come in any order. None is the last of `fiducial`.
    """
    cdef Py_ssize_t first = fiducial.shape[0], last = -1, count = 0, i
    for i in range(beats.shape[0]):
        first, last = min(first, beats[i]), max(last, beats[i])
    if first < 0 or not first <= last < fiducial.shape[0] - 1:
        raise ValueError("there must be a beat, and each must have another after it")
    knots, own = np.empty(last - first + 2), np.empty(beats.shape[0], np.int64)
    cdef double[::1] places = knots
    cdef int64_t[::1] of_beat = own, number = np.zeros(last - first + 2, np.int64)
    with nogil:
        for i in range(beats.shape[0]):
            number[beats[i] - first] = number[beats[i] - first + 1] = 1
        for i in range(number.shape[0]):
            places[count] = fiducial[first + i] + offset
            number[i], count = count, count + number[i]
        for i in range(beats.shape[0]):
            of_beat[i] = number[beats[i] - first]
    return knots[:count], own
