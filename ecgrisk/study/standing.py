"""The little that a run keeps in memory of each of its recordings."""

from dataclasses import dataclass
from typing import Any

from ecgrisk.study.dossier import Dossier
from ecgrisk.study.sources import Source
from ecgrisk.study.stage import State, Verdict


@dataclass(frozen=True)
class Standing:
    source: Source
    vanished: bool
    verdicts: dict[str, Verdict]
    keys: dict[str, str]
    """For each stage, its output's key or else why there is none."""
    summaries: dict[str, dict[str, Any]]
    """Of the stages whose output is current."""

    @classmethod
    def of(cls, dossier: Dossier) -> "Standing":
        entries = {name: dossier.current(name) for name in dossier.stages}
        return cls(
            dossier.source,
            dossier.vanished,
            {name: dossier.verdict(name) for name in entries},
            {name: dossier.result_key(name) for name in entries},
            {name: entry.summary for name, entry in entries.items() if entry},
        )

    @property
    def warnings(self) -> list[str]:
        """The damage that the readers got past."""
        return [text for each in self.summaries.values() for text in each.get("warnings", ())]

    def trouble(self, stages: tuple[str, ...], state: State) -> dict[str, str]:
        """Each distinct cause of this state, by the first of these stages that it stops."""
        first_by_cause: dict[str, str] = {}
        for name in stages:
            if self.verdicts[name].state is state:
                first_by_cause.setdefault(str(self.verdicts[name].why), name)
        return {name: cause for cause, name in first_by_cause.items()}
