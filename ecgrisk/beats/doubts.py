"""Signs that the recording is not what it seems. They prove nothing, so they only warn."""

import numpy as np

from ecgrisk.beats.probes import median_of_known, read_around, spread
from ecgrisk.beats.table import Beats
from ecgrisk.beats.units import PLAUSIBLE_QRS_MV, qrs_heights
from ecgrisk.signal.arrays import Array, Bools, median
from ecgrisk.signal.ecg import Ecg
from ecgrisk.signal.series import running_mean

_WIDEST_CONDUCTED_MS = 190
_STEADY_SD_MS = 2.0
_STEADY_REACH = 15
_FASTEST_BASE_RR_MS = 650
"""Base rates end at 90 a minute. Above that, a sinus node can be as steady as a clock."""
_LEAST_SHARE = 0.1
_FEWEST_BEATS = 100

_PROBED_ANNOTATIONS, _FEWEST_ANNOTATIONS = 100, 8
_ON_QRS_S, _AROUND_QRS_S, _SLOPE_S = 0.08, 0.6, 0.02
_LEAST_OF_QRS_SLOPE = 0.35
"""An annotation is on a QRS if so steep a slope is near. P and T waves are far gentler."""
_MOST_OFF_QRS = 0.2

_USUAL_MS = {"PR": 160, "QRS": 95, "QT": 400}
_LIKELY_SCALE, _EACH_SCALE = (0.68, 1.36), (0.9, 1.1)
"""Of the usual durations, taken together and singly. Disease lengthens one or two of them."""
_LONGEST_BLOCKED_QT_MS = 570
"""AV block with bundle branch block lengthens all three, but seldom the QT beyond this."""
_FEWEST_TIMED = 5

_LASTING_S, _BRIEFEST_S = 300, 45
"""A change lasts if the old shape stays away for the first, or to the end but for the second."""
_MOST_STRAYS = 0.03
_OTHER_CONDUCTION_MS = 20
"""Moving an electrode changes the QRS's shape, but hardly its duration."""
_MOST_NAMED = 5


def doubts(ecg: Ecg, beats: Beats, *, reviewed: bool = False) -> list[str]:
    """Every warning of `delineate`. `reviewed` says that the beats came from annotations."""
    found = _fibrillation_notes(beats)
    # Without a signal, intervals are whole samples and a calm heart can look like a clock.
    if not ecg.n_leads or not len(beats):
        return found
    # Misplaced beats would also show the signs of every other fault.
    if reviewed and (misplaced := annotation_doubts(ecg, beats)):
        return found + misplaced
    found += unit_doubts(ecg, beats) + lead_change_doubts(beats)
    found += (wrong_rate := rate_doubts(beats))
    # Behind a P wave, a QRS that is as overlong as the other waves is no sign of pacing.
    return (
        found if wrong_rate and "PR" in wave_durations_ms(beats) else found + pacing_doubts(beats)
    )


def _fibrillation_notes(beats: Beats) -> list[str]:
    if not len(episodes_s := beats.vf_episodes / beats.fs_hz):
        return []
    return [
        f"{np.diff(episodes_s).sum():.0f} s of ventricular fibrillation or flutter, first at "
        f"{_clock(episodes_s[0, 0])}, give no intervals or shapes"
    ]


def annotation_doubts(ecg: Ecg, beats: Beats) -> list[str]:
    """Annotations that are late, drift, or belong to another rate or recording."""
    r = spread(beats.r[(beats.label != "Q") | beats.paced], _PROBED_ANNOTATIONS)
    cuts_mv = read_around(ecg, r, _AROUND_QRS_S, _AROUND_QRS_S)
    lag, reach = max(1, round(_SLOPE_S * ecg.fs_hz)), round(_ON_QRS_S * ecg.fs_hz)
    slopes = np.abs(cuts_mv[:, :, lag:] - cuts_mv[:, :, :-lag])
    slopes = slopes[~np.isnan(slopes).any(axis=2).all(axis=1)]
    if len(slopes) < _FEWEST_ANNOTATIONS:
        return []
    steepest, floor = (median_of_known(of(slopes, axis=2)) for of in (np.max, np.median))
    # Noise is steep everywhere, so only leads whose QRS stands out are asked.
    clearness = steepest / (floor + 0.01 * steepest + 1e-30)
    asked = clearness >= 0.5 * clearness.max()
    middle = slopes.shape[2] // 2
    near = slopes[:, :, middle - reach : middle + reach + 1].max(axis=2)
    off = 1 - np.mean((near >= _LEAST_OF_QRS_SLOPE * steepest)[:, asked].any(axis=1))
    if off <= _MOST_OFF_QRS:
        return []
    return [
        f"about {round(off, 1):.0%} of the annotations do not lie on the QRS complexes: they may "
        "be shifted, or belong to another sampling rate or recording"
    ]


def unit_doubts(ecg: Ecg, beats: Beats) -> list[str]:
    """A header that confuses µV, mV and V would scale every marker in µV by a thousand."""
    heights = qrs_heights(ecg, beats)
    if heights.in_other_unit.any():
        return [
            f"the QRS in lead {ecg.lead_names[lead]} is {heights.mv[lead]:.4g} mV, so its units "
            "may be wrong; no marker is measured on it"
            for lead in np.flatnonzero(heights.in_other_unit)
        ]
    qrs_mv = heights.mv.max()
    if 0 < qrs_mv < PLAUSIBLE_QRS_MV[0] or qrs_mv > PLAUSIBLE_QRS_MV[1]:
        return [f"the tallest lead's QRS is {qrs_mv:.4g} mV, so the file's units may be wrong"]
    return []


def wave_durations_ms(beats: Beats) -> dict[str, float]:
    """The medians over the normal beats, of the waves that enough of them have."""
    timed = np.flatnonzero((beats.label == "N") & ~beats.after_gap)
    onset = beats.qrs_on[timed]
    spans = {
        "PR": onset - beats.p_on[timed],
        "QRS": beats.qrs_off[timed] - onset,
        "QT": beats.t_off[timed] - onset,
    }
    known = {name: span[np.isfinite(span)] for name, span in spans.items()}
    return {
        name: median(span) * 1000 / beats.fs_hz
        for name, span in known.items()
        if len(span) >= max(_FEWEST_TIMED, len(timed) / 4)
    }


def rate_doubts(beats: Beats) -> list[str]:
    """A wrong sampling rate stretches or shrinks every wave alike."""
    durations_ms = wave_durations_ms(beats)
    scales = np.array([durations_ms[name] / _USUAL_MS[name] for name in durations_ms])
    if len(scales) < 2:
        return []
    scale = np.exp(np.log(scales).mean())
    long = scale > _LIKELY_SCALE[1] and scales.min() > _EACH_SCALE[1]
    long = long and durations_ms.get("QT", np.inf) > _LONGEST_BLOCKED_QT_MS
    if not (long or (scale < _LIKELY_SCALE[0] and scales.max() < _EACH_SCALE[0])):
        return []
    listed = ", ".join(f"{name} {ms:.0f} ms" for name, ms in durations_ms.items())
    return [
        f"the waves are unusually {'long' if long else 'short'} for an adult heart "
        f"({listed}), so either the heart is very abnormal or "
        f"the sampling rate of {beats.fs_hz:g} Hz is wrong"
    ]


def lead_change_doubts(beats: Beats) -> list[str]:
    """Moments at which the usual beat takes another shape of the same duration, and keeps it."""
    usual = (beats.label == "N") | (beats.label == "S") | beats.paced
    usual &= beats.usable & (beats.paced == (2 * beats.paced.sum() > usual.sum()))
    time_s, shape = beats.time_s[usual], beats.shape[usual]
    qrs_ms = (beats.qrs_off - beats.qrs_on)[usual] * (1000 / beats.fs_hz)
    changes_s: list[float] = []
    for first in _first_after_absence(time_s, shape):
        start, stop = np.searchsorted(
            time_s, [time_s[first - 1] - _LASTING_S, time_s[first] + _LASTING_S]
        )
        sides = slice(start, first), slice(first, stop)
        if min(np.ptp(time_s[side]) for side in sides) < _BRIEFEST_S:
            continue
        before, after = (
            np.bincount(shape[side], minlength=shape.max() + 1) / len(shape[side]) for side in sides
        )
        widening_ms = np.subtract(*(median_of_known(qrs_ms[side]) for side in sides))
        is_new = not changes_s or time_s[first] - changes_s[-1] > _BRIEFEST_S
        if is_new and np.minimum(before, after).sum() < _MOST_STRAYS:
            changes_s += [time_s[first]] * int(abs(widening_ms) < _OTHER_CONDUCTION_MS)
    if not changes_s:
        return []
    times = ", ".join(map(_clock, changes_s[:_MOST_NAMED]))
    more = f" and {len(changes_s) - _MOST_NAMED} more times" * (len(changes_s) > _MOST_NAMED)
    return [
        f"the leads change abruptly and lastingly at {times}{more} from the start, as when "
        "electrodes are swapped or moved; no marker compares beats across a change"
    ]


def _first_after_absence(time_s: Array, shape: Array) -> Array:
    """The beats that open a run of one shape, which ran for none of the last minutes."""
    run = 8
    starts = np.flatnonzero(np.diff(shape, prepend=-1))
    stops = np.r_[starts[1:], len(shape)]
    starts, stops = starts[stops - starts >= run], stops[stops - starts >= run]
    order = np.argsort(shape[starts], kind="stable")
    starts, stops = starts[order], stops[order]
    recent = time_s[starts[1:]] - time_s[stops[:-1] - 1] < _BRIEFEST_S
    opens = starts[np.r_[True, ~recent | (np.diff(shape[starts]) != 0)][: len(starts)]]
    return np.sort(opens[opens > 0])


def _clock(seconds: float) -> str:
    whole = round(seconds)
    return f"{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}"


def pacing_doubts(beats: Beats) -> list[str]:
    """A warning for each sign that many of the normal beats show."""
    normal = beats.label == "N"
    qrs_ms = (beats.qrs_off - beats.qrs_on) * (1000 / beats.fs_hz)
    signs = {
        f"have a QRS of over {_WIDEST_CONDUCTED_MS} ms": qrs_ms > _WIDEST_CONDUCTED_MS,
        "come at a fixed rate": _at_fixed_rate(beats),
    }
    counts = {sign: np.count_nonzero(shown & normal) for sign, shown in signs.items()}
    return [
        f"{count / normal.sum():.0%} of the normal beats {sign}, and may be paced"
        for sign, count in counts.items()
        if count >= max(_FEWEST_BEATS, _LEAST_SHARE * normal.sum())
    ]


def _at_fixed_rate(beats: Beats) -> Bools:
    rr_ms = np.nan_to_num(beats.rr_ms)
    mean_ms = running_mean(rr_ms, _STEADY_REACH)
    variance_ms2 = running_mean(rr_ms**2, _STEADY_REACH) - mean_ms**2
    steady: Bools = (variance_ms2 < _STEADY_SD_MS**2) & (mean_ms > _FASTEST_BASE_RR_MS)
    return steady
