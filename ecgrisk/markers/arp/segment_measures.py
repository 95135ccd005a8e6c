"""What each segment shows in each lead, gathered as the signal is read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecgrisk.beats.table import Beats
from ecgrisk.markers.arp.fits import Fit, fit_segments, judged_ratios
from ecgrisk.markers.arp.forms import beat_measures, segment_measures
from ecgrisk.markers.arp.reading import walk
from ecgrisk.markers.arp.segments import Segments
from ecgrisk.markers.arp.settings import ArpSettings
from ecgrisk.markers.arp.slots import Alternation
from ecgrisk.markers.gate import gate_weights
from ecgrisk.signal.arrays import Array, Bools, Floats
from ecgrisk.signal.blocks import Block
from ecgrisk.signal.ecg import Ecg
from ecgrisk.signal.filters import butterworth

_BATCH = 64
"""Segments that are measured at once. A block has too few to repay NumPy's overhead."""
_GATE_POWER = 3
"""A variance is led by its noisiest beats, so their weights must fall faster than for a mean."""


@dataclass(frozen=True, eq=False)
class SegmentMeasures:
    """A row for each lead that was read and a column for each segment, then the marker's lead."""

    segments: Segments
    leads: Sequence[int]
    ar: Floats
    """NaN where the segment does not count."""
    beats: Floats
    lead: int
    valid: Bools
    """The segments that count in the marker's lead."""
    amplitudes: Floats
    """For each slot."""
    measures: dict[str, Floats]

    @property
    def lead_ar(self) -> Floats:
        ar: Floats = self.ar[self.leads.index(self.lead)]
        return ar

    def used(self, n_beats: int) -> Bools:
        """The beats that count in the marker's lead."""
        kept = ~np.isnan(self.amplitudes) & self.valid[self.segments.groups.of_item]
        used = np.zeros(n_beats, bool)
        used[self.segments.slots.beat[kept]] = True
        return used


class SegmentReader:
    """Fits each block's segments in `leads`, and measures all else in `lead`."""

    def __init__(
        self,
        beats: Beats,
        segments: Segments,
        leads: Sequence[int],
        lead: int,
        settings: ArpSettings,
        forms: bool = True,
    ) -> None:
        self.segments, self.leads, self.lead, self.settings = segments, leads, lead, settings
        self.fs_hz = fs_hz = beats.fs_hz
        order = settings.filter_order // 2
        self.band = butterworth(fs_hz, settings.highpass_hz, settings.lowpass_hz, order)
        self.starts = (segments.time_s - 1) * fs_hz
        self.stops = self.starts + (settings.segment_s + 3) * fs_hz
        self._forms = forms
        self.last_fit: Fit | None = None
        self._beats, self._width = beats, int(segments.lengths.max())
        self._positions = segments.slots.take(beats.fiducial)
        self._clean = np.array([beats.is_clean(each).take(segments.slots.beat) for each in leads])
        self._alternations = np.empty((3, 3, len(leads), len(segments)))
        self._part: Segments
        self._waiting: list[Fit] = []
        self._measured = 0
        self._by_beat: list[dict[str, Array]] = []

    def take(self, part: slice, row: int, block: Block) -> None:
        segments = self.segments
        if row == 0:
            self._part = segments[part]
        slots = slice(segments.groups.bounds[part.start], segments.groups.bounds[part.stop])
        at = np.where(self._clean[row, slots], self._positions[slots], np.nan)
        fit, self._alternations[:, :, row, part] = fit_segments(
            block, at, self.fs_hz, self._part, self._width, self.settings
        )
        if self.leads[row] != self.lead:
            return
        self.last_fit = fit
        self._waiting.append(fit)
        if part.stop - self._measured >= _BATCH or part.stop == len(segments):
            batch = segments[self._measured : part.stop]
            self._by_beat.append(beat_measures(batch, Fit.joined(self._waiting), self._forms))
            self._waiting, self._measured = [], part.stop

    def measures(self) -> SegmentMeasures:
        ar = judged_ratios(self._alternations, self.segments, self.settings)
        counts = Alternation(*self._alternations[0]).beats
        parts, valid = self._by_beat, ~np.isnan(ar[self.leads.index(self.lead)])
        by_beat = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        weights = np.ones(len(self.segments.slots.beat))
        if self.settings.noise_gate:
            gate = gate_weights(self._beats, self.lead) ** _GATE_POWER
            weights *= gate[self.segments.slots.beat]
        found = segment_measures(self.segments, by_beat, weights, self.settings.noise_bins)
        found = {name: np.where(valid, values, np.nan) for name, values in found.items()}
        return SegmentMeasures(
            self.segments, self.leads, ar, counts, self.lead, valid, by_beat["amplitudes"], found
        )


def read_one_lead(
    ecg: Ecg, beats: Beats, segments: Segments, lead: int, settings: ArpSettings, forms: bool
) -> SegmentReader:
    reader = SegmentReader(beats, segments, [lead], lead, settings, forms)
    walk(ecg, [reader], [lead])
    return reader
