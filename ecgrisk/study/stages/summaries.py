"""summaries/: each method's table across the cohort, and the table of every recording's hours."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from ecgrisk.markers import METHOD_TITLES, load_method
from ecgrisk.markers.hourly import HOUR_S, hourly, is_hourly
from ecgrisk.signal.arrays import Array, Floats
from ecgrisk.study.codec import table_files, to_table, unpack_array
from ecgrisk.study.job import RecordingStatus
from ecgrisk.study.layout import Study
from ecgrisk.study.parquet import Output

_FIRST_HOURLY = "arrhythmia"
"""Its columns, the rate and the ectopy, open the hourly table."""


def summary_files(study: Study, recordings: Sequence[RecordingStatus]) -> dict[str, Output | bytes]:
    files = table_files("summaries/hourly", hourly_table(study, recordings))
    for method in METHOD_TITLES:
        summarise = load_method(method).summarise
        measured = [each for each in recordings if method not in each.absences]
        if summarise and measured:
            table = to_table(summarise(_details(study, each, method) for each in measured))
            synthetic = any(each.summary("ingest").get("synthetic") for each in measured)
            table = table.append_column("synthetic", pa.repeat(synthetic, len(table)))
            files |= table_files(f"summaries/{method}", table)
    return files


def hourly_table(study: Study, recordings: Sequence[RecordingStatus]) -> pa.Table:
    """A row for every hour that a recording began. What a stage did not give is null."""
    read = [each for each in recordings if "ingest" not in each.absences]
    lengths_h = np.array([each.summary("ingest")["duration_s"] / HOUR_S for each in read])
    counts = np.ceil(lengths_h).astype(np.int64).clip(1)
    owner = np.repeat(np.arange(len(read)), counts)
    hour = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    clocks = [_clocks(study, each, count) for each, count in zip(read, counts, strict=True)]
    owners = [read[index] for index in owner.tolist()]
    synthetic = [each.summary("ingest").get("synthetic") for each in owners]
    table = pa.table(
        {
            "recording_id": pa.array([each.source.id for each in owners], pa.string()),
            "synthetic": pa.array(synthetic, pa.bool_()),
            "hour": hour,
            "clock": pa.array([clock for part in clocks for clock in part], pa.string()),
            "duration_h": np.minimum(lengths_h[owner] - hour, 1),
        }
    )
    for method in sorted(METHOD_TITLES, key=lambda name: name != _FIRST_HOURLY):
        columns = to_table(_method_hours(study, method, read, counts.tolist()))
        for name in columns.column_names:
            table = table.append_column(name, columns[name])
    return table


def _method_hours(
    study: Study, method: str, recordings: Sequence[RecordingStatus], counts: list[int]
) -> dict[str, Floats]:
    columns = {name: np.full(sum(counts), np.nan) for name in load_method(method).hourly}
    first = 0
    for recording, count in zip(recordings, counts, strict=True):
        if columns and method not in recording.absences:
            packed = recording.details(study, method)
            details = {name: unpack_array(packed[name]) for name in packed if is_hourly(name)}
            for name, column in columns.items():
                values = hourly(details, name)[:count]
                column[first : first + len(values)] = values
        first += count
    return columns


def _clocks(study: Study, recording: RecordingStatus, count: int) -> list[str | None]:
    """The time of day at which each hour starts."""
    start = recording.read(study, "ingest").table["start_time"][0].as_py()
    if start is None:
        return [None] * count
    return [f"{(start.hour + hour) % 24:02}:{start:%M:%S}" for hour in range(count)]


def _details(study: Study, recording: RecordingStatus, method: str) -> dict[str, Array]:
    return {name: unpack_array(each) for name, each in recording.details(study, method).items()}
