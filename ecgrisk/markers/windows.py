"""Per-beat series cut into windows of time, and medians that skip missing values."""

from dataclasses import dataclass

import numpy as np

from ecgrisk._kernels.grouped import equal_runs, group_rows, sorted_medians
from ecgrisk._kernels.smoothing import window_medians
from ecgrisk.beats.table import Beats
from ecgrisk.signal.arrays import Array, Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Windows:
    """The windows that hold a beat. They lie end to end from the start of the recording."""

    length_s: float
    start_s: Floats
    edges: Ints
    """Window k holds the beats from edges[k] up to edges[k + 1]."""

    @classmethod
    def over(cls, time_s: Floats, length_s: float) -> "Windows":
        """The windows of beats at these ascending times."""
        number = np.floor(time_s / length_s, dtype=np.float64)
        edges, _ = equal_runs(number)
        return cls(length_s, number[edges[:-1]] * length_s, edges)

    def __len__(self) -> int:
        return len(self.start_s)

    def rows(self, values: Array) -> Floats:
        """A per-beat series as one row per window, filled up with NaN."""
        return group_rows(np.ascontiguousarray(values, np.float64), self.edges)

    def counts(self, flags: Bools) -> Ints:
        """How many of each window's beats are flagged."""
        return np.diff(np.searchsorted(np.flatnonzero(flags), self.edges))

    def per_beat(self, values: Array) -> Array:
        """Each window's value, repeated for its beats."""
        return np.repeat(values, np.diff(self.edges), axis=0)


def percentile(values: Array, percent: float) -> float:
    """As NumPy's, without NaN, and ten times as fast for short arrays."""
    ordered = np.sort(values[~np.isnan(values)])
    if not len(ordered):
        return np.nan
    place = percent / 100 * (len(ordered) - 1)
    below, share = int(place), place % 1
    low, high = ordered[below], ordered[min(below + 1, len(ordered) - 1)]
    return float(low + (high - low) * share if share < 0.5 else high - (high - low) * (1 - share))


def row_medians(rows: Floats, min_count: int = 1) -> Floats:
    """The median of each row's numbers; NaN where there are too few. Faster than `nanmedian`."""
    return sorted_medians(np.sort(rows, axis=1), min_count)


def running_median(values: Floats, after_gap: Bools, length: int, min_count: int) -> Floats:
    """The median of the `length` places about each value. NaN keeps its place and stays NaN.

    No median reaches across a gap. An even length takes one place more before than after.
    """
    if not len(values):
        return values
    places = np.arange(len(values)) + np.cumsum(after_gap) * (length // 2)
    spaced = np.full(places[-1] + length, np.nan)
    spaced[places + length // 2] = values
    return np.where(np.isnan(values), np.nan, window_medians(spaced, length, min_count)[places])


def typical_marks_ms(
    beats: Beats, marks: tuple[str, ...], among: Bools, windows: Windows
) -> Floats:
    """Shape (windows, marks): the median time from the fiducial point to each wave mark.

    A window that lacks a mark takes the median of the others; NaN if all lack it.
    """
    fiducial = np.where(among, beats.fiducial, np.nan)
    offsets = np.array([row_medians(windows.rows(getattr(beats, m) - fiducial)) for m in marks])
    offsets = np.where(np.isnan(offsets), row_medians(offsets)[:, None], offsets)
    return offsets.T * (1000 / beats.fs_hz)
