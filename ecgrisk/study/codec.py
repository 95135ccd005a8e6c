"""Beats and measurements, to and from what the study stores."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ecgrisk.beats.table import MARKS, Beats, Noise
from ecgrisk.errors import InputError
from ecgrisk.markers.method import Measurement
from ecgrisk.signal.arrays import Array, Bools, Floats
from ecgrisk.study.parquet import Output, decode
from ecgrisk.tables import csv_bytes

_NOISES = ("muscle_uv", "motion_uv")
"""Each has a column for each lead, counted from 1."""
_FIRST_NOT_ASCII = 128


def to_table(columns: Mapping[str, Array]) -> pa.Table:
    """NaN becomes null."""
    return pa.Table.from_arrays(list(map(_to_arrow, columns.values())), list(columns))


def _to_arrow(column: Array) -> pa.Array:
    if column.dtype.kind == "f":
        return _with_nulls(column, np.isnan(column))
    if column.dtype.kind in "iu":
        return _numbers(column, None)
    if column.dtype == "U1":  # such as a class for each beat, which Arrow would encode one by one
        codes = np.ascontiguousarray(column).view(np.uint32)
        if np.all((codes > 0) & (codes < _FIRST_NOT_ASCII)):
            parts = np.arange(len(codes) + 1, dtype=np.int32), codes.astype(np.uint8)
            return pa.StringArray.from_buffers(len(codes), *map(pa.py_buffer, parts))
    return pa.array(column)


def _with_nulls(values: Array, is_null: Bools) -> pa.Array:
    """Several times quicker than Arrow's own `mask`."""
    known = pa.py_buffer(np.packbits(~is_null, bitorder="little")) if is_null.any() else None
    return _numbers(values, known)


def _numbers(values: Array, known: pa.Buffer | None) -> pa.Array:
    buffers = [known, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def _whole_samples(marks: Floats) -> pa.Array:
    is_absent = np.isnan(marks)
    return _with_nulls(np.rint(np.where(is_absent, 0, marks)).astype(np.int64), is_absent)


def from_table(table: pa.Table) -> dict[str, Array]:
    """Null becomes NaN."""
    return dict(zip(table.schema.names, map(_from_arrow, table.columns), strict=True))


def _from_arrow(column: pa.ChunkedArray) -> Array:
    if column.type != pa.string():
        return np.asarray(column.to_numpy())
    texts = column.combine_chunks()
    _, offsets, data = texts.buffers()
    if len(texts) and not texts.null_count:
        bounds = np.frombuffer(offsets, np.int32, len(texts) + 1, 4 * texts.offset)
        if np.all(bounds[1:] - bounds[:-1] == 1):  # one ASCII letter each, such as a beat's class
            return np.frombuffer(data, np.uint8)[bounds[0] : bounds[-1]].astype("u4").view("U1")
    return np.array(texts.to_pylist(), str)


def table_files(stem: str, table: pa.Table, **details: Any) -> dict[str, Output | bytes]:
    """A cohort's table as Parquet and as CSV."""
    return {f"{stem}.parquet": Output(table, details=details), f"{stem}.csv": csv_bytes(table)}


def beats_to_output(beats: Beats, summary: dict[str, Any], **details: Any) -> Output:
    columns = beats.columns()
    if beats.noise is not None:
        details["qrs_uv"] = beats.noise.qrs_uv.tolist()
        for kind in _NOISES:
            rows = enumerate(getattr(beats.noise, kind), start=1)
            columns |= {f"{kind}_{lead}": row for lead, row in rows}
    table = pa.table(
        {name: (_whole_samples if name in MARKS else _to_arrow)(c) for name, c in columns.items()}
    )
    details |= {"fs_hz": beats.fs_hz, "vf_episodes": beats.vf_episodes.tolist()}
    details["rhythm_reviewed"] = beats.rhythm_reviewed
    return Output(table, summary, details)


def beats_from_output(output: Output) -> Beats:
    columns: dict[str, Any] = from_table(output.table)
    columns |= {mark: columns[mark].astype(np.float64) for mark in MARKS}
    episodes = np.array(output.details.get("vf_episodes", []), np.int64).reshape(-1, 2)
    noise = None
    if qrs_uv := output.details.get("qrs_uv"):
        leads = range(1, len(qrs_uv) + 1)
        muscle_uv, motion_uv = (
            np.array([columns.pop(f"{kind}_{lead}") for lead in leads], np.float32)
            for kind in _NOISES
        )
        noise = Noise(muscle_uv, motion_uv, np.array(qrs_uv, np.float32))
    columns["rhythm_reviewed"] = output.details.get("rhythm_reviewed", False)
    return Beats(fs_hz=output.details["fs_hz"], vf_episodes=episodes, noise=noise, **columns)


def pack_array(array: Array) -> dict[str, Any]:
    data = base64.b64encode(array.tobytes()).decode()
    return {"dtype": array.dtype.str, "shape": array.shape, "base64": data}


def unpack_array(packed: Mapping[str, Any]) -> Array:
    data = base64.b64decode(packed["base64"])
    return np.frombuffer(data, packed["dtype"]).reshape(packed["shape"])


def summarise(measurement: Measurement) -> dict[str, Any]:
    faults = {fault: name for name, fault in measurement.errors.items()}
    return {
        "values": measurement.values,
        "reasons": measurement.reasons,
        "doubts": measurement.doubts,
        "faults": "; ".join(f"{name}: {fault}" for fault, name in faults.items()),
    }


def from_summary(summary: Mapping[str, Any]) -> Measurement:
    return Measurement(summary["values"], summary["reasons"], doubts=summary.get("doubts", {}))


def measurement_to_output(measurement: Measurement) -> Output:
    details = {name: pack_array(np.asarray(array)) for name, array in measurement.details.items()}
    # Some Parquet readers refuse a file with no column.
    series = measurement.series or {"time_s": np.empty(0)}
    return Output(to_table(series), summarise(measurement), details)


def measurement_from_output(output: Output) -> Measurement:
    measurement = from_summary(output.summary)
    is_placeholder = not output.table.num_rows and output.table.num_columns <= 1
    measurement.series = {} if is_placeholder else from_table(output.table)
    measurement.details = details_of(output)
    return measurement


def measurement_from_file(path: Path) -> Measurement:
    output, _ = decode(path.read_bytes(), path)
    if path.resolve().parent.name in ("ingest", "delineate") or "values" not in output.summary:
        raise InputError(f"{path}: not the output of a marker stage")
    return measurement_from_output(output)


def details_of(output: Output) -> dict[str, Array]:
    return {name: unpack_array(packed) for name, packed in output.details.items()}
