"""Beats in the slots of the sinus rhythm, so that odd stays odd past a missed or ectopic beat."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecgrisk._kernels.alternans import alternation
from ecgrisk.beats.table import Beats, has_label
from ecgrisk.markers.method import Unmeasurable
from ecgrisk.markers.repolarisation import Groups
from ecgrisk.signal.arrays import Array, Bools, Floats, Ints

RESOLUTION = 3e-4
"""The relative error of interpolating a wave between samples: the least noise there can be."""
LATEST_ST_OF_RR = 1 / 6
"""The T window starts no later than this share of RR, since a QRS end may be marked too late."""
LATEST_T_OF_RR = 0.95
"""It ends by this share of RR after the QRS onset, so an early next beat stays out of it."""
_TYPICAL_RR_S = 15.0
"""RR is compared with its median over this time: a few breaths, yet it follows exercise."""
_MAX_RR_DEVIATION = 0.25
"""Beyond this share of the median, a beat is premature or follows a pause."""
_LONGEST_HOLE = 1024
"""In slots. It only bounds the memory that a long gap takes."""
_GUARD_BINS = 5
"""The artefact checks use the paper's noise band, whatever the settings."""
_RR_ALTERNANS_RATIO = 5.0
_RR_ALTERNANS_MS = 4.0
"""RR alternates if it passes both that ratio and this size, enough to move a T wave."""
_GROSS_RR_ALTERNANS_MS = 30.0
"""This much counts whatever its ratio, which an irregular bigeminy keeps low."""
_RR_RESOLUTION_MS = 0.1
"""The error of timing a beat between samples."""


@dataclass(frozen=True, eq=False)
class Slots:
    """One element for each beat that the sinus rhythm gave or would have given."""

    beat: Ints
    """Its row in the beat table, or -1 where there is no beat whose T wave can be used."""
    rr_ms: Floats
    """The interval that ends in the slot, whatever the beat; NaN if unknown."""

    @classmethod
    def of(cls, beats: Beats, shaped: Bools) -> "Slots":
        rr_ms, normal = beats.rr_ms, has_label(beats.label, "N") & ~beats.af
        nn_ms = np.where(normal & np.roll(normal, 1), rr_ms, np.nan)
        spans = Groups.by_time(beats.time_s, _TYPICAL_RR_S)
        typical_ms = spans.median(nn_ms)[spans.of_item]
        regular = np.abs(nn_ms - typical_ms) < _MAX_RR_DEVIATION * typical_ms
        good = shaped & regular & np.roll(regular, 1) & np.roll(regular, -1)
        if not good.any():
            raise Unmeasurable("no clean beats in a regular sinus rhythm")
        anchors = np.flatnonzero(regular)
        steps = _steps(beats, anchors, typical_ms)
        anchor_slots = np.append(0, np.cumsum(steps))
        # Between two anchors, beats have a known slot only if there is one slot for each.
        inner = np.arange(anchors[0], anchors[-1])
        before = np.repeat(np.arange(len(steps)), np.diff(anchors))
        known = (steps == np.diff(anchors))[before] | regular[inner]
        inner, slot = inner[known], (anchor_slots[before] + inner - anchors[before])[known]
        slots = cls(np.full(anchor_slots[-1], -1), np.full(anchor_slots[-1], np.nan))
        slots.beat[slot], slots.rr_ms[slot] = np.where(good[inner], inner, -1), rr_ms[inner]
        return slots

    def __getitem__(self, index: Array | slice) -> "Slots":
        return Slots(self.beat[index], self.rr_ms[index])

    def take(self, per_beat: Array) -> Floats:
        """A value of each slot's beat; NaN where there is none."""
        return np.where(self.beat >= 0, per_beat[self.beat], np.nan)


def _steps(beats: Beats, anchors: Ints, typical_ms: Floats) -> Ints:
    """The slots from each regular beat to the next: by the clock, but one for each ectopic beat."""
    elapsed_ms = np.diff(beats.time_s[anchors]) * 1000
    by_clock = np.rint(elapsed_ms / typical_ms[anchors[1:]]).clip(1, _LONGEST_HOLE).astype(np.int64)
    ectopic = np.diff(np.cumsum(has_label(beats.label, "SVF"))[anchors]) > 0
    return np.where(ectopic, np.maximum(by_clock, np.diff(anchors)), by_clock)


class Alternation(NamedTuple):
    """Of each window of a series of slots."""

    beats: Floats
    difference: Floats
    """The even slots' mean less the odd slots'."""
    ratio: Floats
    """The power at the Nyquist frequency over the mean power of the bins just below it."""

    @classmethod
    def of(
        cls, values: Array, bounds: Ints, bins: int = _GUARD_BINS, resolution: float = 0.0
    ) -> "Alternation":
        """`resolution` is the SD of an error that values always have; it keeps ratios finite."""
        return cls(*alternation(np.ascontiguousarray(values, np.float64), bounds, bins, resolution))


def rr_alternates(slots: Slots, bounds: Ints) -> Bools:
    """Windows in which the rhythm itself alternates, which makes the T waves follow.

    That is bigeminy that went unlabelled, or ectopic beats that keep to odd or to even slots.
    """
    every, usable = (
        Alternation.of(rr_ms, bounds, resolution=_RR_RESOLUTION_MS)
        for rr_ms in (slots.rr_ms, np.where(slots.beat >= 0, slots.rr_ms, np.nan))
    )
    alternates = np.abs(usable.difference) > _GROSS_RR_ALTERNANS_MS
    for rr in (every, usable):
        alternates |= (rr.ratio > _RR_ALTERNANS_RATIO) & (np.abs(rr.difference) > _RR_ALTERNANS_MS)
    return alternates
