"""Ventricular pacing that no single beat proves: faint or blurred spikes, or a device's clock."""

import numpy as np

from ecgrisk.beats.findings import TRAITS, Findings
from ecgrisk.beats.probes import median_of_known, read_around, spread
from ecgrisk.signal.arrays import Array, Floats, Floats32, median
from ecgrisk.signal.ecg import Ecg
from ecgrisk.signal.series import running_quantile, shifted

_MOST_FAMILIES, _FEWEST_BEATS, _PROBED_BEATS = 6, 8, 21
_EARLIEST = 0.85
"""Of the intervals nearby. A pacemaker waits its turn, unlike most ventricular foci."""
_SHORTEST_RR_S = 0.42
_BEFORE_S, _AFTER_S = 0.26, 0.4
_SPIKE_FROM_S, _SPIKE_TO_S = -0.19, 0.02
"""Around the fiducial point, which may lie on the spike or late in the QRS."""
_SPIKE_HALF_S, _ALONE_S = 0.014, 0.06
_QUIET, _BEGUN, _WIDE = 0.15, 0.35, 0.4
"""Before a spike the signal moves by less than the first share of the QRS's height, and within
_BEGUN_S by more than the second. After _WIDE_S it still has the third of its steepest slope."""
_BEGUN_S, _WIDE_S, _ENDED_S = 0.11, 0.085, 0.17
_T_WAVE_S, _LEAST_T_WAVE = (0.22, 0.38), 0.1
"""A T wave follows. Otherwise the spike is a very narrow QRS, and the wide wave its T wave."""
_SHARP_HZ = 190
_CLEAR_SPIKE, _CLEAR_BLURRED_SPIKE = 3.5, 4.0
"""Times the bends around it. Under _SHARP_HZ, the tip of an r wave can look like a spike."""
_LIKELY_SPIKE, _STEADY, _NO_P_WAVE = 2.0, 0.02, 0.3
"""This is enough for a steady rhythm without P waves."""
_FAINT_SPIKE, _SOME_SPIKED = 1.2, 0.05
"""This is enough if so many of the family's beats show a spike of their own."""
_BASE_RR_S = (0.65, 1.25)
_CLOCK_S, _CLOCKED_SHARE, _FEWEST_CLOCKED = 0.004, 0.7, 300
_PACED_SLOWNESS = 0.6
"""As wide as a left bundle branch block, on the scale of `morphology`."""
_PACEMAKER_SHARE = 0.02


def with_paced_families(ecg: Ecg, found: Findings) -> Findings:
    """Every beat of a paced family is paced. Beside them, so is any beat that has a spike."""
    rr_s = np.diff(found.time_s, prepend=found.time_s[0] - 1)
    timing = rr_s / running_quantile(rr_s, 7)
    sizes = np.bincount(found.family + 1)[1:]
    paced = found.paced.copy()
    for family in np.argsort(-sizes, kind="stable")[:_MOST_FAMILIES]:
        members = found.family == family
        clean = np.flatnonzero(members & (found.clean_leads > 0))
        if len(clean) < _FEWEST_BEATS:
            continue
        probes = spread(clean, _PROBED_BEATS)
        if median(timing[probes]) < _EARLIEST or median(rr_s[probes]) < _SHORTEST_RR_S:
            continue
        cuts_mv = read_around(ecg, found.time_s[probes] * ecg.fs_hz, _BEFORE_S, _AFTER_S)
        needed = _CLEAR_SPIKE if ecg.fs_hz >= _SHARP_HZ else _CLEAR_BLURRED_SPIKE
        traits = dict(zip(TRAITS, found.signal[:, probes].mean(axis=1, dtype=float), strict=False))
        steady = median(np.abs(timing[probes] - 1)) < _STEADY
        if ecg.fs_hz >= _SHARP_HZ and steady and traits["p_repeats"] < _NO_P_WAVE:
            needed = _LIKELY_SPIKE
        if ecg.fs_hz >= _SHARP_HZ and found.spiked[members].mean() > _SOME_SPIKED:
            needed = _FAINT_SPIKE
        if spike_clearness(cuts_mv, ecg.fs_hz) > needed or (
            traits["slowness"] > _PACED_SLOWNESS and _keeps_a_clock(rr_s[members])
        ):
            paced |= members
    if paced.mean() > _PACEMAKER_SHARE:
        paced |= found.spiked
    return found._replace(paced=paced)


def _keeps_a_clock(rr_s: Floats) -> bool:
    """Even a failing sinus node drifts by more than this within minutes."""
    usual_s = median(rr_s)
    clocked = np.count_nonzero(np.abs(rr_s - usual_s) < _CLOCK_S)
    is_base_rate = _BASE_RR_S[0] < usual_s < _BASE_RR_S[1]
    return bool(is_base_rate and clocked >= max(_FEWEST_CLOCKED, _CLOCKED_SHARE * len(rr_s)))


def spike_clearness(cuts_mv: Floats32, fs_hz: float) -> float:
    """How many times a bend that opens a wide QRS exceeds those around it, in the best lead.

    The cuts have shape (beats, leads, samples). The median over them leaves little noise.
    """

    def samples(seconds: float) -> int:
        return round(seconds * fs_hz)

    cuts_mv = cuts_mv - cuts_mv.mean(axis=2, keepdims=True)
    median_mv = median_of_known(cuts_mv)
    height_mv = np.ptp(median_mv[:, : samples(_BEFORE_S + _ENDED_S)], axis=1)
    live = height_mv > 4 * median_of_known(np.abs(cuts_mv - median_mv).mean(axis=2))
    if not live.any():
        return 0
    cuts, wave = (values[..., live, :] / height_mv[live, None] for values in (cuts_mv, median_mv))
    lag, core = max(1, samples(0.004)), samples(_SPIKE_HALF_S) + 1
    slopes = np.abs(shifted(wave, samples(0.01)) - shifted(wave, -samples(0.01)))
    at = samples(_BEFORE_S) + np.arange(samples(_SPIKE_FROM_S), samples(_SPIKE_TO_S))

    def during(values: Array, first: int, last: int) -> Array:
        """Shape (leads, offsets, places)."""
        return values.take(at + np.arange(first, last + 1)[:, None], axis=1, mode="clip")

    late, steepest = (
        during(slopes, first, samples(_ENDED_S)).max(axis=1) for first in (samples(_WIDE_S), core)
    )
    opens = np.ptp(during(wave, -samples(0.05), -core), axis=1).mean(axis=0) < _QUIET
    opens &= np.ptp(during(wave, core, samples(_BEGUN_S)), axis=1).mean(axis=0) > _BEGUN
    opens &= late.sum(axis=0) > _WIDE * steepest.sum(axis=0)
    opens &= np.ptp(during(wave, *map(samples, _T_WAVE_S)), axis=1).mean(axis=0) > _LEAST_T_WAVE
    if not opens.any():
        return 0
    bends = np.abs(2 * cuts - shifted(cuts, lag) - shifted(cuts, -lag))
    rise, fall = (cuts - shifted(cuts, by) for by in (-core + 1, core - 1))
    # A spike goes up and comes down again. The corner at which a QRS starts does not.
    peaks = np.minimum(bends, 2 * np.minimum(np.abs(rise), np.abs(fall)) * (rise * fall > 0))
    # It falls on one sample in one beat, and on its neighbour in the next.
    bends, peaks = (
        median_of_known(np.max([shifted(values, by) for by in (-1, 0, 1)], axis=0))
        for values in (bends, peaks)
    )
    alone = samples(_ALONE_S)
    others = np.maximum(during(bends, -alone, -core - 1), during(bends, core + 1, alone))
    # Without noise, the least bend would stand alone.
    return float(np.max(opens * peaks[:, at] / (others.max(axis=1) + 0.003)))
