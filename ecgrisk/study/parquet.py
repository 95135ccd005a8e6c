"""Parquet files that carry their key, and a checksum over all of their bytes."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ecgrisk.errors import EcgriskError
from ecgrisk.study.files import digest_bytes
from ecgrisk.study.layout import FORMAT_VERSION, Study, check_format_version
from ecgrisk.study.versions import versions

_CHECKSUM_PREFIX = b"xxh3-128:"
_BLANK_CHECKSUM = b"0" * 32
_TEXT, _WHOLE = pa.string(), pa.int64()
_ZSTD_FROM_ROWS = 10_000
"""zstd is slow to set up for each column, and makes a shorter table only 5% smaller than Snappy."""


class Damaged(EcgriskError):
    """The file is not as it was written."""


@dataclass(frozen=True)
class Output:
    """What a stage makes."""

    table: pa.Table
    summary: dict[str, Any] = field(default_factory=dict)
    """The little that cohort steps need; the ledger keeps a copy."""
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Origin:
    """What an output was made from."""

    key: str
    method_version: int
    settings: dict[str, Any]
    files: dict[str, str]
    """The digest of each input file, by its path from the recording's folder."""


def encode(output: Output, origin: Origin) -> bytes:
    metadata = {
        "ecgrisk.format_version": str(FORMAT_VERSION),
        "ecgrisk.key": origin.key,
        "ecgrisk.origin": json.dumps(vars(origin)),
        "ecgrisk.versions": json.dumps(versions()),
        "ecgrisk.summary": json.dumps(output.summary),
        "ecgrisk.details": json.dumps(output.details, separators=(",", ":")),
        "ecgrisk.checksum": _CHECKSUM_PREFIX + _BLANK_CHECKSUM,
    }
    fields = list(schema := output.table.schema)
    columns = [(column.name, column.type) for column in fields]
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink,
        schema,
        compression="zstd" if len(output.table) >= _ZSTD_FROM_ROWS else "snappy",
        write_statistics=False,  # They help a reader skip row groups, and there is one.
        use_dictionary=[name for name, kind in columns if _has_few_values(name, kind)],
        column_encoding={name: "DELTA_BINARY_PACKED" for name, kind in columns if kind == _WHOLE},
        # Arrow's own copy of the schema would repeat the metadata; only column notes need it.
        store_schema=any(column.metadata for column in fields),
    ) as writer:
        writer.write_table(output.table)
        writer.add_key_value_metadata(metadata)
    head, _, tail = _split_at_checksum(sink.getvalue().to_pybytes())
    return head + digest_bytes(head + tail).encode() + tail


def decode(data: bytes, path: Path) -> tuple[Output, Origin]:
    file, metadata = _open(data, path)
    output = Output(
        file.read(use_threads=False).replace_schema_metadata(),
        json.loads(metadata[b"ecgrisk.summary"]),
        json.loads(metadata[b"ecgrisk.details"]),
    )
    return output, Origin(**json.loads(metadata[b"ecgrisk.origin"]))


def read_output(study: Study, name: str, key: str) -> Output:
    """Read an output, making sure that no overlapping run has put another in its place."""
    path = study.root / name
    try:
        output, origin = decode(path.read_bytes(), path)
    except (OSError, Damaged):
        raise EcgriskError(f"{path}: removed or damaged during this run") from None
    if origin.key != key:
        raise EcgriskError(f"{path}: replaced by another run, with other settings or inputs")
    return output


def read_details(study: Study, name: str, key: str) -> dict[str, Any]:
    """From the footer alone, for a cohort's many files. The ledger checks the whole file."""
    path = study.root / name
    try:
        with path.open("rb") as file:
            metadata = pq.read_metadata(file).metadata
        if metadata[b"ecgrisk.key"].decode() == key:
            return dict(json.loads(metadata[b"ecgrisk.details"]))
    except (OSError, ValueError, LookupError, TypeError):
        pass
    return read_output(study, name, key).details  # which says what is wrong


def _open(data: bytes, path: Path) -> tuple[pq.ParquetFile, dict[bytes, bytes]]:
    head, checksum, tail = _split_at_checksum(data)
    if checksum != digest_bytes(head + tail).encode():
        raise Damaged(f"{path}: damaged, or not written by ecgrisk")
    file = pq.ParquetFile(pa.BufferReader(data))
    metadata = file.metadata.metadata
    check_format_version(int(metadata[b"ecgrisk.format_version"]), path)
    return file, metadata


def _has_few_values(name: str, kind: pa.DataType) -> bool:
    """Text is a class, and noise is stored in coarse steps."""
    return bool(kind == _TEXT or name.startswith(("muscle_uv", "motion_uv")))


def _split_at_checksum(data: bytes) -> tuple[bytes, bytes, bytes]:
    """Parquet's own page checksums leave out the footer, where the markers are."""
    start = data.rfind(_CHECKSUM_PREFIX) + len(_CHECKSUM_PREFIX)
    stop = start + len(_BLANK_CHECKSUM)
    return data[:start], data[start:stop], data[stop:]
