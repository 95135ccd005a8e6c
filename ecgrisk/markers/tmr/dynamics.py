"""How repolarisation follows the heart rate and the sympathetic rhythm: QT/RR slope and PRD."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgrisk.arrays import Bools, Floats, Floats32
from ecgrisk.beats.table import Beats
from ecgrisk.markers.method import Measurement, Unmeasurable
from ecgrisk.markers.repolarisation import Groups, ratio
from ecgrisk.markers.windows import row_medians

WINDOW_S = 30.0
_MIN_WINDOW_BEATS = 10
_MIN_WINDOWS = 8
_MIN_RR_SD_MS = 10.0
_MAX_QT_DEVIATION_MS = 80.0

_PRD_WINDOW_S = 300.0
_PRD_MIN_ANGLES = 120
_PRD_MEDIAN_BEATS = 10
_PRD_ANCHOR_BEATS = 9
_PRD_REACH_BEATS = 20


def add_qt_rr_slope(result: Measurement, beats: Beats, eligible: Bools) -> None:
    """Least squares of QT on RR, both as means over 30 s, since QT follows RR only slowly."""
    time_s = beats.time_s[eligible]
    windows = Groups.by(time_s // WINDOW_S)
    qt_ms = (beats.t_off - beats.qrs_on)[eligible] * (1000 / beats.fs_hz)
    qt_ms[np.abs(qt_ms - windows.median(qt_ms)[windows.of_item]) > _MAX_QT_DEVIATION_MS] = np.nan
    rr_ms = np.where(np.isnan(qt_ms), np.nan, beats.rr_ms[eligible])
    full = windows.count(qt_ms) >= _MIN_WINDOW_BEATS
    time_s, qt_ms, rr_ms = (windows.mean(values)[full] for values in (time_s, qt_ms, rr_ms))
    result.series = {"time_s": time_s, "rr_ms": rr_ms, "qt_ms": qt_ms}
    result.values["qt_rr_windows"] = len(time_s)
    if len(time_s) < _MIN_WINDOWS:
        raise Unmeasurable(f"fewer than {_MIN_WINDOWS} clean half minutes")
    if rr_ms.std() < _MIN_RR_SD_MS:
        raise Unmeasurable(f"the SD of the half minutes' RR is under {_MIN_RR_SD_MS:g} ms")
    result.values["qt_rr_slope"] = np.polyfit(rr_ms, qt_ms, 1)[0]


def add_prd(result: Measurement, time_s: Floats, t_vectors_mv: Floats32) -> None:
    """PRD by phase-rectified signal averaging, from T vectors of shape (leads, beats).

    A beat that is left out is NaN, so no angle spans a gap.
    """
    if len(t_vectors_mv) < 2:
        raise Unmeasurable("the T vector's direction needs two clean leads")
    vectors = t_vectors_mv.astype(np.float64)
    directions = ratio(vectors, np.linalg.norm(vectors, axis=0))
    chords = np.linalg.norm(np.diff(directions, prepend=np.nan), axis=0)
    angles_deg = np.degrees(2 * np.arcsin(np.minimum(chords / 2, 1)))
    windows = Groups.by(time_s // _PRD_WINDOW_S)
    parts = np.split(angles_deg, windows.bounds[1:-1])
    full = np.flatnonzero(windows.count(angles_deg) >= _PRD_MIN_ANGLES)
    swings_deg = np.array([_rectified_swing(parts[window]) for window in full])
    swings_deg = swings_deg[~np.isnan(swings_deg)]
    result.values["prd_windows"] = len(swings_deg)
    if not len(swings_deg):
        raise Unmeasurable(
            f"no 5 minutes hold {_PRD_MIN_ANGLES} pairs of clean sinus beats in runs"
        )
    if np.nanmedian(angles_deg) < 1e-4 and _are_copies(vectors):
        raise Unmeasurable("the leads are copies of one another, so the T vector cannot turn")
    result.values["prd"] = float(np.median(swings_deg))


def _are_copies(vectors: Floats) -> bool:
    return bool(np.linalg.matrix_rank(vectors[:, ~np.isnan(vectors[0])], rtol=1e-5) < 2)


def _rectified_swing(angles_deg: Floats) -> float:
    """Peak to peak of the angles' mean course around the beats at which they are rising."""
    medians = row_medians(sliding_window_view(angles_deg, _PRD_MEDIAN_BEATS))
    missing = np.isnan(angles_deg[_PRD_MEDIAN_BEATS // 2 :][: len(medians)])
    present = sliding_window_view(np.where(missing, 0.0, 1.0), 2 * _PRD_REACH_BEATS)
    courses = sliding_window_view(np.where(missing, 0.0, medians), 2 * _PRD_REACH_BEATS)
    before, after = (
        ratio(courses[:, side].sum(axis=1), present[:, side].sum(axis=1) * enough)
        for start in (_PRD_REACH_BEATS - _PRD_ANCHOR_BEATS, _PRD_REACH_BEATS)
        for side in [slice(start, start + _PRD_ANCHOR_BEATS)]
        for enough in [present[:, side].mean(axis=1) > 0.5]
    )
    anchors = after > before
    if anchors.sum() < _PRD_REACH_BEATS:
        return np.nan
    return float(np.ptp(ratio(anchors @ courses, anchors @ present)))
