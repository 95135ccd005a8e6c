"""Finding beats: each peak of slope energy is judged by its shape, then by the beats around it."""

from dataclasses import dataclass

import numpy as np

from ecgrisk._kernels.matching import resemblances
from ecgrisk._kernels.qrs import around, keep_best, local_peaks, upright_waves
from ecgrisk.beats.blocked import lone_p_waves
from ecgrisk.beats.energy import Energy
from ecgrisk.beats.network import Networks, judge, probability, stack_features
from ecgrisk.beats.resampled import CELL, ResampledBlock
from ecgrisk.beats.shapes import HALF, tapered_rows
from ecgrisk.signal.arrays import Array, Bools, Floats, Floats32, Ints
from ecgrisk.signal.series import running_mean, running_quantile, shifted
from ecgrisk.signal.simd import vector_bytes

REFRACTORY = 20
"""No two beats lie closer than this many ticks."""
SURELY_NO_BEAT, SURELY_A_BEAT = -6.0, 6.0
"""Log odds beyond which no further network is asked."""
_WAVE = np.r_[-44:-12:4, -12:13, 15:31:3, 34:51:4]
_SURROUND = np.array([-90, -75, -62, -50, -38, -27, -17, -9, 9, 17, 27, 38, 50, 62, 75, 90])
"""The ticks, from a peak, at which the networks see the wave and its slope energy."""
_LEAST_ENERGY = 0.02
"""Of a typical QRS's, which is a seventh of its height. Smaller peaks are not looked at."""
_PEAK_REACH = 8
"""Ticks. Peaks of energy that lie closer belong to one wave."""
_CONTEXT_ROUNDS = 2
"""Each round changes the neighbours that the next one sees. Few change after the second."""
_CONTEXT_BEATS = 12
_RELATIVES = np.arange(4)[:, None]
"""The nearest beats on each side, whose shapes a candidate is compared with."""
_LONGEST_INTERVAL = 400
"""Ticks. The context network sees longer intervals as this long."""


@dataclass(frozen=True, eq=False)
class Candidates:
    """Peaks that may be beats."""

    ticks: Ints
    by_shape: Floats32
    """Log odds."""
    strength: Floats32
    """The logarithm of the energy, 0 for a typical QRS."""


def detect(block: ResampledBlock, energy: Energy, networks: Networks) -> tuple[Ints, Floats32]:
    """The tick of each QRS, and the log odds that it is one."""
    found = find_candidates(block, energy, networks)
    first = found.ticks[accept(found.ticks, found.by_shape)]
    keep = ~lone_p_waves(block, energy, first, found.ticks)
    found = Candidates(found.ticks[keep], found.by_shape[keep], found.strength[keep])
    log_odds = found.by_shape.copy()
    doubtful = np.flatnonzero(log_odds < SURELY_A_BEAT)
    beats = accept(found.ticks, log_odds)
    for _ in range(_CONTEXT_ROUNDS):
        if len(beats) < 2 or not len(doubtful):
            break
        features = context_features(block, energy, found, beats, doubtful)
        log_odds[doubtful] = (log_odds[doubtful] + 3 * judge(networks["company"], features)[0]) / 4
        before, beats = beats, accept(found.ticks, log_odds)
        changed = np.setxor1d(before, beats, assume_unique=True)
        doubtful = doubtful[
            _near(np.searchsorted(beats, doubtful), np.searchsorted(beats, changed))
        ]
    return found.ticks[beats], log_odds[beats]


def _near(places: Ints, others: Ints) -> Bools:
    """Whether one of the ascending `others` is among the beats that the context network sees."""
    first, stop = np.searchsorted(others, [places - _CONTEXT_BEATS, places + _CONTEXT_BEATS + 1])
    near: Bools = stop > first
    return near


def energy_peaks(block: ResampledBlock, energy: Energy) -> Ints:
    ticks = local_peaks(energy.combined, _PEAK_REACH, _LEAST_ENERGY, vector_bytes())
    inside = (ticks >= CELL) & (ticks < len(energy.combined) - CELL)
    return ticks[inside & ~block.lost.take(ticks, axis=1).all(axis=0)]


def find_candidates(block: ResampledBlock, energy: Energy, networks: Networks) -> Candidates:
    """A small network settles most peaks from the best lead. The rest need every lead."""
    ticks = energy_peaks(block, energy)
    by_shape = judge(networks["glance"], glance_features(block, energy, ticks))[0]
    unsettled = (by_shape > SURELY_NO_BEAT) & (by_shape < SURELY_A_BEAT)
    features, present = shape_features(block, energy, ticks[unsettled])
    by_shape[unsettled] = judge(networks["shape"], features, present)[0]
    keep = by_shape > SURELY_NO_BEAT
    return Candidates(ticks[keep], by_shape[keep], np.log(energy.combined[ticks[keep]]))


def accept(ticks: Ints, log_odds: Floats32) -> Ints:
    """The indices of the likely candidates that have no likelier one too close."""
    kept = log_odds > 0
    (likely,) = kept.nonzero()
    (close,) = (ticks[likely[1:]] - ticks[likely[:-1]] < REFRACTORY).nonzero()
    if not len(close):
        return likely
    rivals = likely[np.union1d(close, close + 1)]
    best_first = rivals[np.argsort(-log_odds[rivals], kind="stable")]
    kept[rivals] = keep_best(ticks, best_first, REFRACTORY)[rivals]
    return np.flatnonzero(kept)


def glance_features(block: ResampledBlock, energy: Energy, ticks: Ints) -> Floats32:
    lead_weight = np.where(
        block.lost.take(ticks, axis=1), -1, energy.weight.take(ticks // CELL, axis=1)
    )
    return _lead_features(block, energy, ticks, lead_weight.argmax(axis=0)[None])


def shape_features(block: ResampledBlock, energy: Energy, ticks: Ints) -> tuple[Floats32, Bools]:
    """The features of every lead, and whether the lead is there."""
    leads = np.arange(len(block.samples))[:, None]
    return _lead_features(block, energy, ticks, leads), ~block.lost[:, ticks]


def _lead_features(block: ResampledBlock, energy: Energy, ticks: Ints, leads: Ints) -> Floats32:
    """These leads' waves and energy around each tick, whatever their gain and polarity.

    The limits and offsets only keep the inputs in range. Changing one needs retraining.
    """
    at = ticks + leads * block.samples.shape[1]
    cell = at // CELL
    level, own = energy.beat_level.take(cell), energy.leads.take(at)
    floor, weight = energy.floor.take(cell), energy.weight.take(cell)
    size = own + 0.03 * level
    combined = energy.combined[ticks]
    others = np.maximum(combined - weight * 4 * own / (3 * level + own), 0)
    ratios = (
        size / level,
        np.clip(level / energy.lasting_level.take(cell), 0.03, 30),
        np.clip(floor / level, 1e-3, 3),
        np.clip(floor / size, 1e-3, 3),
        combined,
        weight / (energy.weight.max(axis=0)[ticks // CELL] + 1e-6) + 0.01,
        (others + 0.01) / (1.01 - weight) + 0.02,
        np.minimum(1.02 - weight, 0.5),
    )
    first, last = len(_WAVE), len(_WAVE) + len(_SURROUND)
    features = np.empty((last + len(ratios), *at.shape), np.float32)
    waves = features[:first].reshape(first, -1)
    gains = 1 / np.sqrt(size.ravel())
    upright_waves(block.samples.ravel(), at.ravel(), _WAVE, gains, waves, vector_bytes())
    nearby = around(energy.leads.ravel(), at.ravel(), _SURROUND).reshape(features[first:last].shape)
    np.sqrt(np.divide(nearby, nearby + size, out=nearby), out=features[first:last])
    features[last:] = np.minimum(np.log(stack_features(ratios, at.shape)), 5)
    return features


def context_features(
    block: ResampledBlock, energy: Energy, found: Candidates, beats: Ints, asked: Ints
) -> Floats32:
    """How each asked candidate fits among the beats accepted so far, leaving out any too close."""
    at, ticks = found.ticks[beats], found.ticks[asked]
    before = np.searchsorted(at, ticks - REFRACTORY, "right") - 1
    after = np.searchsorted(at, ticks + REFRACTORY)
    here = np.maximum(before, 0)
    intervals = np.diff(at)
    intervals = np.minimum(np.concatenate([intervals[:1], intervals]), _LONGEST_INTERVAL)
    usual = running_quantile(intervals, 5)
    unsteady = running_quantile(np.abs(np.log(intervals / shifted(intervals, -1))), 8)
    # Beyond the first and the last beat, the rhythm is taken to go on.
    since = np.where(before < 0, usual[0], np.minimum(ticks - at[here], _LONGEST_INTERVAL))
    until = np.where(after == len(at), usual[-1], at.take(after, mode="clip") - ticks).clip(
        0, _LONGEST_INTERVAL
    )
    spans = [since, until, since + until, intervals[here], intervals.take(after + 1, mode="clip")]
    fits = [np.log(span / usual[here]) for span in spans]
    sides = [beats[here], beats.take(after, mode="clip")]
    odds = np.clip(found.by_shape, SURELY_NO_BEAT, 10)
    chance = probability(odds)
    relatives = np.concatenate([before - _RELATIVES, after + _RELATIVES]) % len(at)
    return stack_features(
        [
            odds[asked],
            found.strength[asked],
            *(np.log(span) for span in spans[:2]),
            *fits,
            *(np.minimum(np.abs(fit), 0.4) for fit in fits[:3]),
            np.log(unsteady[here] + 0.02),
            *(odds[side] for side in sides),
            *(found.strength[side] for side in sides),
            *_rivals(found.ticks, odds, asked),
            *(running_mean(odds[beats], reach)[here] for reach in (3, 12)),
            running_mean(chance * (1 - chance), 8)[asked],
            *_resemblance(
                block, energy, found.ticks, np.concatenate([asked[None], beats[relatives]])
            ),
        ],
        (1, len(asked)),
    )


def _rivals(ticks: Ints, odds: Floats32, asked: Ints) -> list[Array]:
    """The best log odds among other candidates: too close to coexist, just before, just after."""
    others = asked + np.array([-3, -2, -1, 1, 2, 3])[:, None]
    away = ticks.take(others, mode="clip") - ticks[asked]
    theirs = np.where(away == 0, SURELY_NO_BEAT, odds.take(others, mode="clip"))
    zones = np.abs(away) < REFRACTORY, (away < 0) & (away > -40), (away > 0) & (away < 40)
    return [np.where(zone, theirs, SURELY_NO_BEAT).max(axis=0) for zone in zones]


def _resemblance(block: ResampledBlock, energy: Energy, ticks: Ints, which: Ints) -> Array:
    """Correlations of the candidates in the first row with the beats below, and among those."""
    needed = np.zeros(len(ticks), bool)
    needed[which] = True
    starts = _vertices(energy.combined, ticks[needed]) - HALF
    waves = tapered_rows(block.cut(starts, 2 * HALF + 1))
    weight = energy.weight.take(ticks[which[0]] // CELL, axis=1)
    unlike: Array = np.log(1.02 - resemblances(waves, (needed.cumsum() - 1)[which], weight))
    return unlike


def _vertices(values: Floats32, peaks: Ints) -> Floats:
    rise, fall = values[peaks] - values[peaks - 1], values[peaks] - values[peaks + 1]
    return peaks + 0.5 * ((rise - fall) / (rise + fall)).astype(np.float64)
