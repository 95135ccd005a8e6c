"""Telling an ECG from RR intervals, and both from other tables."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from ecgrisk.errors import RecordingError
from ecgrisk.formats.channels import mv_per_unit
from ecgrisk.formats.recording import Recording
from ecgrisk.formats.settings import IngestSettings
from ecgrisk.formats.text.columns import Column, seconds_per_unit
from ecgrisk.formats.text.ecg import TextEcg
from ecgrisk.formats.text.intervals import IntervalList, evident_unit_s, time_unit_s
from ecgrisk.formats.text.layout import Layout, find_layout
from ecgrisk.formats.text.rows import Rows, open_rows
from ecgrisk.formats.text.spool import Spool
from ecgrisk.formats.text.values import Numbers, parser_for, read_values
from ecgrisk.signal.arrays import Floats

_JUDGED_VALUES = 20
"""Fewer show no pattern."""
_SHORTEST_ECG_S = 10
_ECG_RANGE_MV = (0.05, 50)
_SMOOTH, _SPIKY = 0.2, 6.0
"""An ECG's slope is both correlated from sample to sample and heavy-tailed (kurtosis). Changes of
RR are one or the other: smooth with breathing, or spiky and alternating with ectopy."""
_ALTERNATING, _SPIKY_THROUGHOUT = -0.1, 10.0
"""At a low sampling rate an ECG is hardly smooth, but has a QRS in every window."""
_WINDOW, _FEWEST_WINDOWS = 512, 4


def layout_of(path: Path) -> Layout | None:
    """None unless the file is a table of numbers that could be a recording."""
    with suppress(RecordingError):
        return find_layout(open_rows(path))
    return None


def open_text(path: Path, settings: IngestSettings, spool: Spool) -> Recording | None:
    """Parse the whole file. None if it is no table of numbers."""
    rows = open_rows(path)
    if (layout := find_layout(rows)) is None:
        return None
    warnings: list[str] = []
    if layout.unread_times:
        warnings.append(
            f"the times in column {layout.unread_times.index + 1} are in no known form, so gaps "
            "cannot be seen; write them as plain numbers or as HH:MM:SS"
        )
    if column := _interval_column(rows, layout, settings, warnings):
        return IntervalList(rows, layout, column, settings, warnings)
    return TextEcg(rows, layout, settings, spool, warnings)


def _interval_column(
    rows: Rows, layout: Layout, settings: IngestSettings, warnings: list[str]
) -> Column | None:
    """By the header, then by the settings, and last by the values."""
    values = layout.values
    if any(c.holds_a_lead or mv_per_unit(c.unit or layout.unit) for c in values):
        return None
    if not (values := [column for column in values if not _only_rises(column)]):
        raise RecordingError(
            f"{rows.path}: column {layout.values[0].index + 1} only rises, as times do, and no "
            "other holds values; give RR intervals or an ECG"
        )
    if named := [c for c in values if c.holds_intervals or seconds_per_unit(c.unit or layout.unit)]:
        return max(named, key=lambda column: column.holds_intervals)
    time = [column for column in layout.times if not column.counts][:1]
    wanted = [(c, Numbers()) for c in values] + [(c, parser_for(c, layout)) for c in time]
    first = next(read_values(rows, layout, wanted, []), None)
    if first is None:
        return None
    times = first.columns[-1] if time else None
    likely = [c for c, x in zip(values, first.columns, strict=False) if _are_intervals(x, times)]
    if seconds_per_unit(settings.unit or "") and (likely or len(values) == 1):
        return (likely or values)[0]
    if len(likely) != 1 or layout.fs_hz:
        return None
    if not time and _suits_the_settings(first.columns[values.index(likely[0])], settings):
        warnings.append("it was read as an ECG, as [ingest] says, but could be RR intervals")
        return None
    return likely[0]


def _suits_the_settings(values: Floats, settings: IngestSettings) -> bool:
    """Whether these numbers would make an ECG. The settings may be meant for other files."""
    step_mv = mv_per_unit(settings.unit or "") or (settings.uv_per_step or 0) / 1000
    if not step_mv or len(values) < _SHORTEST_ECG_S * (settings.fs_hz or 0):
        return False
    return bool(
        _ECG_RANGE_MV[0] < np.ptp(values[np.abs(values) < 1e12]) * step_mv < _ECG_RANGE_MV[1]
    )


def _only_rises(column: Column) -> bool:
    return len(column.steps) >= _JUDGED_VALUES and all(step > 0 for step in column.steps)


def _are_intervals(values: Floats, times: Floats | None) -> bool:
    """A converter's steps can lie around 1000 too, as intervals in ms do."""
    known = np.abs(values) < 1e12
    unit_s = evident_unit_s(values[known])
    if (
        not unit_s
        or np.mean((values < 0) & (values != -1)) > 0.02
        or _is_like_an_ecg(values[known])
    ):
        return False
    if times is None or np.sum(known := known & (values > 0) & (np.abs(times) < 1e30)) < 2:
        return True
    return time_unit_s(times[known], values[known].clip(1e-3) * unit_s) is not None


def _is_like_an_ecg(values: Floats) -> bool:
    """Over all values, or in most windows: a burst of noise can outweigh everything else."""
    if len(values) <= _JUDGED_VALUES:
        return False
    if np.ptp(values) == 0:
        return True
    slope = np.diff(values)
    if _smoothness(slope) > _SMOOTH and _kurtosis(slope) > _SPIKY:
        return True
    if len(values) < _FEWEST_WINDOWS * _WINDOW:
        return False
    windows = values[: len(values) // _WINDOW * _WINDOW].reshape(-1, _WINDOW)
    smoothness = np.median(_smoothness(np.diff(windows)))
    kurtosis = np.median(_kurtosis(windows[:, 2:] - windows[:, :-2]))
    return bool(
        smoothness > _SMOOTH or (smoothness > _ALTERNATING and kurtosis > _SPIKY_THROUGHOUT)
    )


def _smoothness(slope: Floats) -> Floats:
    smoothness: Floats = np.mean(slope[..., 1:] * slope[..., :-1], axis=-1) / _power(slope)
    return smoothness


def _kurtosis(slope: Floats) -> Floats:
    kurtosis: Floats = np.mean(slope**4, axis=-1) / _power(slope) ** 2
    return kurtosis


def _power(slope: Floats) -> Floats:
    power: Floats = np.mean(slope**2, axis=-1) + 1e-30
    return power
