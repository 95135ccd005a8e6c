"""An ECG in a table: a column for each lead, and perhaps one of times."""

from fractions import Fraction

import numpy as np

from ecgrisk.errors import RecordingError
from ecgrisk.formats.channels import Channel, choose_leads, mv_per_unit
from ecgrisk.formats.limits import MAX_FS_HZ, check_rate
from ecgrisk.formats.settings import IngestSettings
from ecgrisk.formats.storage import Scale, Span, Track
from ecgrisk.formats.stored import StoredRecording, exact
from ecgrisk.formats.text.columns import Column, Kind, seconds_per_unit
from ecgrisk.formats.text.layout import Layout
from ecgrisk.formats.text.rows import Rows
from ecgrisk.formats.text.spool import Spool, Spooled
from ecgrisk.formats.text.start import find_start
from ecgrisk.formats.text.timing import COUNTER, Stamps, Timing, no_rate
from ecgrisk.formats.text.values import Clocks, Numbers, Parser, parser_for, read_values
from ecgrisk.signal.arrays import Bools

_LARGEST_MV = 1e9
"""Larger values are codes for a missing sample, and would overflow."""


class TextEcg(StoredRecording):
    _may_skip_gaps = True

    def __init__(
        self,
        rows: Rows,
        layout: Layout,
        settings: IngestSettings,
        spool: Spool,
        warnings: list[str],
    ) -> None:
        self.path, self.format = rows.path, rows.format
        # All columns share a rate, which is known only when they have been read.
        columns = {
            Channel.with_unit("" if c.is_anonymous else c.name, MAX_FS_HZ, c.unit): c
            for c in layout.values
        }
        leads = choose_leads(self.path, list(columns), settings.channels, warnings)
        chosen = [columns[channel] for channel in leads.values()]
        fs_hz, time = layout.fs_hz or settings.fs_hz, next(iter(layout.times), None)
        has_rate = fs_hz or (time and not time.counts)
        steps_mv = self._steps_mv(chosen, layout, settings, has_rate=bool(has_rate))
        if not has_rate:
            raise no_rate(self.path, "it has no column of times with a unit")
        wanted: list[tuple[Column, Parser]] = [(column, Numbers()) for column in chosen]
        wanted += [(time, parser_for(time, layout))] if time else []
        samples, stamps = Spooled(spool, np.float32, self.path), Stamps(self.path)
        n_rows, is_filled = _store(rows, layout, wanted, steps_mv, samples, stamps, warnings)
        if time and len(stamps) > 1:
            timing = stamps.timing(_unit_s(time), fs_hz, warnings)
        elif fs_hz:
            timing = Timing(fs_hz, [0], [0])
        else:
            raise no_rate(self.path, "its time column does not change")
        check_rate(self.path, timing.fs_hz)
        clocks = wanted[-1][1] if isinstance(wanted[-1][1], Clocks) else None
        start = find_start(layout, clocks, stamps.first_row / timing.fs_hz, warnings)
        self.start_date, self.start_time = start
        ends = np.minimum([*timing.rows[1:], n_rows], n_rows).tolist()
        for k, channel in enumerate(leads.values()):
            track, channel.fs_hz = Track(samples, len(leads), k, 1), timing.fs_hz
            channel.spans = [
                Span(at, at + end - row, track, Scale(Fraction(1)), row)
                for row, end, at in zip(timing.rows, ends, timing.starts, strict=True)
                if is_filled[k]
            ]
        self._n_signals = len(leads)
        self._hold_leads(leads, settings, warnings)

    def _steps_mv(
        self, columns: list[Column], layout: Layout, settings: IngestSettings, *, has_rate: bool
    ) -> list[float]:
        per_step = settings.uv_per_step and exact(settings.uv_per_step) / 1000
        steps_mv = []
        for column in columns:
            stated = column.unit or layout.unit
            supplied = mv_per_unit(settings.unit or "")
            step = mv_per_unit(stated) or (
                (per_step or supplied) if stated else supplied or per_step
            )
            if not step:
                rate = "" if has_rate else ", and the sampling rate as ingest.fs_hz"
                raise RecordingError(
                    f"{self.path}: column {column.index + 1} states no unit of voltage; give it "
                    f"as ingest.unit (or ingest.uv_per_step for a converter's steps){rate}"
                )
            steps_mv.append(float(step))
        return steps_mv


def _unit_s(time: Column) -> float | None:
    if time.kind is Kind.CLOCK:
        return 1.0
    return COUNTER if time.counts else seconds_per_unit(time.unit)


def _store(
    rows: Rows,
    layout: Layout,
    wanted: list[tuple[Column, Parser]],
    steps_mv: list[float],
    samples: Spooled,
    stamps: Stamps,
    warnings: list[str],
) -> tuple[int, Bools]:
    """The one pass over the text. Returns the number of rows, and the leads that have samples."""
    is_filled = np.zeros(len(steps_mv), bool)
    count, done, filled = len(steps_mv), 0, 0
    for numbers, columns in read_values(rows, layout, wanted, warnings):
        samples_mv = np.empty((len(numbers), count), np.float32)
        has_sample = np.zeros(len(numbers), bool)
        for k, step_mv in enumerate(steps_mv):
            is_sample = np.abs(columns[k]) < _LARGEST_MV / step_mv
            samples_mv[:, k] = np.where(is_sample, columns[k], np.nan) * step_mv
            has_sample |= is_sample
            is_filled[k] |= is_sample.any()
        for times in columns[count:]:
            keep = has_sample | np.isfinite(times)
            if not keep.all():
                samples_mv, has_sample = samples_mv[keep], has_sample[keep]
            stamps.add(done, times[keep], numbers[keep])
        samples.append(samples_mv)
        if has_sample.any():
            filled = done + len(has_sample) - int(np.argmax(has_sample[::-1]))
        done += len(has_sample)
    if not filled:
        raise RecordingError(f"{rows.path}: it holds no ECG samples")
    return done if len(stamps) else filled, is_filled
