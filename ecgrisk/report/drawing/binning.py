"""Thinning long series, so that a figure's size does not grow with a recording's length."""

from dataclasses import dataclass

import numpy as np

from ecgrisk._kernels.grouped import group_sums
from ecgrisk.signal.arrays import Array, Floats


@dataclass(frozen=True, eq=False)
class Bins:
    """A series in equal bins of time. An empty bin is NaN, so that a gap stays a gap."""

    centre: Floats
    mean: Floats
    low: Floats
    high: Floats


def in_bins(times: Array, values: Array, edges: Floats) -> Bins:
    """`times` ascend."""
    kept = np.isfinite(values) & (edges[0] <= times) & (times < edges[-1])
    values = values[kept].astype(float)
    bounds = np.searchsorted(times[kept], edges)
    counts = np.diff(bounds)
    filled = counts > 0
    mean, low, high = np.full((3, len(counts)), np.nan)
    if filled.any():
        starts = bounds[:-1][filled]
        mean[filled] = np.add.reduceat(values, starts) / counts[filled]
        low[filled] = np.minimum.reduceat(values, starts)
        high[filled] = np.maximum.reduceat(values, starts)
    return Bins((edges[:-1] + edges[1:]) / 2, mean, low, high)


def bin_means(times: Array, values: Array, edges: Floats) -> Floats:
    """The `mean` of `in_bins` alone, for values that are finite or NaN."""
    bounds = np.searchsorted(times, edges)
    totals, counts = group_sums(np.ascontiguousarray(values, float), bounds)
    means: Floats = totals / np.where(counts, counts, np.nan)
    return means


def extremes(values: Array, at_most: int) -> Array:
    """The indices of the lowest and highest value in each part, which keep a trace's peaks."""
    if len(values) <= at_most:
        return np.arange(len(values))
    size = -(-2 * len(values) // at_most)
    rows = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
    within = np.sort([rows.argmin(axis=1), rows.argmax(axis=1)], axis=0)
    return np.ravel(within + size * np.arange(len(rows)), order="F")
