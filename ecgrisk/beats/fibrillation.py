"""Ventricular fibrillation and flutter: seconds in which no lead comes to rest."""

import numpy as np

from ecgrisk.beats.energy import Energy
from ecgrisk.beats.families import NO_FAMILY
from ecgrisk.beats.network import Networks, judge, stack_features
from ecgrisk.beats.resampled import CELL, RATE_HZ, ResampledBlock
from ecgrisk.signal.arrays import Array, Bools, Floats, Floats32, Ints, true_runs
from ecgrisk.signal.series import running_mean, shifted

SURELY_NOT = -6.0
"""The log odds of a second in which some lead shows beats on a quiet baseline."""
_WINDOW = 256
_TAPER = np.hanning(_WINDOW).astype(np.float32)
_HZ = np.fft.rfftfreq(_WINDOW, 1 / RATE_HZ).astype(np.float32)
_BAND_EDGES_HZ = np.array([0.5, 1.3, 2.1, 2.9, 3.6, 4.4, 5.2, 6.4, 8, 10, 13, 18, 28])
_BANDS = np.diff(_HZ[:, None] < _BAND_EDGES_HZ, axis=1).astype(np.float32)
PEAK_ROW, REPEATS_ROW = len(_BAND_EDGES_HZ) - 1, len(_BAND_EDGES_HZ) + 1
"""The features that hold the main frequency and the highest autocorrelation."""
_LEAST_UNREST = 0.02
"""The slope energy between a lead's peaks, over that at them. Beats leave a thousandth."""
_CONTEXT_S = 3
_LIKELY_ODDS, _SURE_ODDS = -2.0, 1.5
"""An episode lasts while its log odds pass the first, and must pass the second for _SHORTEST_S."""
_SHORTEST_S, _LONGEST_LULL_S = 4, 3
_FASTEST_ORGANISED_RR_S, _STEADY = 0.36, 0.12
_ORGANISED_BEATS, _ORGANISED_SHARE = 4, 0.6
_TINY = np.float32(1e-30)


def fibrillation_odds(block: ResampledBlock, energy: Energy, networks: Networks) -> Floats32:
    """The log odds for each of the block's own seconds."""
    log_odds = np.full(block.samples.shape[1] // RATE_HZ, SURELY_NOT, np.float32)
    seconds = restless_seconds(block, energy)
    if len(seconds):
        odds = judge(networks["fibrillation"], *fibrillation_features(block, energy, seconds))
        log_odds[seconds] = odds[0].clip(SURELY_NOT, -SURELY_NOT)
    return log_odds[block.own.start // RATE_HZ : block.own.stop // RATE_HZ]


def restless_seconds(block: ResampledBlock, energy: Energy) -> Ints:
    """The seconds, counted from the block's start, that are worth a closer look."""
    live = energy.weight > 0
    restless = np.all((energy.unrest > _LEAST_UNREST) | ~live, axis=0) & live.any(axis=0)
    near = restless | shifted(restless, 1) | shifted(restless, -1)
    near[:2] = near[-2:] = False
    return np.flatnonzero(near.repeat(CELL // RATE_HZ))


def fibrillation_features(
    block: ResampledBlock, energy: Energy, seconds: Ints
) -> tuple[Floats32, Bools]:
    """Each lead's spectrum and peakedness around each second, whatever its gain and polarity."""
    middle = seconds * RATE_HZ + RATE_HZ // 2
    ticks = middle[:, None] + np.arange(-_WINDOW // 2, _WINDOW // 2)
    waves = block.samples.take(ticks, axis=1)
    waves -= waves.mean(axis=2, keepdims=True)
    size = np.sqrt(_mean_product(waves, waves)) + _TINY
    waves /= size[:, :, None]
    slopes = waves[:, :, 2:] - waves[:, :, :-2]
    slopes /= np.sqrt(_mean_product(slopes, slopes))[:, :, None] + _TINY
    power = np.square(np.abs(np.fft.rfft(waves * _TAPER))).astype(np.float32)
    power /= power.sum(axis=2, keepdims=True) + _TINY
    repeats = np.fft.irfft(power * (_WINDOW / 2))[:, :, 10:60]
    amplitude = np.sqrt(power)
    squared = [(values, np.square(values)) for values in (waves, slopes)]
    cell = middle // CELL
    own = stack_features(
        [
            *np.log(power @ _BANDS + 0.003).transpose(2, 0, 1),
            np.log(_HZ[power.argmax(axis=2)] + 1),
            np.log(power.max(axis=2) + 0.01),
            repeats.max(axis=2),
            repeats.min(axis=2),
            np.log(repeats.argmax(axis=2) + 10),
            *(np.abs(values).mean(axis=2) for values in (waves, slopes)),
            *(np.log(_mean_product(square, square) + 1) for _, square in squared),
            *(np.abs(_mean_product(*both)).clip(0, 3) for both in squared),
            np.vecdot(amplitude, np.roll(amplitude, 2, axis=1)),
            np.abs(np.log(size / np.roll(size, 1, axis=1))).clip(0, 2),
            np.log(energy.unrest[:, cell] + 1e-3),
            (block.clipped | block.lost).take(ticks[:, ::4], axis=1).mean(axis=2),
        ],
        size.shape,
    )
    # Neighbours in the list are neighbours in time, except at the ends of a restless spell.
    around = running_mean(own, _CONTEXT_S).astype(np.float32)
    return np.concatenate([own, around]), energy.weight[:, cell] > 0


def _mean_product(first: Floats32, second: Floats32) -> Floats32:
    means: Floats32 = np.vecdot(first, second) / first.shape[-1]
    return means


def without_organised(log_odds: Floats32, time_s: Floats, family: Array) -> Floats32:
    """Seconds in which beats of one shape follow each other steadily are no fibrillation, however
    wide or small those beats are."""
    rr_s = np.diff(time_s, prepend=time_s[0])
    steady = (family == shifted(family, -1)) & (family != NO_FAMILY)
    steady &= (rr_s > _FASTEST_ORGANISED_RR_S) & (np.abs(rr_s - shifted(rr_s, -1)) < _STEADY * rr_s)
    organised = running_mean(steady, _ORGANISED_BEATS) > _ORGANISED_SHARE
    log_odds = log_odds.copy()
    log_odds[time_s[organised].astype(np.int64)] = SURELY_NOT
    return log_odds


def episodes_s(log_odds: Array) -> Ints:
    """Rows of start and stop, from the log odds of each second."""
    steady = running_mean(log_odds, 1)
    starts, stops = true_runs(steady > _LIKELY_ODDS)
    if not len(starts):
        return np.empty((0, 2), np.int64)
    apart = starts[1:] - stops[:-1] > _LONGEST_LULL_S
    starts, stops = starts[np.r_[True, apart]], stops[np.r_[apart, True]]
    sure = np.r_[0, (steady > _SURE_ODDS).cumsum()]
    return np.column_stack([starts, stops]).compress(sure[stops] - sure[starts] >= _SHORTEST_S, 0)
