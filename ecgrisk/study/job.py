"""One recording on its way through the stages."""

import os
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from ecgrisk.beats.corrections import Correction
from ecgrisk.beats.table import Beats
from ecgrisk.errors import RecordingError
from ecgrisk.formats import IngestSettings, Recording, open_parts
from ecgrisk.settings.sections import Settings
from ecgrisk.signal.working import sharing_working_copy
from ecgrisk.study.codec import beats_from_output
from ecgrisk.study.corrections import CorrectionsTable
from ecgrisk.study.engine import NOT_COMPUTED, Product, State, Status, Task
from ecgrisk.study.files import current_signature, make_key
from ecgrisk.study.layout import Study
from ecgrisk.study.ledger import Ledger
from ecgrisk.study.parquet import Origin, Output, read_details, read_output
from ecgrisk.study.sources import Source

INHERITED = "an earlier version of ecgrisk computed this, and the recording is gone"
_NEVER_COMPUTED = "the recording was gone before ecgrisk had this stage"
_UNREAD = "unread"


@dataclass(frozen=True)
class Stage:
    """A step that makes one file for each recording."""

    name: str
    version: int
    settings: dict[str, Any]
    """All that it depends on, apart from its inputs."""
    compute: Callable[["Job"], Output | bytes]
    needs: tuple[str, ...] = ()
    uses: tuple[str, ...] = ()
    """Stages whose outputs it takes if they are there, and whose failures it is told of."""
    files: Callable[[Path], list[Path]] | None = None
    """The files of a recording that enter its key."""
    reads_source: bool = True
    pattern: str | None = None
    """Its output's path, around `{}` for the id; by default <name>/<id>.parquet."""
    takes_corrections: bool = False

    def output_name(self, recording_id: str) -> str:
        return (self.pattern or f"{self.name}/{{}}.parquet").format(recording_id)

    @cached_property
    def own_key(self) -> str:
        return make_key(self.name, self.version, self.settings)


@dataclass(frozen=True)
class Plan:
    """What a command asks of each recording."""

    study: Study
    settings: Settings
    stages: tuple[Stage, ...]
    wanted: tuple[str, ...] = ()
    """The stages to bring up to date, with those that they need, in order."""
    forced: frozenset[str] = frozenset()
    corrections: CorrectionsTable | None = None
    """With None, each recording keeps those that it has."""
    defaults: Callable[[str], dict[str, Any]] = lambda _: {}
    """A stage's default settings, which only vanished recordings need."""


@dataclass(frozen=True)
class RecordingStatus:
    """The little that a run keeps in memory of each of its recordings."""

    source: Source
    vanished: bool
    stages: dict[str, Status]
    absences: dict[str, str]
    """Why each stage without a current output has none, wherever the files lie."""
    inherited: set[str] = field(default_factory=set)
    """Stages whose results an earlier version computed, and which cannot be redone."""

    def summary(self, stage: str) -> dict[str, Any]:
        return self.stages[stage].summary

    def read(self, study: Study, stage: str) -> Output:
        return read_output(study, f"{stage}/{self.source.id}.parquet", str(self.stages[stage].key))

    def details(self, study: Study, stage: str) -> dict[str, Any]:
        return read_details(study, f"{stage}/{self.source.id}.parquet", str(self.stages[stage].key))

    def input_key(self, stage: str) -> str:
        """Stands for what later stages get from this one: its output, or why there is none."""
        status = self.stages[stage]
        if status.key is None:
            return self.absences[stage]
        if stage in self.inherited:
            return make_key(status.key, INHERITED)
        return make_key(status.key, status.why) if status.state is State.FAILED else status.key

    @property
    def warnings(self) -> list[str]:
        return [text for each in self.stages.values() for text in each.summary.get("warnings", ())]

    def causes(self, stages: tuple[str, ...], state: State) -> dict[str, str]:
        """Each distinct cause of this state, by the first of these stages that it stops."""
        first_by_cause: dict[str, str] = {}
        for name in stages:
            if self.stages[name].state is state:
                first_by_cause.setdefault(str(self.stages[name].why), name)
        return {name: cause for cause, name in first_by_cause.items()}


@dataclass
class JobLog:
    """What a worker did for one recording."""

    recording_id: str
    cpu_s: dict[str, float] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)


class Job:
    """It sees the source files as they were when it was made."""

    def __init__(self, plan: Plan, source: Source) -> None:
        self.plan, self.source = plan, source
        self.ledger = Ledger(plan.study, plan.study.ledger(source.id))
        self._files = {s.name: self._name(source.files(s.files)) for s in plan.stages if s.files}
        self._signatures = self._sign()
        self._tasks: dict[str, Task] = {}
        self._outputs: dict[str, Output] = {}
        self._while_running = ExitStack()
        # With no output to compare, reading whole files for their digests is left to a worker.
        self._may_read = any(self.ledger.output(s.output_name(source.id)) for s in plan.stages)
        self.status = RecordingStatus(source, self._has_vanished(), {}, {})
        for stage in plan.stages:
            self._assess(stage)

    @cached_property
    def recording(self) -> Recording:
        settings = self.plan.settings.section("ingest", IngestSettings)
        recording = open_parts(self.source.paths, settings)
        self._while_running.enter_context(sharing_working_copy(recording))
        return recording

    @cached_property
    def beats(self) -> Beats:
        """Always from the stored form, so that a resumed run sees what an unbroken one does."""
        return beats_from_output(self.output("delineate"))

    @cached_property
    def corrections(self) -> tuple[Correction, ...]:
        if self.plan.corrections is not None:
            return tuple(row.correction for row in self.plan.corrections.of(self.source.id))
        stage = next(each for each in self.plan.stages if each.takes_corrections)
        stored = self.ledger.output(stage.output_name(self.source.id))
        rows = stored.origin.settings.get("corrections", ()) if stored else ()
        return tuple(Correction(**row) for row in rows)

    def output(self, stage: str) -> Output:
        if stage not in self._outputs:
            self._outputs[stage] = self.status.read(self.plan.study, stage)
        return self._outputs[stage]

    def is_due(self, stage: Stage) -> bool:
        if stage.name not in self.plan.wanted or (self.status.vanished and stage.reads_source):
            return False
        is_done = self.status.stages[stage.name].state is State.DONE
        return stage.name in self.plan.forced or not is_done

    def run(self, announce: Callable[[str], None]) -> JobLog:
        """Run each stage that is due. One's failure costs only the stages that need it."""
        done, self._may_read = JobLog(self.source.id), True
        for stage in self.plan.stages:
            self._assess(stage)
            if self.is_due(stage) and all(self.status.stages[need].key for need in stage.needs):
                announce(stage.name)
                started_s = time.process_time()
                for cause in self._tasks[stage.name].run(partial(self._compute, stage)).failures:
                    done.failures[stage.name] = cause
                self._assess(stage)
                done.cpu_s[stage.name] = time.process_time() - started_s
        self._while_running.close()
        self.ledger.save()
        return done

    def abandon(self, running: str | None, cause: str) -> JobLog:
        """After its worker is lost: the running stage fails, and those that had not begun."""
        lost = [s for s in self.plan.stages if s.name == running or self.is_due(s)]
        for stage in lost:
            self._assess(stage)
            self._tasks[stage.name].record(Product({}, failures=[cause]))
            self._assess(stage)
        self.ledger.save(may_fail=True)
        return JobLog(self.source.id, failures={running or s.name: cause for s in lost[:1]})

    def _compute(self, stage: Stage) -> Product:
        origin = self._tasks[stage.name].origin
        for name, path in self._files.get(stage.name, {}).items():
            if origin.files[name].startswith(_UNREAD):
                path.open("rb").close()  # raises with the cause
        content = stage.compute(self)
        if stage.reads_source and self._sign() != self._signatures:
            raise RecordingError(f"{self.source.path}: it changed while it was read; run again")
        if isinstance(content, Output):
            self._outputs[stage.name] = content
        return Product({stage.output_name(self.source.id): content})

    def _assess(self, stage: Stage) -> None:
        """Work out the stage's key and status. Earlier stages must have been assessed."""
        file, known = stage.output_name(self.source.id), self.status
        stored = self.ledger.output(file) if known.vanished else None
        files = stored.origin.files if stored else self._digests(stage.name)
        if stage.takes_corrections and self.corrections:
            rows = [vars(row) for row in self.corrections]
            stage = replace(stage, settings=stage.settings | {"corrections": rows})
        if stored and stage.reads_source:
            stage = self._as_when_stored(stage, stored.origin)
        needed = [self._tasks[need].origin.key for need in stage.needs]
        used = [known.input_key(use) for use in stage.uses]
        key = make_key(stage.own_key, sorted(files.values()), needed, used)
        origin = Origin(key, stage.version, stage.settings, files)
        task = self._tasks[stage.name] = Task(self.ledger, stage.name, origin, file)
        unmet = [known.stages[need] for need in stage.needs if not known.stages[need].key]
        changed = "the recording's files" if stage.files and not unmet else "an earlier stage"
        status = task.status(f"{changed} changed")
        if status.state is State.OUT_OF_DATE:
            causes = [need.why for need in unmet if need.state is State.FAILED]
            if causes:
                status = replace(status, state=State.FAILED, why=causes[0])
            elif known.vanished and stage.reads_source:
                status = self._without_source(status, has_inputs=not unmet)
        known.stages[stage.name] = status
        known.absences.pop(stage.name, None)
        if status.key is None:
            known.absences[stage.name] = self._absence(status)

    def _as_when_stored(self, stage: Stage, stored: Origin) -> Stage:
        """A vanished recording keeps an earlier version's result, unless the settings differ.

        A setting that the stored output's release lacked counts as its default.
        """
        if self.plan.defaults(stage.name) | stored.settings != stage.settings:
            return stage
        if stored.method_version != stage.version:
            self.status.inherited.add(stage.name)
        return replace(stage, version=stored.method_version, settings=stored.settings)

    def _without_source(self, status: Status, *, has_inputs: bool) -> Status:
        """A vanished recording fails a stage that is out of date, unless the stage came later."""
        if self.status.inherited and status.why == NOT_COMPUTED and has_inputs:
            return Status(State.DONE, _NEVER_COMPUTED)
        why = f"{self.source.path}: the recording has vanished"
        return replace(status, state=State.FAILED, why=why)

    def _absence(self, status: Status) -> str:
        if status.state is not State.FAILED:
            return str(status.why) if status.state is State.DONE else NOT_COMPUTED
        why = str(status.why).replace(f"{self.plan.study.root}/", "")
        return "failed: " + why.replace(f"{self.source.path.parent}/", "")

    def _name(self, files: list[Path]) -> dict[str, Path]:
        folder = self.source.path.parent
        return {f.name if f.parent == folder else os.path.relpath(f, folder): f for f in files}

    def _sign(self) -> dict[str, object]:
        files = (item for named in self._files.values() for item in named.items())
        return {name: current_signature(path) for name, path in files}

    def _digests(self, stage: str) -> dict[str, str]:
        digests = {}
        for name, path in self._files.get(stage, {}).items():
            digests[name] = f"{_UNREAD} {self._signatures[name]}"
            if self._may_read or self.ledger.knows_input(name, path):
                with suppress(OSError):
                    digests[name] = self.ledger.input_digest(name, path)
        return digests

    def _has_vanished(self) -> bool:
        """It was read once, and now files are gone while the rest are as they were."""
        ingest = self.plan.stages[0]
        entry = self.ledger.output(ingest.output_name(self.source.id))
        if entry is None or all(self._signatures.get(name) for name in entry.origin.files):
            return False
        if current_signature(self.source.path) is None:
            return True
        now = self._digests(ingest.name)
        return all(entry.origin.files.get(name, digest) == digest for name, digest in now.items())
