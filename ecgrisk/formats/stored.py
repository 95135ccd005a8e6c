"""The part of a recording that is the same in every format: from channels to millivolts."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from operator import attrgetter

import numpy as np

from ecgrisk.beats.table import Beats
from ecgrisk.errors import RecordingError
from ecgrisk.formats.annotations import annotation_file, read_default_events, read_events
from ecgrisk.formats.channels import Channel, choose_leads
from ecgrisk.formats.events import Events
from ecgrisk.formats.gaps import in_real_time
from ecgrisk.formats.limits import check_duration
from ecgrisk.formats.recording import Recording
from ecgrisk.formats.settings import IngestSettings
from ecgrisk.formats.storage import FrameCache, Span, read_together
from ecgrisk.signal.arrays import Bools, Floats32, Ints
from ecgrisk.signal.ecg import FillingEcg

_BLOCK_SAMPLES = 1 << 16
"""The stored frames of one block stay in the processor's cache while each lead is taken out."""
_MV_PER_STEP_RANGE = (1e-15, 1e4)
"""A calibration outside this range is a damaged or unset field."""
_BRIDGED_S = 0.05
"""A shorter loss of signal, such as a clipped peak, cannot hide a beat and is no gap."""


class StoredRecording(FillingEcg, Recording):
    """A reader parses its header into channels and hands them to `_take_leads`."""

    _leads: Sequence[Sequence[Span]] = ()
    _annotation_hz: float | None = None
    """The rate at which annotations count, where that is not the ECG's."""
    _n_signals = 0
    """The file's channels of any kind, which noise annotations refer to."""
    _may_skip_gaps = False
    """Whether other programs count the stored samples of this format, and leave its gaps out."""

    def annotations(self, suffix: str | None = None) -> Beats:
        if suffix is None:
            events = read_default_events(self.path, self._n_signals)
            if events is None:
                raise RecordingError(f"{self.path}: it has no beat annotations")
        elif file := annotation_file(self.path, suffix):
            events = read_events(file, self._n_signals)
            if not events.has_beats and not events.is_export:
                raise RecordingError(f"{file}: it holds no beat annotations")
        else:
            raise RecordingError(f"{self.path}: it has no annotation file with the suffix {suffix}")
        beats = self._beats(events)
        if not self.n_leads or not len(beats):
            return beats
        if events.is_detected:
            self._warn(
                "a QRS detector's annotations call every beat normal, so no ectopy is counted"
            )
        if self._may_skip_gaps and not events.is_export:
            beats = in_real_time(beats, self, self._leads[0])
        inside = beats.r < self.n_samples
        if not inside.any():
            raise RecordingError(f"{self.path}: its annotations all lie after the signal's end")
        if not inside.all():
            self._warn(f"{np.sum(~inside)} annotated beats lie after the signal's end")
            beats = beats.select(inside)
        return replace(beats, after_gap=beats.after_gap | self._follows_gap(beats.r))

    def _beats(self, events: Events) -> Beats:
        tick_hz = events.tick_hz or self._annotation_hz or self.fs_hz
        check_duration(self.path, int(events.ticks.max(initial=0)) / tick_hz)
        self._warn(*events.warnings)
        return events.beats(self.fs_hz / tick_hz, self)

    def _warn(self, *warnings: str) -> None:
        self.warnings = tuple(dict.fromkeys((*self.warnings, *warnings)))

    def _follows_gap(self, r: Ints) -> Bools:
        """Where, since the beat before, there was a time that no lead recorded."""
        gaps_before = np.zeros(len(r), np.int64)
        gaps = 0
        for start in range(0, int(r[-1]) + 1, _BLOCK_SAMPLES):
            missing = np.flatnonzero(np.isnan(self.read(start, start + _BLOCK_SAMPLES)).all(axis=0))
            inside = slice(*np.searchsorted(r, (start, start + _BLOCK_SAMPLES)))
            gaps_before[inside] = gaps + np.searchsorted(missing, r[inside] - start)
            gaps += len(missing)
        return np.diff(gaps_before, prepend=0) > _BRIDGED_S * self.fs_hz

    def _take_leads(
        self, channels: Sequence[Channel], settings: IngestSettings, warnings: list[str]
    ) -> None:
        self._n_signals = len(channels)
        leads = choose_leads(self.path, channels, settings.channels, warnings)
        self._hold_leads(leads, settings, warnings)

    def _hold_leads(
        self, leads: dict[str, Channel], settings: IngestSettings, warnings: list[str]
    ) -> None:
        self.fs_hz = next(iter(leads.values())).fs_hz
        spans = {name: self._calibrated(name, leads[name], settings, warnings) for name in leads}
        self.lead_names = tuple(name for name in leads if spans[name])
        if not self.lead_names:
            raise RecordingError(f"{self.path}: it holds no ECG samples")
        warnings += [
            f"left out lead {name}: it has no samples" for name in leads if not spans[name]
        ]
        self._leads = [spans[name] for name in self.lead_names]
        self.n_samples = max(lead[-1].stop for lead in self._leads)
        check_duration(self.path, self.duration_s)
        self._warn(*warnings)

    def _calibrated(
        self, name: str, channel: Channel, settings: IngestSettings, warnings: list[str]
    ) -> list[Span]:
        spans = [span for span in channel.spans if span.stop > span.start]
        low, high = _MV_PER_STEP_RANGE
        for k, span in enumerate(spans):
            step = span.scale.mv_per_step
            if step is not None and low < abs(step) < high and abs(span.scale.zero) < 1 / low:
                continue
            if settings.uv_per_step is None:
                raise RecordingError(
                    f"{self.path}: lead {name} has no calibration in volts; "
                    "give it as ingest.uv_per_step"
                )
            warnings.append(f"lead {name} has no calibration; ingest.uv_per_step was used")
            step = exact(settings.uv_per_step) / 1000
            spans[k] = span._replace(scale=span.scale._replace(mv_per_step=step, zero=Fraction(0)))
        return spans

    def _fill(self, out_mv: Floats32, start: int, leads: list[int]) -> None:
        for first in range(start, start + out_mv.shape[1], _BLOCK_SAMPLES):
            cache: FrameCache = {}
            block_mv = out_mv[:, first - start : first - start + _BLOCK_SAMPLES]
            spans = [_span_from(self._leads[lead], first) for lead in leads]
            if spans and read_together(spans, first, block_mv, cache):
                continue
            for lead, lead_mv in zip(leads, block_mv, strict=True):
                _read_lead(self._leads[lead], first, lead_mv, cache)


def _span_from(spans: Sequence[Span], start: int) -> Span:
    """The first that ends after this sample, or else the last."""
    return spans[bisect_right(spans, start, hi=len(spans) - 1, key=attrgetter("stop"))]


def _read_lead(spans: Sequence[Span], start: int, out_mv: Floats32, cache: FrameCache) -> None:
    done, stop = start, start + len(out_mv)
    for k in range(bisect_right(spans, start, key=attrgetter("stop")), len(spans)):
        span = spans[k]
        if span.start >= stop:
            break
        first, last = max(span.start, done), min(span.stop, stop)
        out_mv[done - start : first - start] = np.nan
        span.read_into(out_mv[first - start : last - start], first, cache)
        done = last
    out_mv[done - start :] = np.nan


def exact(number: float) -> Fraction:
    """The decimal fraction that a finite number was written as."""
    return Fraction(repr(number))
