"""Noise per lead and beat, and where beats may have gone unseen."""

import numpy as np

from ecgrisk._kernels.qrs import least_residual
from ecgrisk.arrays import Array, Bools, Floats32, Ints
from ecgrisk.beats.energy import Energy
from ecgrisk.beats.series import running_quantile, shifted
from ecgrisk.beats.shapes import Shapes
from ecgrisk.beats.stretch import CELL, Stretch

BEFORE, AFTER = 32, 44
"""A whole beat, in ticks around its centre."""


def relative_noise(stretch: Stretch, shapes: Shapes, waves: Floats32) -> Floats32:
    """Shape (leads, beats): RMS noise over QRS height; infinite where lost or clipped.

    Noise is what a beat does not share with any nearby beat of its shape, so an abnormal
    shape, alternans or bigeminy is not noise.
    """
    interval = np.diff(shapes.centre, prepend=-np.inf, append=np.inf)
    starts = BEFORE - np.clip(interval[:-1] - 45, 10, 22).astype(np.int64)
    stops = BEFORE + np.clip(interval[1:] - 25, 14, AFTER).astype(np.int64)
    residual = np.sqrt(least_residual(waves, _relatives(shapes.group), starts, stops) / 2)
    height = np.ptp(np.ascontiguousarray(waves[:, :, BEFORE - 7 : BEFORE + 8].T), axis=0).T
    usual = running_quantile(height, 8, every=4)
    noise = residual / (np.maximum(usual, np.minimum(height, 2 * usual)) + np.float32(1e-20))
    # A shape too rare to have a close relative is as clean as the beats on both sides of it.
    sizes = np.bincount(shapes.group + 1)
    sizes[0] = 0
    rare = sizes[shapes.group + 1] < 0.2 * len(shapes.group)
    around = np.maximum(shifted(noise, -1), shifted(noise, 1))
    noise = np.where(rare, np.minimum(noise, 1.5 * around), noise)
    first = shapes.centre.astype(np.int64) - BEFORE
    for lead, faults in enumerate(stretch.lost | stretch.clipped):
        noise[lead, _count_within(faults, first + starts, first + stops + 1) > 0] = np.inf
    noise[height == 0] = np.inf
    return noise


def gaps(stretch: Stretch, energy: Energy, ticks: Array) -> Bools:
    """Whether beats may be hidden before each beat: all leads were lost or drowned in noise."""
    whole = np.rint(ticks).astype(np.int64)
    previous = shifted(whole, -1)
    hidden = _count_within(stretch.lost.all(axis=0), previous, whole) >= 4
    # With no beat in all the context before it, the first one follows a long silence.
    hidden[0] = True
    for beat in np.flatnonzero(long_intervals(ticks)):
        between = slice(previous[beat] + 45, whole[beat] - 20)
        level = np.minimum(
            energy.beat_level[:, previous[beat] // CELL],
            energy.lasting_level[:, whole[beat] // CELL],
        )
        loudest = energy.leads[:, between].max(axis=1, initial=0)
        blind = (stretch.lost[:, between] | stretch.clipped[:, between]).sum(axis=1) >= 4
        hidden[beat] |= np.all(blind | (loudest > 0.3 * level))
    return hidden


def long_intervals(ticks: Array) -> Bools:
    """Whether another beat would fit before each beat."""
    interval = ticks - shifted(ticks, -1)
    long: Bools = interval > 1.6 * running_quantile(interval, 8, every=4)
    return long


def _relatives(group: Ints) -> Ints:
    """Shape (beats, 4): the two beats before and after in the same group, or -1."""
    order = np.argsort(group, kind="stable")
    relatives = np.full((len(group), 4), -1)
    for column, by in enumerate((-2, -1, 1, 2)):
        other = shifted(order, by)
        relatives[order, column] = np.where(
            (group[other] == group[order]) & (other != order), other, -1
        )
    return relatives


def _count_within(flags: Bools, starts: Ints, stops: Ints) -> Ints:
    places = np.flatnonzero(flags)
    return np.searchsorted(places, stops) - np.searchsorted(places, starts)
