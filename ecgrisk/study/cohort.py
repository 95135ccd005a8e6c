"""The stages that follow the recordings: the marker table, the statistics and the report."""

import logging
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial

from ecgrisk.errors import EcgriskError
from ecgrisk.study.engine import Product, State, Status, Task
from ecgrisk.study.job import RecordingStatus
from ecgrisk.study.ledger import Ledger
from ecgrisk.study.notices import log_warnings
from ecgrisk.study.opening import OpenStudy
from ecgrisk.study.stages.marker_table import marker_files, marker_table_origin
from ecgrisk.study.stages.report import report_files, report_origin
from ecgrisk.study.stages.stats import stats_files, stats_origin

log = logging.getLogger(__name__)

_ORDER = ("markers", "stats", "report")


class CohortJob:
    def __init__(self, opened: OpenStudy, recordings: Sequence[RecordingStatus]) -> None:
        self._opened, self._recordings = opened, recordings
        self._ledger = Ledger(opened.study, opened.study.cohort_ledger)
        self._markers = marker_table_origin(opened.stages, recordings)

    def _task(self, name: str) -> tuple[Task, Callable[[], Product]]:
        opened, recordings = self._opened, self._recordings
        if name == "markers":
            origin, compute = self._markers, partial(marker_files, opened.study, recordings)
        elif name == "stats":
            origin = stats_origin(opened, self._ledger, self._markers)
            compute = partial(stats_files, opened, recordings)
        else:
            stats = self._task("stats")[0] if opened.outcomes else None
            origin = report_origin(self._markers, stats, recordings, opened.corrections)
            compute = partial(report_files, opened.settings, stats, recordings, opened.corrections)
        return Task(self._ledger, name, origin), compute

    def statuses(self) -> dict[str, Status]:
        statuses = {}
        for name in self._stages("report"):
            try:
                statuses[name] = self._task(name)[0].status()
            except EcgriskError as error:
                statuses[name] = Status(State.FAILED, str(error), is_superseded=True)
        return statuses

    def _stages(self, goal: str) -> list[str]:
        last = _ORDER.index(goal) if goal in _ORDER else 0
        return [name for name in _ORDER[: last + 1] if name != "stats" or self._opened.outcomes]

    def update(self, goal: str, forced: frozenset[str] = frozenset()) -> list[str]:
        """Bring the stages up to the goal up to date, and return what failed."""
        self._warn("duplicates", self._duplicates())
        if self._opened.corrections is not None:
            self._warn("corrections", list(self._opened.corrections.warnings))
        failures, due = [], self._stages(goal)
        for name in due:
            task, compute = self._task(name)
            if name in forced or task.status().state is not State.DONE:
                log.debug("%s: computing", name)
                product = task.run(compute, keep_equal=name not in forced, fatal=EcgriskError)
                failures += [f"{name}: {failure}" for failure in product.failures]
                self._warn(name, [f"{name}: {warning}" for warning in product.warnings])
            self._ledger.save()
        if later := [name for name in _ORDER if name in self._ledger.notes and name not in due]:
            statuses = self.statuses()
            if behind := [f"{n}/" for n in later if n in statuses and statuses[n].is_superseded]:
                log.info("now out of date: %s; `ecgrisk report` renews them", " and ".join(behind))
        return failures

    def _warn(self, topic: str, warnings: list[str]) -> None:
        log_warnings(warnings, self._ledger.news(topic, warnings))

    def _duplicates(self) -> list[str]:
        ids_by_key = defaultdict(list)
        for recording in self._recordings:
            ids_by_key[recording.stages["ingest"].key].append(recording.source.id)
        twins = (ids for key, ids in ids_by_key.items() if key and len(ids) > 1)
        return [f"these recordings have identical files: {', '.join(ids)}" for ids in twins]
