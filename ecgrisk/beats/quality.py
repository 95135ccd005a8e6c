"""Noise per lead and beat, and where beats may have gone unseen."""

import numpy as np

from ecgrisk._kernels.qrs import pair_variances
from ecgrisk.beats.energy import Energy
from ecgrisk.beats.resampled import CELL, ResampledBlock
from ecgrisk.beats.shapes import AFTER, BEFORE, Shapes
from ecgrisk.signal.arrays import Array, Bools, Floats32, Ints
from ecgrisk.signal.series import running_mean, running_quantile, shifted

_HARMLESS_SPIKE = 0.25
"""Of the QRS's height, both filtered. Beats with a smaller spike stay clean: whether it is found
depends on the sampling rate, and dropping the beat would move the markers more than the spike."""
_RARE_SHARE = 0.2
"""The beats of a rarer shape lie too far apart to measure each other's noise."""
_PACED_SHARE = 0.4
"""Spikes in more of the nearby beats than this are a pacemaker's."""
_CYCLE_START_TICKS = 32
"""Before the centre of the QRS: where the P wave begins."""
_HIDING_TICKS = 4
"""So much lost signal can hide a QRS."""
_HIDING_ENERGY = 0.3
"""So can noise with this share of a QRS's slope energy."""
_T_WAVE_TICKS, _P_WAVE_TICKS = 45, 20
"""After and before a beat. Energy there is the beat's own, and not noise."""
_ROOM_FOR_A_BEAT = 1.6
"""Of the usual interval."""
_PAUSE_TICKS = 240
"""So long an interval has room for a beat even among others like it."""


def relative_noise(block: ResampledBlock, shapes: Shapes) -> Floats32:
    """Shape (leads, beats): RMS noise over QRS height; infinite where lost or clipped.

    Noise is what a beat does not share with any nearby beat of its shape, so an abnormal
    shape, alternans or bigeminy is not noise.
    """
    interval = np.diff(shapes.centre, prepend=-np.inf, append=np.inf)
    starts = BEFORE - np.clip(interval[:-1] - 45, 10, 22).astype(np.int64)
    stops = BEFORE + np.clip(interval[1:] - 25, 14, AFTER).astype(np.int64)
    residual = np.sqrt(_least_variance(shapes, starts, stops) / 2)
    height = shapes.height_mv
    usual = running_quantile(height, 7)
    yardstick = np.maximum(usual, np.minimum(height, 2 * usual)) + np.float32(1e-20)
    noise: Floats32 = np.divide(residual, yardstick, dtype=np.float32)
    # A shape too rare to have a close relative is as clean as the beats on both sides of it.
    sizes = np.bincount(shapes.group + 1)
    sizes[0] = 0
    rare = sizes[shapes.group + 1] < _RARE_SHARE * len(shapes.group)
    around = np.maximum(shifted(noise, -1), shifted(noise, 1))
    noise = np.where(rare, np.minimum(noise, 1.5 * around), noise)
    first = shapes.centre.astype(np.int64) - BEFORE
    for lead, faults in enumerate(block.lost | block.clipped):
        if faults.any():
            noise[lead, _count_within(faults, first + starts, first + stops + 1) > 0] = np.inf
    noise[height == 0] = np.inf
    return noise


def clean_beats(noise: Floats32, most: float) -> Bools:
    """Shape (leads, beats). A quiet beat amid noisy ones is more likely lucky than clean."""
    around = running_quantile(np.where(np.isinf(noise), np.nan, noise), 3, 0.7)
    return (noise < most) & (around < most)


def glitched(block: ResampledBlock, shapes: Shapes) -> Bools:
    """Shape (leads, beats): a large stray spike lies in the beat's cycle. A pacemaker's recur.

    Spikes are cut out before noise is graded, but the markers read the signal with them.
    """
    starts = np.append(shapes.centre - _CYCLE_START_TICKS, np.inf)
    spiked, cut_mv = np.zeros(shapes.scale.shape, bool), np.zeros(shapes.scale.shape)
    for lead, (spikes, sizes_mv) in enumerate(zip(block.spikes, block.cut_mv, strict=True)):
        if len(spikes):
            earlier = spikes.searchsorted(starts)
            spiked[lead] = np.diff(earlier) > 0
            cut_mv[lead] = np.diff(np.append(0, sizes_mv.cumsum(dtype=float))[earlier])
    large: Bools = cut_mv > _HARMLESS_SPIKE * shapes.height_mv
    if not large.any():
        return large
    stray: Bools = large & (running_mean(spiked, 10) < _PACED_SHARE)
    return stray


def gaps(block: ResampledBlock, energy: Energy, ticks: Array) -> Bools:
    """Whether beats may be hidden before each beat: all leads were lost or drowned in noise."""
    whole = np.rint(ticks).astype(np.int64)
    previous = shifted(whole, -1)
    hidden = _count_within(np.all(block.lost, axis=0), previous, whole) >= _HIDING_TICKS
    # With no beat in all the context before it, the first one follows a long silence.
    hidden[0] = True
    for beat in np.flatnonzero(long_intervals(ticks)):
        between = slice(previous[beat] + _T_WAVE_TICKS, whole[beat] - _P_WAVE_TICKS)
        level = np.minimum(
            energy.beat_level[:, previous[beat] // CELL],
            energy.lasting_level[:, whole[beat] // CELL],
        )
        loudest = energy.leads[:, between].max(axis=1, initial=0)
        blind = (block.lost[:, between] | block.clipped[:, between]).sum(axis=1) >= _HIDING_TICKS
        hidden[beat] |= np.all(blind | (loudest > _HIDING_ENERGY * level))
    return hidden


def long_intervals(ticks: Array) -> Bools:
    """Whether another beat would fit before each beat."""
    interval = ticks - shifted(ticks, -1)
    room = np.minimum(_ROOM_FOR_A_BEAT * running_quantile(interval, 7), _PAUSE_TICKS)
    long: Bools = interval > room
    return long


def _least_variance(shapes: Shapes, starts: Ints, stops: Ints) -> Floats32:
    """Of each beat's difference from the two before it and the two after it in its group."""
    order = np.argsort(shapes.group, kind="stable")
    least = np.full(shapes.weight.shape, np.inf, np.float32)
    for apart in (1, 2):
        earlier, later = order[:-apart], order[apart:]
        related = shapes.group[earlier] == shapes.group[later]
        before, after = np.full((2, len(order)), -1)
        before[later[related]], after[earlier[related]] = earlier[related], later[related]
        backward = pair_variances(shapes.whole, before, starts, stops)
        forward = np.where(after < 0, np.inf, backward.take(after, axis=1))
        least = np.minimum(least, np.minimum(backward, forward))
    return least


def _count_within(flags: Array, starts: Ints, stops: Ints) -> Ints:
    places = np.flatnonzero(flags)
    return np.searchsorted(places, stops) - np.searchsorted(places, starts)
