"""What the run of beats says: ectopy, and atrial fibrillation or flutter."""

from typing import NamedTuple

import numpy as np

from ecgrisk.beats.network import Networks, judge_sequence, probability, stack_features
from ecgrisk.signal.arrays import Array, Bools, Floats, Floats32, median, true_runs
from ecgrisk.signal.series import running_mean, running_quantile, shifted

SURE_ODDS = 9.0
"""The log odds of a ventricular shape go no farther from 0."""
_AF_ODDS, _STRIP_AF_ODDS, _STRIP_BEATS = 0.25, -0.5, 128
"""Hours give chance many tries at a false episode. A strip gives true AF little room to show."""
_SLOW_RR_S, _PATTERN_BEATS = 1.05, 25
_SAME_INTERVAL, _PATTERNED_SHARE = 0.03, 0.65
"""In AF, under half of the intervals are this close to one of their six neighbours."""
_FEWEST_BEATS = 6
_SHORTEST_EPISODE = 20
_CHUNK, _OVERLAP = 4096, 256
"""Beats. A verdict rests on 64 to each side, and each of their features on 150 more."""


class Series(NamedTuple):
    """What the network reads. Each array has the beats along its last axis."""

    log_rr: Array
    known_rr: Bools
    by_shape: Array
    """The log odds that the beat is ventricular, by its own shape."""
    by_family: Array
    """And by its family."""
    family_size: Array
    paced: Bools
    signal: Array
    """Rows of `Findings.signal`; all 0 without a signal."""


class Verdicts(NamedTuple):
    """Log odds for each beat."""

    ventricular: Floats32
    fused: Floats32
    """If it is ventricular."""
    early: Floats32
    """Supraventricular ectopy, if it is not ventricular nor in AF."""
    af: Floats32
    artefact: Floats32
    """It is no beat at all."""


def judge_rhythm(series: Series, networks: Networks) -> Verdicts:
    count = len(series.log_rr)
    log_odds = np.empty((len(Verdicts._fields), count), np.float32)
    for start in range(0, count, _CHUNK):
        first = max(0, start - _OVERLAP)
        part = Series(*(column[..., first : start + _CHUNK + _OVERLAP] for column in series))
        odds = judge_sequence(networks["rhythm"], rhythm_features(part))
        log_odds[:, start : start + _CHUNK] = odds[:, start - first :][:, :_CHUNK]
    verdicts = Verdicts(*log_odds)
    verdicts.af[_slow_and_patterned(series.log_rr)] = -SURE_ODDS
    return verdicts


def _slow_and_patterned(log_rr: Array) -> Bools:
    """Slow intervals that keep returning to the same lengths, as in sinoatrial or AV block.

    With small P waves, the network takes them for flutter, which is seldom conducted so slowly.
    """
    steps = [np.abs(log_rr - shifted(log_rr, by)) for by in (-3, -2, -1, 1, 2, 3)]
    repeats = running_mean(np.min(steps, axis=0) < _SAME_INTERVAL, _PATTERN_BEATS)
    slow = running_mean(log_rr, _PATTERN_BEATS) > np.log(_SLOW_RR_S)
    patterned: Bools = slow & (repeats > _PATTERNED_SHARE) & (len(log_rr) > 2 * _PATTERN_BEATS)
    return patterned


def log_intervals(time_s: Floats, after_gap: Bools) -> tuple[Floats, Bools]:
    """The logarithm of each RR in seconds, and where it is known; the median stands in."""
    rr_s = np.diff(time_s, prepend=-np.inf)
    known = ~after_gap & (rr_s < 8)
    stand_in = median(rr_s[known]) if known.any() else 1
    return np.log(np.where(known, rr_s, stand_in).clip(0.2, 3)), known


def compensation(log_rr: Array) -> Array:
    """The two intervals around each beat, against two usual ones, as a logarithm.

    It is 0 if the sinus node keeps its time, as behind a ventricular beat. An atrial one resets it.
    """
    rr_s = np.exp(log_rr)
    pair = np.log(rr_s + shifted(rr_s, 1))
    beside: Array = np.tanh(5 * (pair - running_quantile(pair, 6, 0.6)))
    return beside


def rhythm_features(series: Series) -> Floats32:
    """Shape (inputs, beats). In AF no interval predicts another, whereas ectopy and breathing
    leave repeats and smooth runs."""
    log_rr = series.log_rr.astype(np.float32)
    steps = log_rr - log_rr.take(np.arange(len(log_rr)) - np.arange(1, 5)[:, None], mode="clip")
    sizes = np.abs(steps)
    levels = [running_quantile(log_rr, *window) for window in ((5, 0.5), (24, 0.85), (150, 0.5))]
    rows = [
        series.known_rr,
        log_rr,
        *np.tanh(3 * steps[:2]),
        np.tanh(12 * steps[0]),
        *np.minimum(sizes[:2], 0.3),
        np.exp(sizes[0] / -0.02),
        np.exp(sizes[1:].min(axis=0) / -0.015),
        *(np.tanh(3 * (log_rr - level)) for level in levels),
        np.log(running_quantile(sizes[0], 15, 0.4) + 0.01),
        _scatter_of_conducted(series, sizes[0]),
        compensation(log_rr),
        series.by_shape,
        probability(series.by_shape),
        series.by_family,
        probability(series.by_family),
        np.log(series.family_size.clip(1, 100)),
        series.paced,
        *series.signal,
    ]
    return stack_features(rows, log_rr.shape)


def _scatter_of_conducted(series: Series, change: Array) -> Array:
    """How much the intervals change where no ventricular beat is involved."""
    conducted = (series.by_shape < 0) & series.known_rr
    among = conducted & np.roll(conducted, 1) & np.roll(conducted, 2)
    scatter: Array = np.log(running_quantile(np.where(among, change, np.nan), 24, 0.4) + 0.01)
    return np.nan_to_num(scatter, nan=-3)


def episodes(log_odds: Array) -> Bools:
    """Runs of likely AF that are long enough to tell from a burst of ectopy."""
    af = running_mean(log_odds, 2) > (_STRIP_AF_ODDS if len(log_odds) < _STRIP_BEATS else _AF_ODDS)
    shortest = max(_FEWEST_BEATS, min(_SHORTEST_EPISODE, len(af) // 2))
    for state, fewest in ((False, 4), (True, shortest)):
        starts, stops = true_runs(af == state)
        brief = stops - starts < fewest
        for start, stop in zip(starts[brief], stops[brief], strict=True):
            af[start:stop] = not state
    return af
