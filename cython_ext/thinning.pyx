"""Douglas and Peucker's thinning of a trace, to a given number of points."""

import numpy as np

from libc.math cimport fabs
from libc.stdint cimport uint8_t


def add_corners(const double[::1] trace, uint8_t[::1] kept, double tolerance,
                Py_ssize_t most_points, int rounds):
    """In each round, keep the points that the line between two kept ones misses most.

    Both ends must be kept already. Where room is short the largest misses come first, and of equal
    ones the earliest. A round takes a third of the room, since a later one may find the other side
    of a QRS; the last takes all.
    """
    cdef Py_ssize_t count = trace.shape[0], room = most_points, wanted, taken, start = 0, stop, i, k
    cdef double[::1] misses = np.zeros(count), ranked = np.empty(count)
    cdef Py_ssize_t[::1] places = np.empty(count, np.intp)
    with nogil:
        for stop in range(count):
            if kept[stop]:
                mark_worst(&trace[0], &misses[0], start, stop, tolerance)
                start, room = stop, room - 1
        while rounds and room > 0:
            wanted = 0
            for i in range(count):  # It writes before it knows, as a branch would be guessed wrong.
                places[wanted], ranked[wanted] = i, misses[i]
                wanted += misses[i] > 0
            if not wanted:
                break
            rounds -= 1
            taken = min(wanted, room // 3 + 1 if rounds else room)
            room -= taken
            keep_largest(&places[0], &ranked[0], wanted, taken, &misses[0])
            for k in range(taken):
                kept[places[k]], misses[places[k]] = True, 0
            stop = 0
            for k in range(taken):
                start = places[k] - 1
                while not kept[start]:
                    start -= 1
                if stop != places[k]:
                    mark_worst(&trace[0], &misses[0], start, places[k], tolerance)
                stop = places[k] + 1
                while not kept[stop]:
                    stop += 1
                mark_worst(&trace[0], &misses[0], places[k], stop, tolerance)


cdef inline void mark_worst(const double *trace, double *misses, Py_ssize_t start, Py_ssize_t stop,
                            double tolerance) noexcept nogil:
    """Between two points, the line's miss where it is worst and over the tolerance; else 0."""
    cdef double slope = (trace[stop] - trace[start]) / max(stop - start, 1), worst = 0
    cdef Py_ssize_t i
    for i in range(start + 1, stop):
        misses[i] = fabs(trace[i] - (slope * (i - start) + trace[start]))
        worst = max(worst, misses[i])
    for i in range(start + 1, stop):
        misses[i] = worst if (misses[i] == worst) & (worst > tolerance) else 0


cdef void keep_largest(Py_ssize_t *places, double *ranked, Py_ssize_t count, Py_ssize_t taken,
                       const double *misses) noexcept nogil:
    """Move the places of the largest misses to the front, in order. Their copy, `ranked`, is used up."""
    cdef Py_ssize_t k, chosen = 0, equal = taken
    cdef double least = nth_largest(ranked, count, taken - 1), miss
    for k in range(count):
        equal -= misses[places[k]] > least
    for k in range(count):
        places[chosen], miss = places[k], misses[places[k]]
        chosen += (miss > least) | ((miss == least) & (equal > 0))
        equal -= miss == least


cdef double nth_largest(double *values, Py_ssize_t count, Py_ssize_t rank) noexcept nogil:
    """Counted from 0. Each pass keeps only the values on the side of a pivot where it lies."""
    cdef Py_ssize_t i, above, below, left
    cdef double pivot
    while True:
        pivot, above, below, left = values[count // 2], 0, 0, 0
        for i in range(count):
            above += values[i] > pivot
            below += values[i] < pivot
        if above <= rank < count - below:
            return pivot
        for i in range(count):
            values[left] = values[i]
            left += values[i] > pivot if rank < above else values[i] < pivot
        rank -= 0 if rank < above else count - below
        count = left
