"""A list of RR intervals: a recording with beats and no signal."""

from dataclasses import replace

import numpy as np

from ecgrisk.beats.table import Beats
from ecgrisk.errors import RecordingError
from ecgrisk.formats.limits import MAX_INTERVALS, check_duration
from ecgrisk.formats.settings import IngestSettings
from ecgrisk.formats.stored import StoredRecording
from ecgrisk.formats.text.columns import Column, Kind, seconds_per_unit
from ecgrisk.formats.text.layout import Layout
from ecgrisk.formats.text.rows import Rows
from ecgrisk.formats.text.start import find_start
from ecgrisk.formats.text.timing import UNITS_S, goes_back, lasting_delays, no_rate
from ecgrisk.formats.text.values import Clocks, Numbers, Parser, Symbols, parser_for, read_values
from ecgrisk.formats.wfdb.annotations import CLASS_OF_SYMBOL
from ecgrisk.signal.arrays import Array, Floats, Ints

_FS_HZ = 1000.0
_USUAL_RR_S = (0.25, 2.5)
"""A heart's median interval lies in this range, which leaves no doubt between s and ms."""
_SHORTEST_RR_S = 0.01
"""Less is a device's code for a missing interval, such as 0 or -1."""
_LEAST_GAP_S = 0.2
_REACH = 8
_SAME_PACE = 0.25
_SETBACK_S = 2.0
"""A phone's stamps may come out of order by this much."""
_PAUSE_S = 2.5


def evident_unit_s(values: Floats) -> float | None:
    """Seconds or milliseconds, if the values are a heart's intervals in either."""
    positive = values[values > 0]
    usual = float(np.median(positive)) if len(positive) else 0.0
    return next((u for u in UNITS_S[:2] if _USUAL_RR_S[0] <= usual * u <= _USUAL_RR_S[1]), None)


def time_unit_s(times: Floats, rr_s: Floats, stated_s: float | None = None) -> float | None:
    """The unit in which a column of times keeps pace with the intervals, if there is one."""
    lag = max(min(_REACH, len(times) // 4), 1)
    elapsed_s = np.cumsum(rr_s)
    paces = (times[lag:] - times[:-lag]) / (elapsed_s[lag:] - elapsed_s[:-lag])
    pace = float(np.median(paces)) if len(paces) else 0.0
    if stated_s:
        return stated_s if pace * stated_s > 1 - _SAME_PACE else None
    return next((u for u in UNITS_S if abs(pace * u - 1) < _SAME_PACE), None)


class IntervalList(StoredRecording):
    def __init__(
        self,
        rows: Rows,
        layout: Layout,
        column: Column,
        settings: IngestSettings,
        warnings: list[str],
    ) -> None:
        self.path, self.format = rows.path, f"RR {rows.format}"
        self.lead_names, self.fs_hz = (), _FS_HZ
        time = next((c for c in layout.times if not c.counts), None)
        wanted: list[tuple[Column, Parser]] = [(column, Numbers())]
        wanted += [(time, parser_for(time, layout))] if time else []
        wanted += [(layout.labels, Symbols())] if layout.labels else []
        numbers, columns = self._read_all(rows, layout, wanted, warnings)
        values = columns[0].clip(-1, 1e12)
        rr_s = values * self._unit_s(values, column, layout, settings)
        known = np.flatnonzero(rr_s >= _SHORTEST_RR_S)
        rr_s, typical_s = rr_s[known], float(np.median(rr_s[known]))
        # Without times, a missing interval is a gap of a usual interval's length.
        lost_s, earlier_s = (np.diff(known) - 1) * typical_s, 0.0
        if time and (timed := self._gaps_s(time, columns[1][known], rr_s, numbers[known])):
            lost_s, earlier_s = timed
        elif time and len(rr_s) > 1:
            warnings.append("its times do not keep pace with the intervals and were not used")
        clocks = next((parser for _, parser in wanted if isinstance(parser, Clocks)), None)
        self.start_date, self.start_time = find_start(layout, clocks, earlier_s, warnings)
        check_duration(self.path, float(rr_s.sum() + lost_s.sum()))
        self.knows_beat_classes = layout.labels is not None
        symbols = columns[-1][known] if layout.labels else np.full(len(rr_s), "N")
        self._own = _beats(rr_s, lost_s, symbols)
        self.n_samples = int(self._own.r[-1]) + 1
        if long := np.count_nonzero(rr_s > _PAUSE_S):
            warnings.append(f"{long} intervals are over {_PAUSE_S} s, and may be lost contact")
        self._warn(*warnings)

    def annotations(self, suffix: str | None = None) -> Beats:
        return self._own if suffix is None else super().annotations(suffix)

    def _read_all(
        self, rows: Rows, layout: Layout, wanted: list[tuple[Column, Parser]], warnings: list[str]
    ) -> tuple[Ints, list[Array]]:
        batches, count = [], 0
        for numbers, columns in read_values(rows, layout, wanted, warnings):
            batches.append([numbers, *columns])
            if (count := count + len(numbers)) > MAX_INTERVALS:
                raise RecordingError(f"{self.path}: it has over {MAX_INTERVALS:,} rows, the limit")
        if not any(np.any(batch[1] > 0) for batch in batches):
            raise RecordingError(f"{self.path}: it holds no RR intervals")
        numbers, *columns = (np.concatenate(parts) for parts in zip(*batches, strict=True))
        return numbers, columns

    def _unit_s(
        self, values: Floats, column: Column, layout: Layout, settings: IngestSettings
    ) -> float:
        """What the file states, then what the values show, then what the settings supply."""
        stated = column.unit or layout.unit
        unit_s = seconds_per_unit(stated)
        if stated.lower().startswith("sample"):
            if not (fs_hz := layout.fs_hz or settings.fs_hz):
                raise no_rate(self.path, "its intervals are counted in samples")
            unit_s = 1 / fs_hz
        unit_s = unit_s or evident_unit_s(values) or seconds_per_unit(settings.unit or "")
        usual = float(np.median(values[values > 0]))
        if not unit_s:
            raise RecordingError(
                f"{self.path}: its intervals, of about {usual:g}, are a heart's neither in s nor "
                "in ms; if they are RR intervals, give their unit as ingest.unit"
            )
        if not _USUAL_RR_S[0] / 2 <= usual * unit_s <= _USUAL_RR_S[1] * 2:
            raise RecordingError(
                f"{self.path}: its intervals would last about {usual * unit_s:g} s, which no "
                "heart's do; check the unit in its header, or ingest.unit"
            )
        return unit_s

    def _gaps_s(
        self, time: Column, times: Floats, rr_s: Floats, numbers: Ints
    ) -> tuple[Floats, float] | None:
        """The time lost before each later interval, and that from the first beat to its stamp."""
        at = np.flatnonzero(np.abs(times) < 1e30)
        ends_s = np.cumsum(rr_s)
        stated_s = 1.0 if time.kind is Kind.CLOCK else seconds_per_unit(time.unit)
        unit_s = time_unit_s(times[at], np.diff(ends_s[at], prepend=0), stated_s)
        if not unit_s:
            return None
        time_s = (times[at] - times[at[0]]) * unit_s
        if len(back := np.flatnonzero(np.diff(time_s) < -_SETBACK_S)):
            raise goes_back(self.path, int(numbers[at[back[0] + 1]]))
        # A row's time may be that of the beat which ends its interval, or which begins it.
        beats_s = min(
            (ends_s[at], (ends_s - rr_s)[at]),
            key=lambda beats_s: np.abs(np.diff(time_s - beats_s)).clip(max=_PAUSE_S).sum(),
        )
        lost_s = np.zeros(len(rr_s) - 1)
        lost_s[at[1:] - 1] = lasting_delays(time_s - beats_s, _LEAST_GAP_S, _REACH)[0]
        return lost_s, float(beats_s[0])


def _beats(rr_s: Floats, lost_s: Floats, symbols: Array) -> Beats:
    """A beat ends each interval. One more, of which nothing is known, begins each stretch."""
    firsts = np.r_[0, np.flatnonzero(lost_s) + 1]
    time_s = np.cumsum(np.insert(rr_s, firsts, np.r_[0, lost_s[firsts[1:] - 1]]))
    symbols = np.insert(symbols, firsts, "N")
    distinct, which = np.unique(symbols, return_inverse=True)
    labels = np.array([CLASS_OF_SYMBOL[symbol] for symbol in distinct])[which]
    return replace(
        Beats.at(time_s * _FS_HZ, _FS_HZ, labels),
        after_gap=np.insert(np.zeros(len(rr_s), bool), firsts, True),
        paced=np.isin(symbols, ["/", "f"]),
    )
