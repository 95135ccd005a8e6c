"""Time warping of waves by their square-root slopes, and the differences that it reveals."""

from dataclasses import dataclass
from functools import cache, cached_property
from math import gcd
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ecgrisk._kernels.warp import CELLS, REACH, best_warps, rows_at
from ecgrisk.signal.arrays import Array, Floats
from ecgrisk.signal.simd import vector_bytes

GRID = np.linspace(0, 1, CELLS + 1)
"""A wave is held at these shares of its own duration, which is kept beside it."""
Centre = Literal["slopes", "area"]
_BENT_GRIDS = 32
KARCHER_ROUNDS = 3
"""Rounds of warping onto the mean and averaging again."""
_TRAPEZOID = np.r_[0.5, np.ones(CELLS - 1), 0.5] / CELLS
_NO_MASS = 1e-30
"""Puts a flat wave's centre of gravity in its middle."""
_SMOOTH_CYCLES = 3
"""The cut-off, in cycles per wave: 15 Hz for a wave of 200 ms."""


@dataclass(frozen=True, eq=False)
class GridWave:
    """One wave on `GRID`."""

    mv: Floats
    duration_ms: float
    centre: Centre = "slopes"

    @cached_property
    def time_ms(self) -> Floats:
        """From the centre of gravity."""
        time_ms = GRID * self.duration_ms
        return time_ms - centre_ms(self.mv, time_ms, self.centre)


def centre_ms(mv: Floats, time_ms: Floats, centre: Centre) -> Floats:
    """Each wave's centre of gravity.

    That of the area hangs on the baseline, and is unstable for a biphasic wave.
    """
    mass = np.abs(np.diff(mv) if centre == "slopes" else mv[..., 1:] + mv[..., :-1]) + _NO_MASS
    found: Floats = np.vecdot(mass, time_ms[..., 1:] + time_ms[..., :-1]) / 2 / mass.sum(axis=-1)
    return found


@dataclass(frozen=True, eq=False)
class AlignedWaves:
    """Waves warped onto their Karcher mean, one to a row."""

    mv: Floats
    time_ms: Floats
    """Where in its own wave each point lay."""

    def __len__(self) -> int:
        return len(self.mv)

    def mean(self, weights: Floats | None = None, centre: Centre = "slopes") -> GridWave:
        """Each point at its mean height and mean time, so the mean warp is none."""
        weights = np.full(len(self), 1 / len(self)) if weights is None else weights
        time_ms = self.mean_time_ms(weights)
        mv = np.interp(GRID * time_ms[-1], time_ms, weights @ self.mv)
        return GridWave(mv, time_ms[-1], centre)

    def mean_time_ms(self, weights: Floats) -> Floats:
        # A line's weights may be negative, yet time must not run backwards.
        return np.maximum.accumulate(weights @ self.time_ms)


@dataclass(frozen=True, eq=False)
class Warping:
    """A wave warped onto a reference."""

    reference: GridWave
    warped_mv: Floats
    warp_ms: Floats
    """γ(t): the wave's time at each time of the reference, both from their centres of gravity."""

    @property
    def dw_ms(self) -> float:
        return mean_size(self.warp_ms - self.reference.time_ms)

    @property
    def dw_nonlinear_ms(self) -> float:
        """What is left of the warp beside the best straight line."""
        line_ms = np.polyval(np.polyfit(GRID, self.warp_ms, 1), GRID)
        return round(mean_size(self.warp_ms - line_ms), 6)

    @property
    def da_pct(self) -> float:
        """The difference that warping leaves: positive where the wave is the larger one."""
        reference, wave = (mv - (mv[0] + mv[-1]) / 2 for mv in (self.reference.mv, self.warped_mv))
        size = np.linalg.norm(wave - reference) / np.linalg.norm(reference)
        return float(np.copysign(100 * size, wave @ wave - reference @ reference))


def compare(reference: GridWave, wave: GridWave) -> Warping:
    warp = _mean_warp(reference.mv, wave.mv, _bent_grids(_BENT_GRIDS))
    return Warping(reference, np.interp(warp, GRID, wave.mv), np.interp(warp, GRID, wave.time_ms))


def _mean_warp(reference: Floats, wave: Floats, grids: Floats) -> Floats:
    """The warp, to a fraction of a cell.

    One path through the grid moves in whole cells, which puts up to 1 ms of error into d_w. So
    the wave is sampled on several slightly bent grids and the warps are averaged. The error that
    remains is measured by warping the reference onto itself, and subtracted.
    """
    bent = np.concatenate([np.interp(grids, GRID, mv) for mv in (wave, reference)])
    warps = at_positions(np.tile(grids, (2, 1)), warps_onto(reference, bent) * CELLS)
    found, itself = warps.reshape(2, -1, len(GRID)).mean(axis=1)
    warp: Floats = found - itself + GRID
    return warp


@cache
def _bent_grids(count: int) -> Floats:
    """Each point moves by up to two cells; the ends stay."""
    phases = np.linspace(0, 2 * np.pi, count, endpoint=False)[:, None]
    grids: Floats = GRID + 2 / CELLS * np.sin(np.pi * GRID) * np.cos(np.pi * GRID + phases)
    return grids


def smoothed(waves: Floats) -> Floats:
    """Without ripples, whose peaks a warp would line up as if they were shape."""
    return waves @ _smoother()


@cache
def _smoother() -> Floats:
    """Least squares with a penalty on third differences: a low-pass that does not bend the ends."""
    roughness = np.diff(np.eye(len(GRID)), 3, axis=0) * (CELLS / (2 * np.pi * _SMOOTH_CYCLES)) ** 3
    return np.linalg.inv(np.eye(len(GRID)) + roughness.T @ roughness).astype(np.float64)


def align(waves_mv: Floats, durations_ms: Floats, rounds: int = KARCHER_ROUNDS) -> AlignedWaves:
    """Warp the waves onto their mean, and take the mean again, until it has settled."""
    aligned = AlignedWaves(waves_mv, np.outer(durations_ms, GRID))
    for _ in range(rounds):
        warps = warps_onto(aligned.mean().mv, waves_mv)
        aligned = AlignedWaves(at_positions(waves_mv, warps * CELLS), warps * durations_ms[:, None])
    return aligned


def warps_onto(reference: Floats, waves: Floats) -> Floats:
    """For each row, the γ on `GRID` that brings its square-root slope nearest the reference's.

    The best warp does not depend on either wave's duration or height, so both are left out here.
    """
    steps, weights, columns = _steps()
    own = _root_slopes(reference)
    padded = np.concatenate([np.zeros(REACH), own])
    shares = (weights @ padded[columns]).T.astype(np.float32, order="C")
    slopes = np.ascontiguousarray(_root_slopes(waves), np.float32)
    return best_warps(slopes, own.astype(np.float32), shares, steps, vector_bytes()) / CELLS


def at_positions(rows: Floats, positions: Floats) -> Floats:
    """Each row at fractional indices, its own or shared, linearly, holding its ends."""
    return rows_at(rows, np.broadcast_to(positions, (len(rows), positions.shape[-1])))


def _root_slopes(waves: Floats) -> Floats:
    """Of unit length, so that the height does not decide the kernel's rounding."""
    slopes = np.diff(waves)
    slopes /= np.maximum(np.abs(slopes).sum(axis=-1, keepdims=True), 1e-30)
    roots: Floats = np.copysign(np.sqrt(np.abs(slopes)), slopes)
    return roots


def mean_size(values: Floats) -> float:
    """The mean of |values| over `GRID`."""
    return float(mean_sizes(values))


def mean_sizes(rows: Floats) -> Floats:
    sizes: Floats = np.abs(rows) @ _TRAPEZOID
    return sizes


@cache
def _steps() -> tuple[NDArray[np.int32], Floats, Array]:
    """The path's steps, and how to get `best_warps` its shares from the reference's slopes.

    Slopes are constant within a cell, so a step gains the product of two cells' slopes times the
    part of the step that lies in both, times √γ′.
    """
    reach = range(1, REACH + 1)
    steps = [(rise, run) for rise in reach for run in reach if gcd(rise, run) == 1]
    weights = []
    for rise, run in steps:
        edges = np.arange(run - REACH, run + 1) / run
        for cell in range(rise):
            weights.append(
                np.diff(edges.clip(cell / rise, (cell + 1) / rise)) * np.sqrt(rise * run)
            )
    columns = np.arange(1, REACH + 1)[:, None] + np.arange(CELLS)
    return np.array(steps, np.int32), np.array(weights), columns
