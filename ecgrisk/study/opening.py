"""Opening a study with the settings, tables and recordings that a command names."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ecgrisk.errors import InputError
from ecgrisk.formats import IngestSettings, source_files
from ecgrisk.settings.reading import resolve_settings
from ecgrisk.settings.sections import Settings, suggestion
from ecgrisk.stats import StatsSettings
from ecgrisk.study.corrections import CorrectionsTable, read_corrections
from ecgrisk.study.definition import Definition, DefinitionLost, load_definition, save_definition
from ecgrisk.study.inputs import find_inputs
from ecgrisk.study.job import Plan, Stage
from ecgrisk.study.layout import Study, absolute, identity
from ecgrisk.study.ledger import Ledger
from ecgrisk.study.notices import log_warnings
from ecgrisk.study.sources import Source, load_sources, register
from ecgrisk.study.stages import default_settings, recording_stages, stages_for
from ecgrisk.study.stages.stats import check_outcomes
from ecgrisk.tables import id_key

_COHORT_OUTPUTS = ("markers.csv", "markers.parquet", "stats/cox.csv", "report/index.html")


@dataclass(frozen=True)
class Changes:
    """What a command adds to a study or changes in it."""

    inputs: Sequence[Path] = ()
    config: Path | None = None
    assignments: Sequence[str] = ()
    outcomes: Path | None = None
    corrections: Path | None = None


@dataclass
class OpenStudy:
    study: Study
    settings: Settings
    outcomes: Path | None
    corrections_file: Path | None
    stored: Definition | None
    """What study.json held; None for a new study."""
    sources: dict[str, Source] = field(default_factory=dict)
    corrections: CorrectionsTable | None = None
    """None while the file is unread. Each recording then keeps those that it has."""

    def __post_init__(self) -> None:
        self.stages: tuple[Stage, ...] = recording_stages(self.settings)

    def plan(self, goal: str = "", forced: frozenset[str] = frozenset()) -> Plan:
        wanted = stages_for(goal, self.stages)
        return Plan(
            self.study,
            self.settings,
            self.stages,
            wanted,
            forced,
            self.corrections,
            default_settings,
        )

    def read_corrections(self) -> CorrectionsTable:
        path = self.corrections_file
        self.corrections = read_corrections(path) if path else CorrectionsTable()
        return self.corrections

    def remember(self, *, corrections: Path | None) -> None:
        save_definition(self.study, Definition(self.settings.as_dict(), self.outcomes, corrections))

    def check_outcomes(self) -> None:
        if self.outcomes:
            check_outcomes(self.outcomes, self.settings.section("stats", StatsSettings))

    def is_as_stored(self) -> bool:
        if self.stored is None:
            return False
        now = (self.outcomes, self.corrections_file)
        stored = (self.stored.outcomes, self.stored.corrections)
        paths = [[path and identity(path) for path in each] for each in (now, stored)]
        return self.settings.as_dict() == self.stored.settings and paths[0] == paths[1]

    def pick(self, ids: Sequence[str]) -> list[Source]:
        by_key = {id_key(name): source for name, source in self.sources.items()}
        for name in ids:
            if id_key(name) not in by_key:
                hint = suggestion(name, list(self.sources))
                raise InputError(f"{self.study.root} has no recording {name!r}{hint}")
        return list({id_key(name): by_key[id_key(name)] for name in ids}.values())


def look_at_study(root: Path, changes: Changes, *, may_be_new: bool = False) -> OpenStudy:
    """The study as it would be with these settings and outcomes. Nothing is written."""
    study = Study(root.resolve())
    try:
        stored = load_definition(study)
    except DefinitionLost:
        if changes.config is None:
            raise
        stored, may_be_new = None, True
    if stored is None and not may_be_new:
        raise InputError(
            f"{root} is not a study; start one with `ecgrisk run INPUT --study {root}`"
        )
    remembered = stored or Definition()
    settings = resolve_settings(
        remembered.settings, str(study.definition), changes.config, changes.assignments
    )
    outcomes = absolute(changes.outcomes) if changes.outcomes else remembered.outcomes
    corrections = absolute(changes.corrections) if changes.corrections else remembered.corrections
    return OpenStudy(study, settings, outcomes, corrections, stored)


def read_study(root: Path, changes: Changes | None = None) -> OpenStudy:
    """An existing study with its recordings. Nothing is written."""
    opened = look_at_study(root, changes or Changes())
    opened.sources = load_sources(opened.study)
    with suppress(InputError):  # looking needs no corrections file; computing does
        opened.read_corrections()
    return opened


def open_study(root: Path, changes: Changes, only: Sequence[str] = ()) -> OpenStudy:
    """Check everything that the command names, then make the study remember it."""
    opened = look_at_study(root, changes, may_be_new=bool(changes.inputs or changes.outcomes))
    _protect_users_files(opened.study, changes.inputs)
    inputs = find_inputs(changes.inputs, opened.settings.section("ingest", IngestSettings))
    if changes.inputs and not inputs.recordings and opened.stored is None:
        nothing = f"no recording was found in {', '.join(map(str, changes.inputs))}"
        raise InputError("; ".join([nothing, *inputs.passed_over]))
    is_changed = not opened.is_as_stored()
    if is_changed and _alters_statistics(opened):
        opened.check_outcomes()
    corrections = opened.read_corrections()
    if opened.stored is None:  # a folder with recordings and no settings counts as damaged
        opened.remember(corrections=None)
    opened.sources = register(opened.study, inputs.recordings, source_files)
    opened.pick(only)
    if changes.inputs:
        _warn_of_inputs(opened.study, inputs.warnings + inputs.passed_over)
    corrections.check_ids(opened.sources)
    if is_changed and (opened.stored is not None or opened.corrections_file):
        opened.remember(corrections=opened.corrections_file)
    return opened


def _warn_of_inputs(study: Study, warnings: list[str]) -> None:
    ledger = Ledger(study, study.inputs_ledger)
    log_warnings(warnings, ledger.news("inputs", warnings))
    ledger.save(may_fail=True)


def _protect_users_files(study: Study, inputs: Sequence[Path]) -> None:
    if any(path.resolve() == study.root for path in inputs):
        raise InputError(f"{study.root} is an input too: give the study a folder of its own")
    taken = [name for name in _COHORT_OUTPUTS if (study.root / name).exists()]
    if taken and not study.definition.exists() and not study.sources.exists():
        raise InputError(
            f"{study.root} is not a study, and its {taken[0]} would be written over: "
            "give the study a folder of its own"
        )


def _alters_statistics(opened: OpenStudy) -> bool:
    stored = opened.stored or Definition()
    is_same = stored.settings.get("stats") == opened.settings.as_dict()["stats"]
    return not is_same or stored.outcomes != opened.outcomes
