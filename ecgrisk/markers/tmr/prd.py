"""Periodic repolarisation dynamics: the slow rhythm in how far the T vector turns at each beat."""

import numpy as np

from ecgrisk._kernels.courses import course_sums
from ecgrisk.beats.table import Beats
from ecgrisk.markers.hourly import add_hourly
from ecgrisk.markers.method import Measurement, Unmeasurable
from ecgrisk.markers.repolarisation import Groups, ratio
from ecgrisk.markers.windows import percentile, running_median
from ecgrisk.signal.arrays import Bools, Floats, Floats32, median

_HOUR_WINDOWS = 3
"""An hour with fewer windows has no PRD of its own."""
_WINDOW_S = 300.0
_MIN_ANGLES = 120
"""Two minutes of beats: several cycles of the rhythm below 0.1 Hz that PRD measures."""
_LEAST_DEG = 1e-3
"""A smaller typical angle is rounding error: the leads are copies of one another."""
_MOST_DEG = 15.0
"""A typical angle this large means that the T wave is flat and noise sets its direction."""
_MEDIAN_BEATS = 10
"""The running median that takes out breathing and single bad beats."""
_ANCHOR_BEATS = 9
"""An anchor is a beat where the mean of this many angles exceeds that of as many before it."""
_REACH_BEATS = 20
"""The angles are averaged over this many beats on each side of the anchors."""


def add_prd(result: Measurement, beats: Beats, t_vectors_mv: Floats32) -> Bools:
    """PRD by phase-rectified signal averaging, from T vectors of shape (leads, beats).

    A beat that is left out is NaN, so no angle spans a gap. Returns the beats of the windows that
    count.
    """
    angles_deg = _angles_deg(t_vectors_mv)
    windows = Groups.by_time(beats.time_s, _WINDOW_S)
    full = windows.count(angles_deg) >= _MIN_ANGLES
    typical_deg = windows.median(angles_deg)
    if full.any() and median(typical_deg[full]) < _LEAST_DEG:
        raise Unmeasurable("the T vector does not turn: the leads may be copies of one another")
    steady = full & (typical_deg <= _MOST_DEG)
    if full.any() and not steady.any():
        raise Unmeasurable("the T wave is too flat, for its noise, to have a direction")
    swings_deg = np.where(steady, _rectified_swings(angles_deg, beats.after_gap, windows), np.nan)
    known = ~np.isnan(swings_deg)
    result.values["prd_windows"] = int(known.sum())
    if not known.any():
        raise Unmeasurable(f"no 5 minutes hold {_MIN_ANGLES} clean sinus beats in runs")
    result.values["prd"] = median(swings_deg[known])
    time_s = beats.time_s[windows.bounds[:-1]]
    add_hourly(result, "prd", time_s, swings_deg, median, _HOUR_WINDOWS)
    counted: Bools = known[windows.of_item]
    return counted


def prd_floor_deg(beats: Beats, t_vectors_mv: Floats32) -> float:
    """PRD of a heart that does not vary, over every window that has vectors."""
    windows = Groups.by_time(beats.time_s, _WINDOW_S)
    inside = np.flatnonzero((windows.count(t_vectors_mv[0]) > 0)[windows.of_item])
    jumps = np.diff(inside, prepend=-2) > 1
    angles_deg = np.where(jumps, np.nan, _angles_deg(t_vectors_mv.take(inside, axis=1)))
    after_gap = beats.after_gap[inside] | jumps
    swings_deg = _rectified_swings(angles_deg, after_gap, Groups.by(windows.of_item[inside]))
    # Without any noise the angles never rise, and no window has a swing.
    return 0.0 if np.isnan(swings_deg).all() else percentile(swings_deg, 50)


def _angles_deg(t_vectors_mv: Floats32) -> Floats:
    # A lead at a time, since twelve at once would not fit the cache.
    lengths = np.sqrt(sum(np.square(lead_mv, dtype=np.float64) for lead_mv in t_vectors_mv))
    scales = ratio(np.ones(1), lengths)
    squares = sum(np.diff(lead_mv * scales) ** 2 for lead_mv in t_vectors_mv)
    chords = np.append(np.nan, np.sqrt(squares))[: len(lengths)]
    angles_deg: Floats = np.degrees(2 * np.arcsin(np.minimum(chords / 2, 1)))
    return angles_deg


def _rectified_swings(angles_deg: Floats, after_gap: Bools, windows: Groups) -> Floats:
    """For each window, peak to peak of the angles' mean course around the beats where they rise."""
    reach, span = _REACH_BEATS, _ANCHOR_BEATS
    medians = running_median(angles_deg, after_gap, _MEDIAN_BEATS, _MEDIAN_BEATS // 2)
    places = np.arange(len(medians)) + (np.cumsum(after_gap) + 1) * reach
    spaced = np.zeros((places[-1] + reach, 2))
    known = ~np.isnan(medians)
    spaced[:, 0][places], spaced[:, 1][places] = np.where(known, medians, 0), known
    sums, counts = (np.convolve(column, np.ones(span), "valid") for column in spaced.T)
    means = ratio(sums, counts * (counts > span / 2))
    # Running medians repeat, so the two means often tie; rounding must not make that a rise.
    anchors = np.flatnonzero(means[places] > means[places - span] * (1 + 1e-9))
    bounds = np.searchsorted(anchors, windows.bounds)
    totals = course_sums(spaced.ravel(), 2 * (places[anchors] - reach), bounds, 4 * reach)
    swings_deg = np.ptp(ratio(totals[:, ::2], totals[:, 1::2]), axis=1)
    return np.where(np.diff(bounds) >= reach, swings_deg, np.nan)
