"""An autoregressive model of a series with holes, which are NaN."""

import numpy as np

from libc.math cimport isnan

# The value itself and six before it: room for a trend, an LF peak and an HF peak.
cdef enum:
    LAGS = 7


def lag_products(const double[:, ::1] rows):
    """Of each row's unbroken runs of LAGS values: their summed outer products and count."""
    cdef Py_ssize_t row, i, a, b, unbroken
    cdef double[LAGS][LAGS] sums
    products_array = np.empty((rows.shape[0], LAGS, LAGS))
    counts_array = np.zeros(rows.shape[0], np.int64)
    cdef double[:, :, ::1] products = products_array
    cdef long long[::1] counts = counts_array
    with nogil:
        for row in range(rows.shape[0]):
            unbroken = 0
            for a in range(LAGS):
                for b in range(LAGS):
                    sums[a][b] = 0
            for i in range(rows.shape[1]):
                unbroken = 0 if isnan(rows[row, i]) else unbroken + 1
                if unbroken >= LAGS:
                    counts[row] += 1
                    for a in range(LAGS):
                        for b in range(a + 1):
                            sums[a][b] += rows[row, i - a] * rows[row, i - b]
            for a in range(LAGS):
                for b in range(a + 1):
                    products[row, LAGS - 1 - a, LAGS - 1 - b] = sums[a][b]
                    products[row, LAGS - 1 - b, LAGS - 1 - a] = sums[a][b]
    return products_array, counts_array


cdef void factorise(const double *precision, const Py_ssize_t *holes, Py_ssize_t count,
                    double[:, ::1] factors) noexcept nogil:
    """L D L' of the holes' precision, which is banded. Row i holds D[i], then L[i, i - 1 ...]."""
    cdef Py_ssize_t i, j, k, first
    cdef double rest
    for i in range(count):
        first = max(i - LAGS + 1, 0)
        for j in range(first, i + 1):
            rest = precision[holes[i] - holes[j]] if holes[i] - holes[j] < LAGS else 0
            for k in range(first, j):
                rest -= factors[i, i - k] * factors[j, j - k] * factors[k, 0]
            factors[i, i - j] = rest if j == i else rest / factors[j, 0]


cdef void invert(const double[:, ::1] factors, Py_ssize_t count,
                 double[:, ::1] inverse) noexcept nogil:
    cdef Py_ssize_t i, j, k
    cdef double total
    for i in range(count - 1, -1, -1):
        for j in range(count - 1, i - 1, -1):
            total = 1 / factors[i, 0] if j == i else 0
            for k in range(i + 1, min(i + LAGS, count)):
                total -= factors[k, k - i] * inverse[j, k]
            inverse[i, j] = inverse[j, i] = total


def fill_holes(double[::1] values, const double[::1] whitener, double[::1] by_lag):
    """Give each hole its likeliest value, in place. The first and last value must be known.

    `whitener` is the prediction-error filter. The covariances of the guesses' errors, for a unit
    error of prediction, are added up in `by_lag`.
    """
    cdef Py_ssize_t last = values.shape[0] - 1, count, i, j, lag
    cdef double[LAGS] precision
    cdef const Py_ssize_t[::1] holes = np.flatnonzero(np.isnan(values))
    count = holes.shape[0]
    if count == 0:
        return
    cdef double[:, ::1] factors = np.empty((count, LAGS)), covariance = np.empty((count, count))
    cdef double[::1] pulls = np.zeros(count)
    with nogil:
        for lag in range(LAGS):
            precision[lag] = 0
            for i in range(LAGS - lag):
                precision[lag] += whitener[i] * whitener[i + lag]
        factorise(precision, &holes[0], count, factors)
        invert(factors, count, covariance)
        for i in range(count):
            values[holes[i]] = 0
        for i in range(count):
            # The end values are repeated, so a hole near an end is guessed less well.
            for lag in range(1, LAGS):
                pulls[i] += precision[lag] * (values[max(holes[i] - lag, 0)]
                                              + values[min(holes[i] + lag, last)])
        for i in range(count):
            for j in range(count):
                values[holes[i]] -= covariance[i, j] * pulls[j]
                by_lag[holes[max(i, j)] - holes[min(i, j)]] += covariance[i, j]
