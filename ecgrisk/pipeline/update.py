"""Bringing a study up to date, as make does."""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass

from ecgrisk.errors import EcgriskError, InputError
from ecgrisk.pipeline.cohort import Cohort, duplicates
from ecgrisk.pipeline.setup import OpenStudy, read_study
from ecgrisk.settings.sections import RunSettings
from ecgrisk.stages import marker_table
from ecgrisk.stages.graph import stages_for
from ecgrisk.stages.marker import declared_markers
from ecgrisk.study.dossier import Dossier
from ecgrisk.study.files import WriteError, sweep_temporary
from ecgrisk.study.pool import default_jobs, fan_out
from ecgrisk.study.shards import split_into_shards
from ecgrisk.study.sources import Source
from ecgrisk.study.stage import State
from ecgrisk.study.standing import Standing
from ecgrisk.study.work import Effort, Plan

log = logging.getLogger(__name__)

Progress = Callable[[int], AbstractContextManager[Callable[[Effort], None]]]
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


@dataclass
class Outcome:
    recordings: int = 0
    worked_on: int = 0
    failures: int = 0

    def report(self, failures: list[str]) -> None:
        """At once, so that a later step's error cannot hide them."""
        for failure in failures:
            log.error("%s", failure)
        self.failures += len(failures)


def update_study(opened: OpenStudy, request: Request, progress: Progress) -> Outcome:
    if request.goal == "stats" and opened.outcomes is None:
        raise InputError("stats needs an outcomes file: give one with --outcomes")
    plan = Plan(
        opened.study, opened.stages, stages_for(request.goal, opened.stages), request.forced
    )
    chosen = _choose(opened, request)
    standings, due, is_superseded = _survey(plan, chosen)
    if is_superseded and request.shard is None:
        # Should this run be cut short, no number of other settings or inputs stays behind.
        for name in (marker_table.PARQUET, marker_table.CSV):
            (opened.study.root / name).unlink(missing_ok=True)
    due = [] if request.collect_only else due
    efforts = _work(opened, request, plan, due, progress) if due else []
    standings |= _survey(plan, due)[0]
    for source in due:
        for warning in standings[source.id].warnings:
            log.info("warning: %s: %s", source.id, warning)  # no failure, so -q hides it
    outcome = Outcome(len(chosen), len(due))
    outcome.report(_failures(plan, standings.values(), efforts))
    _warn_of_vanished(standings.values())
    if request.shard is None:
        latest = _catch_up(opened) if due else opened
        rest = [source for name, source in latest.sources.items() if name not in standings]
        standings |= _survey(plan, rest)[0]
        outcome.report(_update_cohort(latest, request, [standings[i] for i in latest.sources]))
    sweep_temporary(opened.study)
    return outcome


def refresh_marker_table(opened: OpenStudy) -> Outcome:
    """Rewrite the marker table from what there is."""
    standings = _survey(Plan(opened.study, opened.stages, ()), opened.sources.values())[0]
    outcome = Outcome(len(standings))
    outcome.report(_update_cohort(opened, Request("markers"), list(standings.values())))
    return outcome


def _choose(opened: OpenStudy, request: Request) -> list[Source]:
    chosen = opened.pick(request.only) if request.only else list(opened.sources.values())
    if request.shard:
        index, count = request.shard
        return split_into_shards(chosen, count)[index]
    return chosen


def _survey(
    plan: Plan, sources: Iterable[Source]
) -> tuple[dict[str, Standing], list[Source], bool]:
    """Where each recording stands, those with work to do, and whether any marker is outdated."""
    standings, due, is_superseded = {}, [], False
    for source in sources:
        dossier = Dossier(plan.study, source, plan.stages)
        standings[source.id] = Standing.of(dossier)
        is_superseded |= any(map(dossier.is_superseded, declared_markers()))
        if any(plan.is_due(dossier, name) for name in plan.wanted):
            due.append(source)
        else:
            with suppress(WriteError):  # the ledger only saves time
                dossier.save()
    return standings, due, is_superseded


def _work(
    opened: OpenStudy, request: Request, plan: Plan, due: list[Source], progress: Progress
) -> list[Effort]:
    if request.goal in ("stats", "report") and request.shard is None:
        opened.check_outcomes()  # now, not after hours of work
    sweep_temporary(opened.study)
    troubled = []
    with progress(len(due)) as show:

        def on_done(effort: Effort) -> None:
            show(effort)
            if effort.failures:
                troubled.append(effort)

        timeout_s = opened.settings.section("run", RunSettings).timeout_s
        fan_out(
            plan, due, jobs=request.jobs or default_jobs(), timeout_s=timeout_s, on_done=on_done
        )
    return troubled


def _failures(plan: Plan, standings: Iterable[Standing], efforts: list[Effort]) -> list[str]:
    """A line for each cause that keeps a recording from being complete."""
    seen_now = {effort.recording_id: effort.failures for effort in efforts}
    lines = []
    for standing in standings:
        name = standing.source.id
        # A failure is not on record if the file changed under it, or if an older output stands.
        failed = standing.trouble(plan.wanted, State.FAILED) | seen_now.get(name, {})
        lines += [f"{name}: {stage} failed: {cause}" for stage, cause in failed.items()]
        if not failed and (missing := standing.trouble(plan.wanted, State.OUT_OF_DATE)):
            stage, cause = next(iter(missing.items()))
            lines.append(f"{name}: {stage} is missing: {cause}")
    return lines


def _warn_of_vanished(standings: Iterable[Standing]) -> None:
    for source in (standing.source for standing in standings if standing.vanished):
        message = "%s: %s has vanished; its results stay until `ecgrisk remove` takes them out"
        log.warning(message, source.id, source.path)


def _catch_up(opened: OpenStudy) -> OpenStudy:
    """The study as it is now: an overlapping run may have added recordings."""
    latest = read_study(opened.study.root)
    if [stage.own_key for stage in latest.stages] != [stage.own_key for stage in opened.stages]:
        raise EcgriskError("another run changed the study's settings meanwhile; run again")
    return latest


def _update_cohort(opened: OpenStudy, request: Request, standings: list[Standing]) -> list[str]:
    for ids in duplicates(standings):
        log.info("these recordings have identical files: %s", ", ".join(ids))
    cohort = Cohort(opened, standings)
    failures = cohort.update(request.goal, request.forced)
    if behind := cohort.left_behind(request.goal):
        folders = " and ".join(f"{name}/" for name in behind)
        log.info("now out of date: %s; `ecgrisk report` renews them", folders)
    return failures
