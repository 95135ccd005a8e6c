"""P waves that stand alone, as in AV block. One at a time, they look like small beats."""

import numpy as np

from ecgrisk.beats.energy import Energy
from ecgrisk.beats.resampled import CELL, ResampledBlock
from ecgrisk.beats.shapes import BEFORE, FiducialMemory, Shapes, group_shapes
from ecgrisk.signal.arrays import Array, Bools, Ints
from ecgrisk.signal.series import running_mean, running_quantile

_WEAK = 0.35
"""Of the slope energy of the strong beats nearby."""
_NEARBY = 10
_FEWEST = 5
_WAVE = slice(BEFORE - 8, BEFORE + 9)
_AFTER_WAVE = slice(BEFORE + 12, BEFORE + 38)
_BARE, _SMOOTH_TICKS = 0.12, 2.5
"""A P wave is followed by less than this share of its height, and takes this long to rise at its
steepest slope. A QRS as slow has a large T wave."""
_NEARLY_BARE, _NEARLY_SMOOTH_TICKS = 0.25, 1.6
"""These are enough where the strong beats keep their own time."""
_ESCAPE_TICKS = (90, 320)
_FIXED_COUPLING_TICKS = 20
"""Ectopic beats follow the beat before them within so narrow an interquartile range."""
_STEADY, _UNSTEADY = 0.08, 0.2
"""The median change between the logarithms of successive intervals."""


def lone_p_waves(block: ResampledBlock, energy: Energy, beats: Ints, candidates: Ints) -> Bools:
    """Which candidates are P waves, given the ticks of those first taken for beats."""
    none = np.zeros(len(candidates), bool)
    if len(beats) <= _FEWEST:
        return none
    nearest = np.searchsorted((beats[1:] + beats[:-1]) / 2, candidates)
    strong = running_quantile(energy.leads.take(beats, axis=1), _NEARBY, 0.85)
    strength = energy.leads.take(candidates, axis=1) / np.maximum(strong.take(nearest, 1), 1e-30)
    weak = (energy.weight.take(candidates // CELL, axis=1) * strength).sum(axis=0) < _WEAK
    suspect = weak[np.searchsorted(candidates, beats)]
    if suspect.sum() < _FEWEST:
        return none
    shapes = group_shapes(block, energy, beats[suspect], FiducialMemory())
    atrial, ventricular = np.zeros((2, len(beats)), bool)
    for number in np.flatnonzero(np.bincount(shapes.group + 1)[1:] >= _FEWEST):
        members = np.flatnonzero(suspect)[shapes.group == number]
        after, rise_ticks = _outline(shapes, shapes.group == number)
        atrial[members] = (after < _BARE and rise_ticks > _SMOOTH_TICKS) or (
            after < _NEARLY_BARE
            and rise_ticks > _NEARLY_SMOOTH_TICKS
            and _dissociated(beats, suspect, members)
        )
        ventricular[members] = len(members) >= 0.25 * len(shapes.group)
    # Those that fall on a T wave have shapes of their own, so all weak waves nearby go too.
    in_block = running_mean(atrial, _NEARBY) > 0
    lone: Bools = weak & (in_block & (atrial | ~ventricular))[nearest]
    return lone


def _outline(shapes: Shapes, members: Bools) -> tuple[float, float]:
    """Of the median wave: the height of what follows over its own, and its own over its slope."""
    waves = shapes.whole[:, members] / shapes.scale[:, members, None]
    wave = np.median(waves - waves[:, :, _WAVE].mean(axis=2, keepdims=True), axis=1)
    weight = shapes.weight[:, members].mean(axis=1)
    height, after = (weight @ np.ptp(wave[:, part], axis=1) for part in (_WAVE, _AFTER_WAVE))
    slope = weight @ np.abs(np.diff(wave[:, _WAVE])).max(axis=1)
    return float(after / (height + 1e-20)), float(height / (slope + 1e-20))


def _dissociated(beats: Ints, suspect: Bools, members: Ints) -> bool:
    """Around these waves, the strong beats alone are slow and steady, but all together are not."""
    strong = beats[~suspect]
    if len(strong) < 3:
        return False
    around = np.searchsorted(strong, beats[members]).clip(2, len(strong) - 1)
    escape_ticks = np.median(strong[around] - strong[around - 1])
    coupling_ticks = np.quantile(beats[members] - strong[around - 1], [0.25, 0.75])
    return bool(
        _ESCAPE_TICKS[0] < escape_ticks < _ESCAPE_TICKS[1]
        and np.ptp(coupling_ticks) > _FIXED_COUPLING_TICKS
        and np.median(_changes(strong)[around - 2]) < _STEADY
        and np.mean(_changes(beats).take(members - 1, mode="clip")) > _UNSTEADY
    )


def _changes(ticks: Ints) -> Array:
    changes: Array = np.abs(np.diff(np.log(np.diff(ticks))))
    return changes
