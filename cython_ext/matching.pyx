"""Steps that place one beat, or compare it with a few others."""

import numpy as np

from libc.math cimport INFINITY, sqrtf
from libc.stdint cimport int64_t

cdef extern from "short_rows.h" nogil:
    float dot(const float *x, const float *y, Py_ssize_t count)

cdef float TINY = 1e-20


cdef inline float larger(float a, float b) noexcept nogil:
    return a if a > b else b


cdef inline float smaller(float a, float b) noexcept nogil:
    return a if a < b else b


include "check.pxi"


def centres_of_mass(const float[:, ::1] masses, const int64_t[::1] offsets, float reach, float most):
    """For each column, the mean of `offsets` under a parabola that ends `reach` from that mean.

    It takes three steps from 0, and goes no farther than `most`.
    """
    cdef Py_ssize_t count = masses.shape[1], row, k
    cdef float offset, mass
    cdef const float *given
    check(masses.shape[0] == offsets.shape[0])
    work = np.zeros((3, count + 1), np.float32)
    cdef float[:, ::1] rows = work
    cdef float *shift = &rows[0, 0]
    cdef float *moment = &rows[1, 0]
    cdef float *total = &rows[2, 0]
    for _ in range(3 if count else 0):
        for row in range(masses.shape[0]):
            offset, given = offsets[row], &masses[row, 0]
            for k in range(count):
                mass = reach * reach - (offset - shift[k]) * (offset - shift[k])
                mass = given[k] * (mass * (mass > 0))
                moment[k] += offset * mass
                total[k] += mass
        for k in range(count):
            shift[k] = smaller(larger(moment[k] / (total[k] + TINY), -most), most)
            moment[k] = total[k] = 0
    return work[0, :count]


def first_to_fit(const float[:, ::1] matches, float enough):
    """Each column's first row that reaches `enough`, or else its best; and the match there."""
    cdef Py_ssize_t row, k, best
    found = np.empty(matches.shape[1], np.int64), np.empty(matches.shape[1], np.float32)
    cdef int64_t[::1] rows = found[0]
    cdef float[::1] match = found[1]
    check(matches.shape[0] > 0)
    for k in range(matches.shape[1]):
        best, row = 0, 1
        while row < matches.shape[0] and matches[best, k] < enough:
            best = row if matches[row, k] > matches[best, k] else best
            row += 1
        rows[k], match[k] = best, matches[best, k]
    return found


cdef inline void rank(float *highest, float value) noexcept nogil:
    """Keep the three highest, in falling order."""
    highest[2] = larger(highest[2], smaller(highest[1], value))
    highest[1] = larger(highest[1], smaller(highest[0], value))
    highest[0] = larger(highest[0], value)


def resemblances(const float[:, :, ::1] waves, const int64_t[:, ::1] which, const float[:, ::1] weights):
    """Correlations of wave which[0] with which[1:], out of `waves` of shape (leads, waves, ticks).

    Shape (5, cases). Over the leads by weight: the highest, the third highest and the third lowest.
    Then the third highest in the best lead that has weight, or 0 for a lead without; and over the
    leads, the mean between the first half of the others and the second.
    """
    cdef Py_ssize_t leads = waves.shape[0], ticks = waves.shape[2], others = which.shape[0] - 1
    cdef Py_ssize_t half = others // 2, case, lead, k, own, one, other
    cdef float match, weight, best_lead, mutual
    cdef float[3] highest, lowest
    check(leads == weights.shape[0] and which.shape[1] == weights.shape[1] and others >= 3)
    if which.shape[1] and not 0 <= np.min(which) <= np.max(which) < waves.shape[1]:
        raise IndexError("there is no such wave")
    result = np.empty((5, which.shape[1]), np.float32)
    cdef float[:, ::1] out = result, gains = np.empty((leads, waves.shape[1]), np.float32)
    cdef float[::1] pooled = np.empty(others, np.float32)
    with nogil:
        for lead in range(leads):
            for k in range(waves.shape[1]):
                gains[lead, k] = 1 / sqrtf(dot(&waves[lead, k, 0], &waves[lead, k, 0], ticks) + <float>1e-30)
        for case in range(which.shape[1]):
            own, best_lead, mutual = which[0, case], -INFINITY, 0
            for k in range(others):
                pooled[k] = 0
            for lead in range(leads):
                weight = weights[lead, case]
                highest[0] = highest[1] = highest[2] = -INFINITY
                for k in range(others):
                    other = which[1 + k, case]
                    match = dot(&waves[lead, own, 0], &waves[lead, other, 0], ticks)
                    match = match * gains[lead, own] * gains[lead, other]
                    pooled[k] += weight * match
                    rank(highest, match)
                best_lead = larger(best_lead, highest[2] if weight > 0 else 0)
                for k in range(half):
                    one, other = which[1 + k, case], which[1 + half + k, case]
                    match = dot(&waves[lead, one, 0], &waves[lead, other, 0], ticks)
                    mutual += weight * (match * gains[lead, one] * gains[lead, other])
            highest[0] = highest[1] = highest[2] = lowest[0] = lowest[1] = lowest[2] = -INFINITY
            for k in range(others):
                rank(highest, pooled[k])
                rank(lowest, -pooled[k])
            out[0, case], out[1, case], out[2, case] = highest[0], highest[2], -lowest[2]
            out[3, case], out[4, case] = best_lead, mutual / half
    return result
