"""delineate: one row per beat."""

from functools import partial
from pathlib import Path

from ecgrisk.api import delineate
from ecgrisk.beats.doubts import pacing_doubts, unit_doubts
from ecgrisk.beats.settings import VERSION, DelineateSettings
from ecgrisk.beats.table import Beats
from ecgrisk.formats import IngestSettings, source_files
from ecgrisk.markers.overview import overview
from ecgrisk.stages.codec import beats_from_table, beats_to_table, summarise
from ecgrisk.stages.ingest import recording_of
from ecgrisk.stages.strips import cut_strips
from ecgrisk.study.parquet import Output
from ecgrisk.study.stage import Job, Stage


def delineate_stage(ingest: IngestSettings, settings: DelineateSettings) -> Stage:
    compute = partial(_delineate, ingest, settings)
    files = partial(_annotated_files, settings.annotations) if settings.annotations else None
    return Stage("delineate", VERSION, settings.plain(), compute, needs=("ingest",), files=files)


def beats_of(job: Job) -> Beats:
    """Always from the stored form, so that a resumed run sees what an unbroken one does."""
    return job.shared(_stored_beats)


def _stored_beats(job: Job) -> Beats:
    output = job.output("delineate")
    return beats_from_table(output.table, output.details["fs_hz"])


def _annotated_files(suffix: str, path: Path) -> list[Path]:
    return source_files(path, suffix)


def _delineate(ingest: IngestSettings, settings: DelineateSettings, job: Job) -> Output:
    recording = recording_of(job, ingest)
    of_header = len(recording.warnings)
    beats = delineate(recording, **settings.plain())
    details = {"fs_hz": beats.fs_hz, "strips": cut_strips(recording, beats)}
    warnings = list(recording.warnings[of_header:])
    # Without a signal, intervals are whole samples and a calm heart can look like a clock.
    if recording.n_leads:
        warnings += unit_doubts(recording, beats) + pacing_doubts(beats)
    summary = summarise(overview(recording, beats)) | {"warnings": warnings}
    return Output(beats_to_table(beats), summary, details)
