"""The beats near an end bin in RR, and the weights that give the mean wave at the bin's own RR.

An end bin may hold just 51 waves, whose sampling error is as large as a half hour's whole d_w.
A line against RR through its neighbours' waves has less, and unlike their plain mean, it is not
drawn towards the crowded middle of the histogram.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecgrisk.markers.tmr.settings import TmrSettings
from ecgrisk.signal.arrays import Array, Bools, Floats, Ints

_MIN_NEARNESS = 0.01
"""A beat with less weight is not worth warping."""
RIDGE_MS2 = 1.0
"""Added to the variance of RR, so that beats of one RR give a mean and no slope."""


@dataclass(frozen=True, eq=False)
class Neighbours:
    """One element for each beat, in the order of time."""

    beat: Ints
    in_bin: Bools
    offset_ms: Floats
    """Its RR less the bin's centre."""
    nearness: Floats
    """Its weight: 1 at the bin's centre and 0 at the edge, so that the result has no jumps."""

    @classmethod
    def of(cls, own: Ints, beat: Ints, offset_ms: Floats, settings: TmrSettings) -> "Neighbours":
        """The bin's `own` beats, with as many of the nearest of `beat` as it lacks."""
        wanted = min(settings.neighbours, settings.max_waves, len(beat))
        if len(own) >= wanted:
            return cls(own, np.ones(len(own), bool), np.zeros(len(own)), np.ones(len(own)))
        distance_ms = np.abs(offset_ms)
        reach_ms = min(np.partition(distance_ms, wanted - 1)[wanted - 1], settings.neighbour_ms)
        nearness = 1 - (distance_ms / max(reach_ms, settings.bin_ms)) ** 2
        in_bin = np.zeros(len(beat), bool)
        in_bin[np.searchsorted(beat, own)] = True
        near = (distance_ms < reach_ms) & (nearness > _MIN_NEARNESS)
        return cls(beat, in_bin, offset_ms, nearness)[in_bin | near]

    def __len__(self) -> int:
        return len(self.beat)

    def __getitem__(self, rows: Array) -> "Neighbours":
        return Neighbours(
            self.beat[rows], self.in_bin[rows], self.offset_ms[rows], self.nearness[rows]
        )

    def weights(self) -> Floats:
        """Of a weighted least-squares line, read at the bin's centre. They sum to 1."""
        shares = self.nearness / self.nearness.sum()
        mean_ms = shares @ self.offset_ms
        apart_ms = self.offset_ms - mean_ms
        weights: Floats = shares * (1 - mean_ms * apart_ms / (shares @ apart_ms**2 + RIDGE_MS2))
        return weights

    def trend(self, values: Floats) -> Floats:
        """The part of each value's distance from their mean that a line against RR explains."""
        trend: Floats = self._unit_offsets * (self._unit_offsets @ values)
        return trend

    @cached_property
    def _unit_offsets(self) -> Floats:
        apart_ms = self.offset_ms - self.offset_ms.mean()
        unit: Floats = apart_ms / np.sqrt(apart_ms @ apart_ms + len(self) * RIDGE_MS2)
        return unit
