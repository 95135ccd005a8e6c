"""markers.parquet and markers.csv: one row per recording."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import pyarrow as pa

from ecgrisk.stages.codec import from_summary
from ecgrisk.stages.marker import declared_markers
from ecgrisk.study.cohort import CohortStep, Product, cohort_origin
from ecgrisk.study.ledger import Ledger
from ecgrisk.study.parquet import Output
from ecgrisk.study.stage import Stage
from ecgrisk.study.standing import Standing
from ecgrisk.tables import csv_bytes

VERSION = 1
PARQUET = "markers.parquet"
CSV = "markers.csv"


def marker_table_step(
    ledger: Ledger, standings: Sequence[Standing], stages: Sequence[Stage]
) -> CohortStep:
    names = ["ingest", *declared_markers()]
    inputs = [(s.source.id, [s.keys[name] for name in names]) for s in standings]
    settings = {stage.name: stage.settings for stage in stages if stage.name in names}
    declarations = [asdict(marker) for markers in declared_markers().values() for marker in markers]

    def compute() -> Product:
        table = marker_table(standings)
        output = Output(table, details={"markers": declarations})
        return Product({PARQUET: output, CSV: csv_bytes(table)})

    origin = cohort_origin(VERSION, settings, [inputs, declarations])
    return CohortStep(ledger, "markers", origin, compute)


def marker_table(standings: Sequence[Standing]) -> pa.Table:
    """A stage without a current output gives nulls and says why, never an older number."""
    fields = [pa.field("recording_id", pa.string()), pa.field("synthetic", pa.bool_())]
    columns: list[list[Any]] = [
        [standing.source.id for standing in standings],
        [standing.summaries.get("ingest", {}).get("synthetic") for standing in standings],
    ]
    for stage, markers in declared_markers().items():
        values = [_values(standing, stage) for standing in standings]
        for marker in markers:
            kind = pa.int64() if marker.name == "beats" else pa.float64()
            described = {
                k: v if isinstance(v, str) else json.dumps(v) for k, v in vars(marker).items()
            }
            fields.append(pa.field(marker.name, kind, metadata=described))
            columns.append([row.get(marker.name) for row in values])
    for stage in ("ingest", *declared_markers()):
        fields.append(pa.field(f"{stage}_note", pa.string()))
        columns.append([_note(standing, stage) for standing in standings])
    return pa.table(columns, schema=pa.schema(fields))


def _values(standing: Standing, stage: str) -> dict[str, float | None]:
    if stage in standing.summaries:
        return dict(standing.summaries[stage]["values"])
    if stage == "delineate" and "ingest" in standing.summaries:
        return {"duration_h": standing.summaries["ingest"]["duration_s"] / 3600}
    return {}


def _note(standing: Standing, stage: str) -> str | None:
    summary = standing.summaries.get(stage)
    if summary is None:
        return standing.keys[stage].encode(errors="replace").decode()
    if stage == "ingest":
        return "; ".join(summary["warnings"]) or None
    return from_summary(summary).note
