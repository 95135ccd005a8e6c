"""QRS-T complexes on one grid, aligned on R and measured from the isoelectric line."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecgrisk._kernels.contour import baseline_free_sums
from ecgrisk.beats.table import Beats
from ecgrisk.markers.evc.settings import EvcSettings
from ecgrisk.markers.method import Unmeasurable
from ecgrisk.markers.repolarisation import Baseline
from ecgrisk.markers.selection import among_usual
from ecgrisk.signal.arrays import Array, Bools, Floats, Ints
from ecgrisk.signal.blocks import Block
from ecgrisk.signal.filters import MAX_CUTOFF_OF_RATE, Filter, butterworth
from ecgrisk.signal.simd import vector_bytes

COMPONENTS = ("qrs", "st", "t")
BOUNDS = ("qrs_on", "qrs_off", "t_on", "t_off")
_KNOT_MS = 17.5
"""The isoelectric level is centred this long before the QRS onset."""
_MAX_RR_MS = 2500.0
"""Across a longer pause, the neighbours' isoelectric levels no longer tell the baseline."""
_BEFORE_S, _AFTER_S = 0.5, 1.5
"""Signal read about a fiducial point: more than any PR segment before it, and any QT after it."""


@dataclass(frozen=True, eq=False)
class Grid:
    """The points of a complex, from the QRS onset to the T wave's end.

    Leading axes hold several grids. The shorter ones are filled up with points of no component.
    """

    time_ms: Floats
    """Shape (..., points), from the fiducial point."""
    step_ms: float
    within: Floats
    """Shape (..., points, COMPONENTS): 1 where the point belongs to the component."""

    @classmethod
    def between(cls, bounds_ms: Floats, rate_hz: float) -> "Grid":
        """The grid for these times of the marks in BOUNDS, which lie along the last axis."""
        if np.isnan(bounds_ms).any():
            raise Unmeasurable("the QRS complex and the T wave are not marked")
        step_ms = 1000 / rate_hz
        bounds = np.maximum.accumulate(np.rint(bounds_ms / step_ms), axis=-1)
        bounds[..., -1] += 1
        points = bounds[..., :1] + np.arange(np.ptp(bounds, axis=-1).max())
        reached = points[..., None] >= bounds[..., None, :]
        return cls(points * step_ms, step_ms, (reached[..., :-1] & ~reached[..., 1:]).astype(float))

    @cached_property
    def held(self) -> Bools:
        """Shape (..., points): the point belongs to a component."""
        held: Bools = self.within @ np.ones(len(COMPONENTS)) > 0
        return held

    @cached_property
    def weights_ms(self) -> Floats:
        """Like `within`, for trapezoid areas. The components add up to the whole."""
        held = self.held.astype(float)
        after = np.concatenate([held[..., 1:], np.zeros_like(held[..., :1])], axis=-1)
        before = np.arange(held.shape[-1]) > 0
        weights_ms: Floats = self.within * ((before + after) * self.step_ms / 2)[..., None]
        return weights_ms


def lowpass(fs_hz: float, settings: EvcSettings) -> Filter:
    lowpass_hz = min(settings.lowpass_hz, MAX_CUTOFF_OF_RATE * settings.rate_hz)
    return butterworth(fs_hz, None, lowpass_hz)


def normal_beats(beats: Beats) -> Bools:
    """Beats of the usual shape whose neighbours are too, and near enough to carry the baseline."""
    near = beats.rr_ms <= _MAX_RR_MS
    return among_usual(beats) & near & np.roll(near, -1)


def clean_with_neighbours(beats: Beats, lead: int) -> Bools:
    clean = beats.is_clean(lead)
    return clean & np.roll(clean, 1) & np.roll(clean, -1)


def reach(fiducial: Floats, first: Array, last: Array, fs_hz: float) -> tuple[Floats, Floats]:
    """The samples that `complex_sums` needs for the beats from `first` to `last`."""
    return fiducial[first - 1] - _BEFORE_S * fs_hz, fiducial[last + 1] + _AFTER_S * fs_hz


def complex_sums(
    block: Block, row: int, fiducial: Floats, sets: Ints, grid: Grid, fs_hz: float
) -> Floats:
    """Shape (2, sets, points): each set's sum of complexes in mV, and their sum of squares.

    `sets` has a row of beats for each set, in rising order. `grid` is one for all, or one a set.
    The baseline is a spline through the PQ levels of these beats and of their neighbours.
    """
    per_ms, points = fs_hz / 1000, grid.time_ms.shape[-1]
    onsets = grid.time_ms[..., :1] * per_ms
    waves = block.cut(row, (fiducial[sets] + onsets).ravel(), points, grid.step_ms * per_ms)
    first = sets[0, 0] - 1
    places, by_beat = sets.ravel() - first, np.full(sets[-1, -1] + 2 - first, np.nan)
    own_onsets = np.full(sets.shape, onsets).ravel()
    by_beat[places - 1] = by_beat[places + 1] = by_beat[places] = own_onsets
    is_knot = ~np.isnan(by_beat)
    knots = (fiducial[first : first + len(by_beat)] + by_beat)[is_knot] - _KNOT_MS * per_ms
    cubics = Baseline(knots, is_knot.cumsum()[places] - 1, per_ms).pieces(block, row)
    since_ms = (_KNOT_MS + grid.step_ms * np.arange(points)).astype(np.float32)
    return baseline_free_sums(
        waves.reshape(*sets.shape, points), cubics.reshape(*sets.shape, 4), since_ms, vector_bytes()
    )


def mean_and_sd_uv(total_mv: Floats, squares: Floats, count: int | Array) -> tuple[Floats, Floats]:
    """From the results of `complex_sums` over `count` beats."""
    variance = np.maximum(squares - total_mv**2 / count, 0) / (count - 1)
    return 1000 * total_mv / count, 1000 * np.sqrt(variance)
