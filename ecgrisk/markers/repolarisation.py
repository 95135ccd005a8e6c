"""What the T-wave markers share: marks in milliseconds, and their typical values over time."""

from dataclasses import dataclass

import numpy as np

from ecgrisk.arrays import Array, Bools, Floats, Floats32, Ints
from ecgrisk.beats.table import Beats
from ecgrisk.blocks import Block
from ecgrisk.ecg import Ecg
from ecgrisk.markers.leads import require_signal
from ecgrisk.markers.method import Unmeasurable
from ecgrisk.markers.windows import row_medians

STEP_MS = 5.0
"""Waves are cut on this grid, anchored at the beat's fiducial, whatever the sampling rate."""
PQ_BEFORE_QRS_MS = 25.0
_PQ_SAMPLES = 4


def shaped_beats(ecg: Ecg, beats: Beats) -> Bools:
    """Clean normal beats with a marked T wave, among normal beats. Raises if there is none."""
    require_signal(ecg, beats)
    shaped = beats.among_normals() & beats.usable
    if not shaped.any():
        raise Unmeasurable("no clean run of three normal beats")
    shaped &= np.isfinite(beats.qrs_on + beats.qrs_off + beats.t_peak + beats.t_off)
    if not shaped.any():
        raise Unmeasurable("no T waves were found")
    return shaped


def mark_ms(beats: Beats, mark: str) -> Floats:
    """A mark's time after each beat's fiducial."""
    after_ms: Floats = (getattr(beats, mark) - beats.fiducial) * (1000 / beats.fs_hz)
    return after_ms


def pq_level_mv(block: Block, row: int, fs_hz: float, qrs_on: Floats) -> Floats32:
    """The isoelectric level just before these QRS onsets."""
    per_ms = fs_hz / 1000
    starts = qrs_on - (PQ_BEFORE_QRS_MS + STEP_MS * (_PQ_SAMPLES - 1) / 2) * per_ms
    samples_mv = block.cut(row, starts, _PQ_SAMPLES, STEP_MS * per_ms)
    return samples_mv @ np.full(_PQ_SAMPLES, 1 / _PQ_SAMPLES, np.float32)


@dataclass(frozen=True, eq=False)
class Groups:
    """Consecutive items that share a key, such as the beats of each minute. NaN is passed over."""

    bounds: Ints
    of_item: Ints

    @classmethod
    def by(cls, keys: Array) -> "Groups":
        bounds = np.append(np.flatnonzero(np.diff(keys, prepend=np.nan)), len(keys))
        return cls(bounds, np.repeat(np.arange(len(bounds) - 1), np.diff(bounds)))

    def __len__(self) -> int:
        return len(self.bounds) - 1

    @property
    def position(self) -> Ints:
        """Each item's place within its group."""
        return np.arange(len(self.of_item)) - self.bounds[self.of_item]

    def total(self, values: Array) -> Floats:
        return np.bincount(self.of_item, np.where(np.isnan(values), 0, values), len(self)).astype(
            np.float64
        )

    def count(self, values: Array) -> Floats:
        return self.total(~np.isnan(values))

    def mean(self, values: Array) -> Floats:
        return ratio(self.total(values), self.count(values))

    def deviations(self, values: Array) -> Floats:
        """Each value less its group's mean."""
        deviations: Floats = values - self.mean(values)[self.of_item]
        return deviations

    def variance(self, values: Array) -> Floats:
        return ratio(self.total(self.deviations(values) ** 2), self.count(values) - 1)

    def median(self, values: Array) -> Floats:
        return row_medians(self.table(values, np.nan))

    def table(self, values: Array, fill: float) -> Array:
        """A row for each group, filled out to the length of the longest."""
        shape = len(self), np.diff(self.bounds).max(initial=1), *values.shape[1:]
        table = np.full(shape, fill, values.dtype)
        table[self.of_item, self.position] = values
        return table


def ratio(numerator: Array, denominator: Array) -> Floats:
    """NaN where the denominator is not positive."""
    quotient: Floats = numerator / np.where(denominator > 0, denominator, np.nan)
    return quotient
