"""The sums behind the mean and SD of sets of complexes, each less its own baseline."""

import numpy as np


def baseline_free_sums(const float[:, :, ::1] waves, const float[:, :, :, ::1] knots,
                       const double[:, :, ::1] times, const double[::1] since):
    """Shape (2, sets, points): the sums, and the sums of squares, over each set's beats.

    `waves` is (sets, beats, points). The baseline is a parabola through three levels: those of the
    beat before, the beat itself and the next. Each is the mean of `knots` (3, sets, beats, samples)
    and lies at `times` (3, sets, beats). The points lie `since` after the beat's own knot.
    """
    cdef Py_ssize_t group, beat, point, k, points = waves.shape[2]
    cdef double[3] level
    cdef double before, after, slope, curve, value
    result = np.zeros((2, waves.shape[0], points))
    cdef double[:, :, ::1] sums = result
    with nogil:
        for group in range(waves.shape[0]):
            for beat in range(waves.shape[1]):
                for k in range(3):
                    level[k] = 0
                    for point in range(knots.shape[3]):
                        level[k] += knots[k, group, beat, point]
                    level[k] /= knots.shape[3]
                before = times[1, group, beat] - times[0, group, beat]
                after = times[2, group, beat] - times[1, group, beat]
                slope = (level[1] - level[0]) / before
                curve = ((level[2] - level[1]) / after - slope) / (before + after)
                slope += curve * before
                for point in range(points):
                    value = waves[group, beat, point] - (
                        level[1] + since[point] * (slope + curve * since[point]))
                    sums[0, group, point] += value
                    sums[1, group, point] += value * value
    return result
