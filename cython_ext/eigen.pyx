"""Eigenvectors of many small symmetric matrices. LAPACK takes them one by one, and far longer."""

import numpy as np

from ecgrisk._kernels.aligned import aligned_floats

cdef extern from * nogil:
    """
    #include <float.h>
    #define KERNEL_BODY "eigen_lanes.h"
    #include "each_width.h"
    #define diagonalise(bytes, ...) AT_WIDTH(bytes, diagonalise)(__VA_ARGS__)
    """
    enum: LANES "EIGEN_LANES"
    void diagonalise(int vector_bytes, double *a, double *v, Py_ssize_t n)


def symmetric_eigen(const double[:, :, ::1] matrices, int vector_bytes):
    """Each matrix's eigenvalues, in no order, and its unit eigenvectors as rows."""
    cdef Py_ssize_t count = matrices.shape[0], n = matrices.shape[1], batch, first, lanes, m, i, j
    found = np.empty((count, n)), np.empty((count, n, n))
    cdef double[:, ::1] values = found[0]
    cdef double[:, :, ::1] vectors = found[1]
    cdef double[:, :, :, ::1] work = aligned_floats(2, n, n, 2 * LANES).view(np.float64)
    with nogil:
        for batch in range((count + LANES - 1) // LANES):
            first = batch * LANES
            lanes = min(<Py_ssize_t>LANES, count - first)
            for i in range(n):
                for j in range(n):
                    for m in range(LANES):
                        work[0, i, j, m] = matrices[first + m, i, j] if m < lanes else 0
                        work[1, i, j, m] = i == j
            diagonalise(vector_bytes, &work[0, 0, 0, 0], &work[1, 0, 0, 0], n)
            for m in range(lanes):
                for i in range(n):
                    values[first + m, i] = work[0, i, i, m]
                    for j in range(n):
                        vectors[first + m, i, j] = work[1, i, j, m]
    return found
