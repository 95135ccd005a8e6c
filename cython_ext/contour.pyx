"""The sums behind the mean and SD of sets of complexes, each less its own baseline."""

import numpy as np

cdef extern from *:
    """
    #define KERNEL_BODY "contour_lanes.h"
    #include "each_width.h"
    #define set_sums_at(bytes, ...) AT_WIDTH(bytes, set_sums)(__VA_ARGS__)
    """
    void set_sums_at(int vector_bytes, const float *waves, Py_ssize_t beats, Py_ssize_t points,
                     const float *cubics, const float *since, double *totals, double *squares) nogil


def baseline_free_sums(const float[:, :, ::1] waves, const float[:, :, ::1] cubics,
                       const float[::1] since, int vector_bytes):
    """Shape (2, sets, points): the sums, and the sums of squares, over each set's beats.

    `waves` is (sets, beats, points). `cubics` is (sets, beats, 4): each beat's baseline in `since`,
    highest power first.
    """
    cdef Py_ssize_t group
    result = np.empty((2, waves.shape[0], waves.shape[2]))
    cdef double[:, :, ::1] sums = result
    with nogil:
        for group in range(waves.shape[0]):
            set_sums_at(vector_bytes, &waves[group, 0, 0], waves.shape[1], waves.shape[2],
                        &cubics[group, 0, 0], &since[0], &sums[0, group, 0], &sums[1, group, 0])
    return result
