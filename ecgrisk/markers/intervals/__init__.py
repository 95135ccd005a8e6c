"""PR, QRS, QT, T peak to end and corrected QT, from the wave marks. It reads no signal.

`series` has a row per half minute. `ecgrisk.intervals` lists its columns and the keys of `details`.
"""

from functools import partial

import numpy as np

from ecgrisk.beats.table import Beats, has_label
from ecgrisk.markers.hourly import add_hourly
from ecgrisk.markers.intervals.curve import WINDOW_S, fit_curve
from ecgrisk.markers.intervals.durations import MARKS, durations_ms, measured_beats, tick_median
from ecgrisk.markers.intervals.settings import IntervalsSettings
from ecgrisk.markers.intervals.text import REFERENCES, describe
from ecgrisk.markers.leads import require_signal
from ecgrisk.markers.method import Marker, Measurement, Method, Unmeasurable
from ecgrisk.markers.qt_lag import fit_qt_lag
from ecgrisk.markers.repolarisation import Groups
from ecgrisk.markers.selection import add_share, share_marker
from ecgrisk.markers.windows import percentile
from ecgrisk.signal.arrays import Bools, Floats, median
from ecgrisk.signal.ecg import Ecg

_WIDE_QRS_MS = 120.0
_LONG_QTC_MS = 450.0
MARKERS = (
    Marker("pr_ms", "PR interval", "ms"),
    Marker("qrs_ms", "QRS duration", "ms", "high", cutoff=_WIDE_QRS_MS),
    Marker("qt_ms", "QT interval", "ms"),
    Marker("tpe_ms", "T peak to end", "ms", "high"),
    Marker("qtc_ms", "QTc, Fridericia", "ms", "high", _LONG_QTC_MS, source="Fridericia, 1920"),
    Marker("qtc_bazett_ms", "QTc, Bazett", "ms", "high", _LONG_QTC_MS, source="Bazett, 1920"),
    Marker("qtc_individual_ms", "QTc, individual", "ms", "high", _LONG_QTC_MS),
    Marker("qt_lag_s", "Time constant of QT's lag behind the rate", "s"),
    Marker("intervals_rr_ms", "RR that QT is corrected with", "ms"),
    Marker("intervals_beats", "Beats behind the intervals"),
    share_marker("intervals", "the intervals"),
)
HOURLY = (*MARKS, "qtc_ms")
_NAMES = tuple(marker.name for marker in MARKERS)
_ROOTS = {"qtc_ms": 3, "qtc_bazett_ms": 2}
"""Each formula divides QT by this root of RR."""
_QTC = (*_ROOTS, "qtc_individual_ms")
_MIN_MARKED = 0.5
"""A wave that is marked in fewer of the beats is too faint, or not the beats' own."""
_MAX_PR_SPREAD_MS = 50.0
"""Between the quartiles. Conduction follows the rate and the vagus by less."""
_MAX_QTC_SPREAD_MS = 35.0
"""Between the quartiles of the half minutes. Day and night differ by about half of it."""
_HOUR_BEATS = 100
_WINDOW_BEATS = 8
"""Half of a half minute's beats at 32 a minute."""
_CURVE_POINTS = 32


def measure(ecg: Ecg, beats: Beats, settings: IntervalsSettings) -> Measurement:
    result = Measurement()
    with result.attempt(*_NAMES):
        require_signal(ecg, beats)
        used, doubt = measured_beats(beats, settings.min_beats)
        result.values["intervals_beats"] = used.sum()
        add_share(result, "intervals", beats, used, *_NAMES)
        if doubt:
            result.doubt(doubt, *_NAMES)
        with result.attempt("pr_ms"):
            _add_pr(result, beats, used, settings)
        for name in ("qrs_ms", "tpe_ms"):
            with result.attempt(name):
                _add_median(result, name, beats, used, settings)
        _add_qtc(result, beats, _add_median(result, "qt_ms", beats, used, settings), settings)
        if (result.values["qrs_ms"] or 0) >= _WIDE_QRS_MS:
            result.doubt("the wide QRS lengthens it", *_QTC)
    return result


def _add_median(
    result: Measurement, name: str, beats: Beats, used: Bools, settings: IntervalsSettings
) -> Floats:
    """Returns each beat's interval."""
    each_ms = durations_ms(beats, name, used)
    marked_ms, total = each_ms[~np.isnan(each_ms)], np.count_nonzero(used)
    wave = {"pr_ms": "P wave", "qrs_ms": "QRS"}.get(name, "T wave")
    reason = f"the {wave} was marked in only {len(marked_ms)} of {total} beats"
    if len(marked_ms) < max(settings.min_beats, _MIN_MARKED * total):
        raise Unmeasurable(reason)
    in_ticks = partial(tick_median, tick_ms=1000 / beats.fs_hz)
    result.values[name] = in_ticks(marked_ms)
    add_hourly(result, name, beats.time_s, each_ms, in_ticks, _HOUR_BEATS)
    return each_ms


def _add_pr(result: Measurement, beats: Beats, used: Bools, settings: IntervalsSettings) -> None:
    conducted = used & ~beats.af & has_label(beats.label, "N")
    if conducted.sum() < settings.min_beats:
        raise Unmeasurable("needs conducted beats outside AF")
    pr_ms = _add_median(result, "pr_ms", beats, conducted, settings)
    if percentile(pr_ms, 75) - percentile(pr_ms, 25) > _MAX_PR_SPREAD_MS:
        result.doubt("it varies widely, as in AV block or with uncertain P waves", "pr_ms")


def _add_qtc(result: Measurement, beats: Beats, qt_ms: Floats, settings: IntervalsSettings) -> None:
    lag = fit_qt_lag(beats, qt_ms)
    rr_ms = lag.rr_ms if settings.qt_lag else beats.rr_ms
    paired = ~np.isnan(qt_ms + rr_ms)
    if not paired.any():
        raise Unmeasurable("no two beats in a row were found")
    result.values["intervals_rr_ms"] = median(rr_ms[paired])
    for name, root in _ROOTS.items():
        qtc_ms = qt_ms / (rr_ms / 1000) ** (1 / root)
        result.values[name] = median(qtc_ms[paired])
        if name in HOURLY:
            add_hourly(result, name, beats.time_s, qtc_ms, median, _HOUR_BEATS)
    with result.attempt("qtc_individual_ms", "qt_lag_s"):
        fitted = paired & lag.settled if settings.qt_lag else paired
        result.series = _half_minutes(beats.time_s[fitted], rr_ms[fitted], qt_ms[fitted])
        _doubt_unsteady_qt(result)
        curve = fit_curve(result.series["rr_ms"], result.series["qt_ms"])
        result.values["qtc_individual_ms"] = curve.qtc_ms
        if doubt := curve.doubt(float(np.median(result.series["rr_ms"]))):
            result.doubt(doubt, "qtc_individual_ms")
        reach_ms = np.append(result.series["rr_ms"], 1000)
        curve_rr_ms = np.linspace(reach_ms.min(), reach_ms.max(), _CURVE_POINTS)
        result.details |= {"curve_rr_ms": curve_rr_ms, "curve_qt_ms": curve.qt_ms(curve_rr_ms)}
        if not lag.fitted:
            raise Unmeasurable("needs more minutes of clean beats")
        result.values["qt_lag_s"] = lag.lag_s


def _doubt_unsteady_qt(result: Measurement) -> None:
    """The end of a low or biphasic T wave may be marked on either lobe, and the median on none."""
    qtc_ms = result.series["qt_ms"] / np.cbrt(result.series["rr_ms"] / 1000)
    if len(qtc_ms):
        low_ms, high_ms = percentile(qtc_ms, 25), percentile(qtc_ms, 75)
        if high_ms - low_ms > _MAX_QTC_SPREAD_MS:
            reason = f"QTc has quartiles of {low_ms:.0f} and {high_ms:.0f} ms, so check the T end"
            result.doubt(reason, "qt_ms", "tpe_ms", *_QTC)


def _half_minutes(time_s: Floats, rr_ms: Floats, qt_ms: Floats) -> dict[str, Floats]:
    windows = Groups.by_time(time_s, WINDOW_S)
    full = np.diff(windows.bounds) >= _WINDOW_BEATS
    columns = {"time_s": time_s, "rr_ms": rr_ms, "qt_ms": qt_ms}
    return {name: windows.mean(column)[full] for name, column in columns.items()}


METHOD = Method(
    version=1,
    settings=IntervalsSettings,
    markers=MARKERS,
    measure=measure,
    describe=describe,
    references=REFERENCES,
    hourly=HOURLY,
)
