"""QRS-T complexes on one grid, aligned on R and measured from the isoelectric line."""

from dataclasses import dataclass

import numpy as np

from ecgrisk.arrays import Array, Bools, Floats, Floats32, Ints
from ecgrisk.beats.table import Beats
from ecgrisk.blocks import Block
from ecgrisk.filters import MAX_CUTOFF_OF_RATE, Filter, butterworth
from ecgrisk.markers.evc.settings import EvcSettings
from ecgrisk.markers.method import Unmeasurable

COMPONENTS = ("qrs", "st", "t")
BOUNDS = ("qrs_on", "qrs_off", "t_on", "t_off")
_ISOELECTRIC_MS = (-25.0, -20.0, -15.0, -10.0)
"""From the QRS onset. Their mean spans one cycle of 50 Hz mains."""
_MAX_RR_MS = 2500.0


@dataclass(frozen=True, eq=False)
class Grid:
    """The points of a complex, from the QRS onset to the T wave's end."""

    time_ms: Floats
    """From the fiducial point."""
    step_ms: float
    within: Floats
    """Shape (points, COMPONENTS): 1 where the point belongs to the component."""

    @classmethod
    def between(cls, bounds_ms: Floats, rate_hz: float) -> "Grid":
        """The grid for these times of the marks in BOUNDS."""
        if np.isnan(bounds_ms).any():
            raise Unmeasurable("the QRS complex and the T wave are not marked")
        step_ms = 1000 / rate_hz
        bounds = np.maximum.accumulate(np.rint(bounds_ms / step_ms))
        points = np.arange(bounds[0], bounds[-1] + 1)
        component = np.searchsorted(bounds[1:-1], points, side="right")
        return cls(points * step_ms, step_ms, np.eye(len(COMPONENTS))[component])

    def areas(self, heights: Floats) -> Floats:
        """Trapezoid areas along the last axis, per component. They add up to the whole."""
        widths_ms = np.full(len(self.time_ms), self.step_ms)
        widths_ms[[0, -1]] /= 2
        return (heights * widths_ms) @ self.within


def lowpass(fs_hz: float, settings: EvcSettings) -> Filter:
    return butterworth(fs_hz, None, min(settings.lowpass_hz, MAX_CUTOFF_OF_RATE * settings.rate_hz))


def normal_beats(beats: Beats) -> Bools:
    """Normal beats whose neighbours are normal too, and near enough to carry the baseline."""
    near = beats.rr_ms <= _MAX_RR_MS
    return beats.among_normals() & near & np.roll(near, -1)


def clean_with_neighbours(beats: Beats, lead: int) -> Bools:
    clean = beats.is_clean(lead)
    return clean & np.roll(clean, 1) & np.roll(clean, -1)


def reach(fiducial: Floats, first: Array, last: Array, fs_hz: float) -> tuple[Floats, Floats]:
    """The samples that `complexes_mv` needs for the beats from `first` to `last`."""
    return fiducial[first - 1] - 0.5 * fs_hz, fiducial[last + 1] + 1.5 * fs_hz


def complexes_mv(
    block: Block, row: int, fiducial: Floats, chosen: Ints, grid: Grid, fs_hz: float
) -> Floats32:
    """Shape (chosen beats, points), less the baseline.

    The baseline is the parabola through the PR levels of the beat and its two neighbours.
    """
    per_ms = fs_hz / 1000
    trio = fiducial[chosen + np.array([[-1], [0], [1]])] + grid.time_ms[0] * per_ms
    waves = block.cut(row, trio[1], len(grid.time_ms), grid.step_ms * per_ms)
    knots = block.cut(row, trio.ravel() + _ISOELECTRIC_MS[0] * per_ms, 4, 5 * per_ms)
    levels = (knots @ np.full(4, 0.25)).reshape(3, -1)
    rr_ms = (trio[1:] - trio[:-1]) / per_ms
    slopes = (levels[1:] - levels[:-1]) / rr_ms
    curvature = (slopes[1] - slopes[0]) / (rr_ms[0] + rr_ms[1])
    parabola = np.array([levels[1], slopes[0] + curvature * rr_ms[0], curvature], np.float32)
    since_ms = grid.time_ms - grid.time_ms[0] - (_ISOELECTRIC_MS[0] + _ISOELECTRIC_MS[-1]) / 2
    waves -= parabola.T @ np.array([since_ms**0, since_ms, since_ms**2], np.float32)
    return waves
