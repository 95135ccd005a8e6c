"""Placing a path's points, and writing them as text. A page has hundreds of short paths."""

import numpy as np

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport fabs, rint
from libc.stdint cimport int64_t

cdef double FARTHEST = 1e15  # A point beyond it is not drawn, which bounds the length of a number.
cdef enum:
    LONGEST_POINT = 48


cdef inline char *write_number(char *text, int64_t value, bint is_parted) noexcept nogil:
    """A minus sign parts two numbers as well as a space does."""
    cdef char digits[20]
    cdef int count = 0
    if value < 0 or is_parted:
        text[0] = c'-' if value < 0 else c' '
        text += 1
    value = -value if value < 0 else value
    while value or not count:
        digits[count], value = c'0' + value % 10, value // 10
        count += 1
    while count:
        count -= 1
        text[0] = digits[count]
        text += 1
    return text


cdef inline bint is_drawn(double x, double y) noexcept nogil:
    return fabs(x) < FARTHEST and fabs(y) < FARTHEST


cdef char *write_line(char *text, const double *x, const double *y, Py_ssize_t count,
                      double scale) noexcept nogil:
    cdef int64_t across = <int64_t>rint(x[0] * scale), down = <int64_t>rint(y[0] * scale)
    cdef int64_t to_across, to_down
    cdef Py_ssize_t i
    text[0] = c'M'
    text = write_number(write_number(text + 1, across, False), down, True)
    text[0] = c'l'
    text += 1
    if count == 1:
        return write_number(write_number(text, 0, False), 0, True)
    for i in range(1, count):
        to_across, to_down = <int64_t>rint(x[i] * scale), <int64_t>rint(y[i] * scale)
        text = write_number(write_number(text, to_across - across, i > 1), to_down - down, True)
        across, down = to_across, to_down
    text[0] = c' '
    return text + 1


def path_data(const double[:, :, ::1] points, double scale, bint only_whole):
    """SVG's `d` for lines through `points`, of shape (2, lines, points), in whole relative steps.

    A point that is not finite breaks its line; with `only_whole`, that line is left out.
    """
    cdef Py_ssize_t line, start, stop, count = points.shape[2]
    cdef const double *x
    cdef const double *y
    cdef char *text = <char *>PyMem_Malloc(LONGEST_POINT * points.shape[1] * count + 1)
    cdef char *end = text
    if text == NULL:
        raise MemoryError
    for line in range(points.shape[1] if count else 0):
        x, y, start = &points[0, line, 0], &points[1, line, 0], 0
        while start < count:
            stop = start
            while stop < count and is_drawn(x[stop] * scale, y[stop] * scale):
                stop += 1
            if stop > start and (stop - start == count or not only_whole):
                end = write_line(end, x + start, y + start, stop - start, scale)
            start = stop + 1
    try:
        return text[: end - text].decode("ascii")
    finally:
        PyMem_Free(text)


def corner_points(list x, list y):
    """Shape (2, shapes, corners). Each corner's x and y is a number, or one for each shape."""
    cdef Py_ssize_t corners = len(x), shapes = 1, k, i
    cdef const double[::1] row
    cdef double level
    parts = [each if isinstance(each, (int, float)) else np.asarray(each, float).ravel()
             for each in x + y]
    sizes = {len(part) for part in parts if not isinstance(part, (int, float))} - {1}
    if len(sizes) > 1 or len(y) != corners:
        raise ValueError("the corners differ in number")
    shapes = sizes.pop() if sizes else 1
    result = np.empty((2, shapes, corners))
    cdef double[:, :, ::1] points = result
    for k, part in enumerate(parts):
        if isinstance(part, (int, float)) or len(part) == 1:
            level = part if isinstance(part, (int, float)) else part[0]
            for i in range(shapes):
                points[k // corners, i, k % corners] = level
        else:
            row = part
            for i in range(shapes):
                points[k // corners, i, k % corners] = row[i]
    return result


def rescaled(values, double low, double high, double first, double last):
    """From `first` at `low` to `last` at `high`. Values beyond are held there, and NaN stays."""
    result = np.array(values, float, order="C")
    cdef double[::1] each = result.reshape(-1)
    cdef Py_ssize_t i
    cdef double held
    for i in range(each.shape[0]):
        held = low if each[i] < low else high if each[i] > high else each[i]
        each[i] = first + (last - first) * ((held - low) / (high - low))
    return result
