"""From the leads' ST-T segments to delineated T waves on the first principal component."""

from dataclasses import dataclass

import numpy as np

from ecgrisk._kernels.pools import unit_scales
from ecgrisk._kernels.warp import scaled_rows
from ecgrisk.markers.method import Unmeasurable
from ecgrisk.markers.repolarisation import STEP_MS
from ecgrisk.markers.tmr.neighbours import Neighbours
from ecgrisk.markers.tmr.warping import GRID
from ecgrisk.signal.arrays import Array, Floats, Floats32, median
from ecgrisk.signal.simd import vector_bytes

SPAN_SAMPLES = 180
"""A cut runs from the fiducial for 900 ms."""
_FIT_MARGIN = 0.12
"""The fit sees this share of the duration beyond each bound, so that it sees the wave's feet."""
_FIT_GRID = np.linspace(-0.5 - _FIT_MARGIN, 0.5 + _FIT_MARGIN, 64)
_SLOPE = np.gradient(np.eye(len(_FIT_GRID)), _FIT_GRID[1] - _FIT_GRID[0], axis=0)
_RIDGE = 1e-12 * np.eye(5)
"""Keeps the fit solvable for a template that is a straight line."""
_FIT_PACES = (0.7, 0.7, 0.5, 0.5, 0.4, 0.3, 0.25, 0.2)
"""The share of each round's step that is taken. With whole steps, a noisy wave never settles."""
_MAX_STEP = 0.2
"""Of the duration, in one round: the linear model of a shift holds no further."""
_LEAST_HEIGHT = 0.5
"""Of the mean height. Steps are divided by the height, so a flat wave's would be huge."""
_MAX_SHIFT_MS = 100.0
"""A fit that moves further from the marks has found another wave."""
_MAX_SCALE = 1.7
"""Likewise for a fit that changes the marked duration by more than this factor."""
_MIN_CORRELATION = 0.8
"""A fitted wave less like its bin's mean is noise, or another kind of beat."""
_OUTLIER_MADS = 2.5
"""Durations are clipped at this many median absolute deviations."""


@dataclass(frozen=True, eq=False)
class TWaves:
    """The beats about one RR bin, on the principal component, with the bounds of each T wave."""

    near: Neighbours
    mv: Floats32
    centre_ms: Floats
    duration_ms: Floats

    def __getitem__(self, rows: Array) -> "TWaves":
        return TWaves(self.near[rows], self.mv[rows], self.centre_ms[rows], self.duration_ms[rows])

    def between(self, centre_ms: Floats, duration_ms: Floats) -> "TWaves":
        return TWaves(self.near, self.mv, centre_ms, duration_ms)

    def ending_later(self, by_ms: Floats) -> "TWaves":
        return self.between(self.centre_ms + by_ms / 2, self.duration_ms + by_ms)

    def on_grid(self, shares: Floats = GRID - 0.5) -> Floats32:
        """Each wave at these shares of its duration from its centre."""
        centres, scales = self.centre_ms / STEP_MS, self.duration_ms / STEP_MS
        return scaled_rows(self.mv, centres, scales, shares.astype(np.float32), vector_bytes())


def principal_axis(bins: list[Floats32]) -> Floats:
    """The leads' weights, from T waves of shape (leads, waves, samples), such that T is upright.

    Every bin weighs the same and so does every wave in it, so one artefact cannot turn the axis.
    """
    scatter, mean_mv = 0.0, 0.0
    for waves_mv in bins:
        n_leads, count, samples = waves_mv.shape
        centred = waves_mv - (waves_mv @ np.full(samples, 1 / samples, np.float32))[..., None]
        norms = np.sqrt(np.vecdot(centred, centred).sum(axis=0))
        unit = (centred / np.where(norms > 0, norms, 1)[:, None]).reshape(n_leads, -1)
        scatter += np.vecdot(unit[:, None], unit).astype(np.float64) / count
        inner = np.full(count, 1 / count, np.float32) @ centred
        mean_mv += inner.mean(axis=1) - (inner[:, 0] + inner[:, -1]) / 2
    if not np.any(scatter):
        raise Unmeasurable("the T waves are flat")
    axis: Floats = np.linalg.eigh(scatter)[1][:, -1]
    return axis if axis @ mean_mv >= 0 else -axis


def fit_bounds(bins: list[TWaves]) -> list[TWaves]:
    """Move and scale each wave's bounds until it best matches one template of all the bins.

    Marks are placed on a wave's faint ends, and their error would pass into d_w. The fit uses its
    steep sides. Waves that do not resemble their bin's mean are dropped.
    """
    marked = [(waves.centre_ms.mean(), waves.duration_ms.mean()) for waves in bins]
    bins = [_resembling(waves, 0.0) for waves in bins]
    short, long = (_mean_shape(waves.on_grid()) for waves in bins)
    if short @ long < 0:
        raise Unmeasurable("the T wave changes its polarity with the heart rate")
    mean_marks = np.mean(marked, axis=0).tolist()
    for pace in _FIT_PACES:
        shapes = [waves.on_grid(_FIT_GRID) for waves in bins]
        solution = _solution(np.add(*map(_mean_shape, shapes)) / 2)
        bins = [
            _step(waves, shape, solution, pace, *bounds)
            for waves, shape, bounds in zip(bins, shapes, marked, strict=True)
        ]
        bins = _recentred(bins, *mean_marks)
    return [_resembling(waves, _MIN_CORRELATION) for waves in bins]


def _solution(template: Floats) -> Floats32:
    """The rows that give a wave's height, shift and scale by least squares."""
    slope = _SLOPE @ template
    terms = np.array([template, -slope, -slope * _FIT_GRID, np.ones(len(slope)), _FIT_GRID])
    return np.linalg.solve(terms @ terms.T + _RIDGE, terms)[:3].astype(np.float32)


def _step(
    waves: TWaves,
    shapes: Floats32,
    solution: Floats32,
    pace: float,
    centre_ms: float,
    duration_ms: float,
) -> TWaves:
    """One Gauss-Newton step in shift and scale, with height and baseline left free."""
    fitted = (shapes @ solution.T).T.astype(np.float64, order="C")
    height = np.maximum(fitted[0], _LEAST_HEIGHT * np.abs(fitted[0]).mean())
    shift, scale = pace * (fitted[1:] / height).clip(-_MAX_STEP, _MAX_STEP)
    centres_ms = waves.centre_ms + shift * waves.duration_ms
    durations_ms = waves.duration_ms * (1 + scale)
    trend_ms = waves.near.trend(durations_ms)
    durations_ms = trend_ms + _without_outliers(durations_ms - trend_ms)
    return waves.between(
        centres_ms.clip(centre_ms - _MAX_SHIFT_MS, centre_ms + _MAX_SHIFT_MS),
        durations_ms.clip(duration_ms / _MAX_SCALE, duration_ms * _MAX_SCALE),
    )


def _without_outliers(values: Floats) -> Floats:
    """Clip outliers: among 50 waves, one bent by wander would move d_w by 0.5 ms."""
    middle = median(values)
    reach = _OUTLIER_MADS * median(np.abs(values - middle))
    return values.clip(middle - reach, middle + reach)


def _recentred(bins: list[TWaves], centre_ms: float, duration_ms: float) -> list[TWaves]:
    """Keep the fit's differences between waves, but put their medians back at the marks."""
    shift_ms = centre_ms - sum(median(waves.centre_ms) for waves in bins) / len(bins)
    scale = duration_ms * len(bins) / sum(median(waves.duration_ms) for waves in bins)
    return [waves.between(waves.centre_ms + shift_ms, waves.duration_ms * scale) for waves in bins]


def _resembling(waves: TWaves, min_correlation: float) -> TWaves:
    shapes = waves.on_grid()
    alike = shapes @ _mean_shape(shapes).astype(np.float32) * unit_scales(shapes) > min_correlation
    if not alike.any():
        raise Unmeasurable("the T waves of an end bin have no common shape")
    return waves if alike.all() else waves[alike]


def _mean_shape(shapes: Floats32) -> Floats:
    """Of unit length. Every wave weighs the same in it, whatever its height."""
    return unit_rows((unit_scales(shapes) @ shapes).astype(np.float64))


def unit_rows(rows: Floats) -> Floats:
    """Without bias and of unit length, so that a product is a correlation."""
    centred = rows - rows.sum(axis=-1, keepdims=True) / rows.shape[-1]
    norms = np.sqrt(np.vecdot(centred, centred))[..., None]
    unit: Floats = centred / np.where(norms > 0, norms, 1)
    return unit
