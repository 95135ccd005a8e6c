"""The steps that follow the recordings: the marker table, the statistics and the report."""

import logging
from collections import defaultdict
from collections.abc import Sequence

from ecgrisk.errors import EcgriskError
from ecgrisk.pipeline.setup import OpenStudy
from ecgrisk.stages.marker_table import marker_table_step
from ecgrisk.stages.report import report_step
from ecgrisk.stages.stats import stats_step
from ecgrisk.stats import StatsSettings
from ecgrisk.study.cohort import CohortStep, Product
from ecgrisk.study.ledger import Ledger
from ecgrisk.study.stage import State
from ecgrisk.study.standing import Standing
from ecgrisk.study.work import describe

log = logging.getLogger(__name__)


class Cohort:
    def __init__(self, opened: OpenStudy, standings: Sequence[Standing]) -> None:
        self._opened, self._standings = opened, standings
        self._ledger = Ledger(opened.study, opened.study.cohort_ledger)
        self.markers = marker_table_step(opened.study, self._ledger, standings, opened.stages)

    def stats(self) -> CohortStep | None:
        """None without outcomes."""
        opened = self._opened
        if opened.outcomes is None:
            return None
        settings = opened.settings.section("stats", StatsSettings)
        return stats_step(opened.study, self.markers, self._standings, opened.outcomes, settings)

    def report(self, stats: CohortStep | None) -> CohortStep:
        opened = self._opened
        return report_step(opened.study, self.markers, stats, self._standings, opened.settings)

    def update(self, goal: str, forced: frozenset[str]) -> list[str]:
        """Bring the steps up to the goal up to date, and return what failed."""
        failures = self._update(self.markers, forced)
        if goal in ("stats", "report"):
            stats = self.stats()
            failures += self._update(stats, forced) if stats else []
            if goal == "report":
                failures += self._update(self.report(stats), forced)
        self._ledger.save()
        return failures

    def _update(self, step: CohortStep, forced: frozenset[str]) -> list[str]:
        if step.name in forced or step.verdict().state is not State.DONE:
            log.debug("%s: computing", step.name)
            try:
                product = step.compute()
            except EcgriskError:
                step.withdraw()
                raise
            except Exception as error:
                log.debug("%s raised", step.name, exc_info=True)
                product = Product({}, failures=[describe(error)])
            step.store(product, rewrite=step.name in forced)
            for warning in product.warnings:
                log.info("warning: %s: %s", step.name, warning)  # no failure, so -q hides it
        return [f"{step.name}: {failure}" for failure in step.failures]

    def left_behind(self, goal: str) -> list[str]:
        """The steps past the goal whose files are there but no longer match the marker table."""
        later = {"report": [], "stats": ["report"]}.get(goal, ["stats", "report"])
        if not any(name in self._ledger.notes for name in later):
            return []
        try:
            stats = self.stats()
        except EcgriskError:
            return later
        steps = [step for step in (stats, self.report(stats)) if step and step.name in later]
        return [s.name for s in steps if s.file_names and s.verdict().state is State.OUT_OF_DATE]


def duplicates(standings: Sequence[Standing]) -> list[list[str]]:
    """The groups of ids whose files have the same content."""
    ids_by_key = defaultdict(list)
    for standing in standings:
        if "ingest" in standing.summaries:
            ids_by_key[standing.keys["ingest"]].append(standing.source.id)
    return [ids for ids in ids_by_key.values() if len(ids) > 1]
