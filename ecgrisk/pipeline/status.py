"""What in a study is done, out of date or failed, and why."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from ecgrisk.errors import InputError
from ecgrisk.pipeline.cohort import Cohort
from ecgrisk.pipeline.setup import OpenStudy
from ecgrisk.study.dossier import Dossier
from ecgrisk.study.layout import FORMAT_VERSION
from ecgrisk.study.stage import State, Verdict
from ecgrisk.study.standing import Standing


def study_status(opened: OpenStudy, only: Iterable[str] = ()) -> dict[str, Any]:
    """What `ecgrisk status --json` prints. Nothing is written."""
    sources = opened.sources.values()
    standings = [Standing.of(Dossier(opened.study, source, opened.stages)) for source in sources]
    cohort = _cohort_verdicts(Cohort(opened, standings))
    if picked := {source.id for source in opened.pick(list(only))}:
        standings = [standing for standing in standings if standing.source.id in picked]
    recordings = {standing.source.id: _recording(standing) for standing in standings}
    counts = {s.name: _count(each.verdicts[s.name] for each in standings) for s in opened.stages}
    verdicts = [*cohort.values(), *(v for each in standings for v in each.verdicts.values())]
    return {
        "study": str(opened.study.root),
        "format_version": FORMAT_VERSION,
        "state": _worst(verdicts),
        "stages": counts,
        "cohort": {name: vars(verdict) for name, verdict in cohort.items()},
        "recordings": recordings,
    }


def _cohort_verdicts(cohort: Cohort) -> dict[str, Verdict]:
    verdicts = {"markers": cohort.markers.verdict()}
    try:
        stats = cohort.stats()
    except InputError as error:
        return verdicts | dict.fromkeys(("stats", "report"), Verdict(State.FAILED, str(error)))
    if stats:
        verdicts["stats"] = stats.verdict()
    return verdicts | {"report": cohort.report(stats).verdict()}


def _recording(standing: Standing) -> dict[str, Any]:
    return {
        "path": str(standing.source.path),
        "state": _worst(standing.verdicts.values()),
        "vanished": standing.vanished,
        "warnings": standing.warnings,
        "stages": {name: vars(verdict) for name, verdict in standing.verdicts.items()},
    }


def _count(verdicts: Iterable[Verdict]) -> dict[str, int]:
    counts = Counter(verdict.state for verdict in verdicts)
    return {state: counts[state] for state in State}


def _worst(verdicts: Iterable[Verdict]) -> State:
    states = {verdict.state for verdict in verdicts}
    return next((s for s in (State.FAILED, State.OUT_OF_DATE) if s in states), State.DONE)
