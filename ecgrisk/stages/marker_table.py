"""markers.parquet and markers.csv: one row per recording. Also summaries/, by method."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import pyarrow as pa

from ecgrisk.markers import METHOD_TITLES, load_method
from ecgrisk.stages.codec import details_of, from_summary, table_files, to_table
from ecgrisk.stages.marker import declared_markers
from ecgrisk.study.cohort import CohortStep, Product, cohort_origin
from ecgrisk.study.layout import Study
from ecgrisk.study.ledger import Ledger
from ecgrisk.study.parquet import Output
from ecgrisk.study.stage import Stage, read_output
from ecgrisk.study.standing import Standing

VERSION = 1
PARQUET = "markers.parquet"
CSV = "markers.csv"


def marker_table_step(
    study: Study, ledger: Ledger, standings: Sequence[Standing], stages: Sequence[Stage]
) -> CohortStep:
    names = ["ingest", *declared_markers()]
    inputs = [(s.source.id, [s.keys[name] for name in names]) for s in standings]
    settings = {stage.name: stage.settings for stage in stages if stage.name in names}
    declarations = [asdict(marker) for markers in declared_markers().values() for marker in markers]

    def compute() -> Product:
        files = table_files("markers", marker_table(standings), markers=declarations)
        for name in METHOD_TITLES:
            files |= _summary_files(study, name, standings)
        return Product(files)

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


def _summary_files(
    study: Study, method: str, standings: Sequence[Standing]
) -> dict[str, Output | bytes]:
    summarise = load_method(method).summarise
    measured = [standing for standing in standings if method in standing.summaries]
    if summarise is None or not measured:
        return {}
    outputs = (
        read_output(study, f"{method}/{s.source.id}.parquet", s.keys[method]) for s in measured
    )
    table = to_table(summarise(details_of(output) for output in outputs))
    synthetic = any(s.summaries.get("ingest", {}).get("synthetic") for s in measured)
    table = table.append_column("synthetic", pa.repeat(synthetic, len(table)))
    return table_files(f"summaries/{method}", table)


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
    reasons = None if stage == "ingest" else from_summary(summary).note
    return "; ".join(filter(None, (*summary.get("warnings", ()), reasons))) or None
