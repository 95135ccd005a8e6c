"""Bringing a study up to date, as make does, and taking recordings out of it."""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from ecgrisk.errors import EcgriskError, InputError
from ecgrisk.settings.sections import RunSettings
from ecgrisk.study.cohort import CohortJob
from ecgrisk.study.engine import State
from ecgrisk.study.files import sweep_temporary
from ecgrisk.study.job import Job, JobLog, Plan, RecordingStatus
from ecgrisk.study.notices import log_warnings
from ecgrisk.study.opening import OpenStudy, read_study
from ecgrisk.study.sources import Source, forget, split_into_shards
from ecgrisk.study.stages.markers import declared_markers
from ecgrisk.study.workers import default_jobs, run_jobs

log = logging.getLogger(__name__)

Progress = Callable[[int], AbstractContextManager[Callable[[JobLog], None]]]
"""Given the number of recordings to do, opens a display and yields its callback."""


@dataclass(frozen=True)
class Request:
    goal: str
    """The last stage to bring up to date."""
    forced: frozenset[str] = frozenset()
    only: Sequence[str] = ()
    shard: tuple[int, int] | None = None
    jobs: int | None = None
    collect_only: bool = False
    """Compute nothing for any recording; build the cohort's files from what there is."""


def update_study(opened: OpenStudy, request: Request, progress: Progress) -> int:
    """Returns the number of failures, each of which it has logged."""
    if request.goal == "stats" and opened.outcomes is None:
        raise InputError("stats needs an outcomes file: give one with --outcomes")
    plan = opened.plan(request.goal, request.forced)
    chosen = opened.pick(request.only) if request.only else list(opened.sources.values())
    if request.shard:
        chosen = split_into_shards(chosen, request.shard[1])[request.shard[0]]
    recordings, due, due_stages = _survey(plan, chosen, on_idle=_warn)
    statuses = (each.stages[name] for each in recordings.values() for name in declared_markers())
    if request.shard is None and any(status.is_superseded for status in statuses):
        _delete_marker_table(opened)  # so that no old number outlives an interruption
    due = [] if request.collect_only else due
    failed_now = _work(opened, request, plan, due, due_stages, progress) if due else {}
    for source in due:
        job = Job(plan, source)
        recordings[source.id] = job.status
        _warn(job, repeat=True)
        job.ledger.save(may_fail=True)
    failures = sum(_report(plan, each, failed_now) for each in recordings.values())
    if request.shard is None:
        latest = _catch_up(opened) if due else opened
        rest = [source for name, source in latest.sources.items() if name not in recordings]
        recordings |= _survey(plan, rest)[0]
        cohort = CohortJob(latest, [recordings[name] for name in latest.sources])
        failures += _log_errors(cohort.update(request.goal, request.forced))
    sweep_temporary(opened.study)
    if chosen:
        log.info("Recordings: %d, worked on: %d, failures: %d", len(chosen), len(due), failures)
    return failures


def remove_recordings(opened: OpenStudy, ids: Sequence[str], *, vanished: bool) -> int:
    """Delete their results and free their ids. Returns the number of failures."""
    recordings = _survey(opened.plan(), opened.sources.values())[0]
    if vanished:
        gone = (
            r
            for r in recordings.values()
            if r.vanished or not all(map(Path.exists, r.source.paths))
        )
        ids = [*ids, *(each.source.id for each in gone)]
    for source in opened.pick(ids):
        _delete_marker_table(opened)
        for stage in reversed(opened.stages):
            (opened.study.root / stage.output_name(source.id)).unlink(missing_ok=True)
        opened.study.ledger(source.id).unlink(missing_ok=True)
        forget(opened.study, source.id)
        del recordings[source.id]
        log.info("removed %s", source.id)
    return _log_errors(CohortJob(opened, list(recordings.values())).update("markers"))


def _delete_marker_table(opened: OpenStudy) -> None:
    for suffix in ("parquet", "csv"):
        (opened.study.root / f"markers.{suffix}").unlink(missing_ok=True)


def _survey(
    plan: Plan, sources: Iterable[Source], on_idle: Callable[[Job], None] = lambda _: None
) -> tuple[dict[str, RecordingStatus], list[Source], set[str]]:
    """Where each recording stands, those with work to do, and the stages of that work."""
    recordings, due, due_stages = {}, [], set[str]()
    for source in sources:
        job = Job(plan, source)
        recordings[source.id] = job.status
        if stages := {stage.name for stage in plan.stages if job.is_due(stage)}:
            due.append(source)
            due_stages |= stages
        else:
            on_idle(job)
            job.ledger.save(may_fail=True)
    return recordings, due, due_stages


def _warn(job: Job, *, repeat: bool = False) -> None:
    """Log its new warnings, which an interrupted run may have left untold."""
    for stage, status in job.status.stages.items():
        if status.key:
            texts = [f"{job.source.id}: {text}" for text in status.summary.get("warnings", ())]
            new = job.ledger.news(stage, texts)
            log_warnings(texts if repeat else new, new)


def _work(
    opened: OpenStudy,
    request: Request,
    plan: Plan,
    due: list[Source],
    due_stages: set[str],
    progress: Progress,
) -> dict[str, dict[str, str]]:
    """Returns the cause of each failure, by recording and stage."""
    if request.goal in ("stats", "report") and request.shard is None:
        opened.check_outcomes()  # now, not after hours of work
    # These load once, for this process and the workers that it forks.
    if "delineate" in due_stages:
        import_module("scipy.signal")
    if "report" in plan.wanted:
        from ecgrisk.report.pages import preload

        preload()
    sweep_temporary(opened.study)
    failures = {}
    with progress(len(due)) as show:

        def on_done(done: JobLog) -> None:
            show(done)
            failures[done.recording_id] = done.failures

        timeout_s = opened.settings.section("run", RunSettings).timeout_s
        jobs = request.jobs or default_jobs()
        run_jobs(plan, due, jobs=jobs, timeout_s=timeout_s, on_done=on_done)
    return failures


def _report(plan: Plan, recording: RecordingStatus, failed_now: dict[str, dict[str, str]]) -> int:
    """Log each cause that keeps a recording from being complete, and count them."""
    name = recording.source.id
    if recording.vanished:
        message = "%s: %s has vanished; its results stay until `ecgrisk remove` takes them out"
        if recording.inherited:
            message += ". An earlier version computed them, so they may differ from the others'"
        log.warning(message, name, recording.source.path)
    # A failure is not on record if the file changed under it, or if an older output stands.
    failed = recording.causes(plan.wanted, State.FAILED) | failed_now.get(name, {})
    missing = list(recording.causes(plan.wanted, State.OUT_OF_DATE).items())[:1]
    return _log_errors(
        [f"{name}: {stage} failed: {cause}" for stage, cause in failed.items()]
        or [f"{name}: {stage} is missing: {cause}" for stage, cause in missing]
    )


def _log_errors(lines: list[str]) -> int:
    for line in lines:
        log.error("%s", line)
    return len(lines)


def _catch_up(opened: OpenStudy) -> OpenStudy:
    """The study as it is now: an overlapping run may have added recordings."""
    latest = read_study(opened.study.root)
    if [stage.own_key for stage in latest.stages] != [stage.own_key for stage in opened.stages]:
        raise EcgriskError("another run changed the study's settings meanwhile; run again")
    if latest.corrections_file != opened.corrections_file:
        raise EcgriskError("another run changed the study's corrections meanwhile; run again")
    return latest
