"""markers.parquet and markers.csv: one row per recording."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from functools import cache
from typing import Any

import pyarrow as pa

from ecgrisk.markers.method import Marker
from ecgrisk.study.codec import from_summary, table_files
from ecgrisk.study.engine import Product, cohort_origin
from ecgrisk.study.job import INHERITED, RecordingStatus, Stage
from ecgrisk.study.layout import Study
from ecgrisk.study.parquet import Origin
from ecgrisk.study.stages.markers import declared_markers
from ecgrisk.study.stages.summaries import summary_files

VERSION = 2


def marker_table_origin(stages: Sequence[Stage], recordings: Sequence[RecordingStatus]) -> Origin:
    names = ["ingest", *declared_markers()]
    inputs = [(each.source.id, [each.input_key(name) for name in names]) for each in recordings]
    settings = {stage.name: stage.settings for stage in stages if stage.name in names}
    return cohort_origin(VERSION, settings, [inputs, _declarations()])


def marker_files(study: Study, recordings: Sequence[RecordingStatus]) -> Product:
    files = table_files("markers", marker_table(recordings), markers=_declarations())
    return Product(files | summary_files(study, recordings))


def marker_table(recordings: Sequence[RecordingStatus]) -> pa.Table:
    """A stage without a current output gives nulls and says why, never an older number."""
    fields = [pa.field("recording_id", pa.string()), pa.field("synthetic", pa.bool_())]
    columns: list[list[Any]] = [
        [recording.source.id for recording in recordings],
        [recording.summary("ingest").get("synthetic") for recording in recordings],
    ]
    for stage, markers in declared_markers().items():
        values = [_values(recording, stage) for recording in recordings]
        for marker in markers:
            fields.append(_field(marker))
            columns.append([row.get(marker.name) for row in values])
    for stage in ("ingest", *declared_markers()):
        fields.append(pa.field(f"{stage}_note", pa.string()))
        columns.append([_note(recording, stage) for recording in recordings])
    corrected = [recording.summary("delineate") for recording in recordings]
    fields += [pa.field("corrections", pa.int64()), pa.field("corrections_note", pa.string())]
    columns.append([summary.get("corrections", 0) if summary else None for summary in corrected])
    columns.append([summary.get("corrections_note") for summary in corrected])
    return pa.table(columns, schema=pa.schema(fields))


@cache
def _field(marker: Marker) -> pa.Field:
    described = {k: v if isinstance(v, str) else json.dumps(v) for k, v in asdict(marker).items()}
    kind = pa.int64() if marker.name == "beats" else pa.float64()
    return pa.field(marker.name, kind, metadata=described)


@cache
def _declarations() -> list[dict[str, Any]]:
    return [asdict(marker) for markers in declared_markers().values() for marker in markers]


def _values(recording: RecordingStatus, stage: str) -> dict[str, float | None]:
    if stage not in recording.absences:
        return dict(recording.summary(stage)["values"])
    if stage == "delineate" and "ingest" not in recording.absences:
        return {"duration_h": recording.summary("ingest")["duration_s"] / 3600}
    return {}


def _note(recording: RecordingStatus, stage: str) -> str | None:
    if stage in recording.absences:
        return recording.absences[stage].encode(errors="replace").decode()
    summary = recording.summary(stage)
    reasons = None if stage == "ingest" else from_summary(summary).note
    age = INHERITED if stage in recording.inherited else None
    return "; ".join(filter(None, (age, *summary.get("warnings", ()), reasons))) or None
