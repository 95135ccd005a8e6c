"""Bringing one recording's outputs up to date."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from ecgrisk.errors import EcgriskError, RecordingError
from ecgrisk.study.dossier import Dossier
from ecgrisk.study.files import StorageError
from ecgrisk.study.layout import Study
from ecgrisk.study.parquet import Output
from ecgrisk.study.sources import Source
from ecgrisk.study.stage import Job, Stage

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plan:
    study: Study
    stages: tuple[Stage, ...]
    wanted: tuple[str, ...]
    """The stages to bring up to date, with those that they need, in order."""
    forced: frozenset[str] = frozenset()

    def is_due(self, dossier: Dossier, name: str) -> bool:
        if dossier.vanished and dossier.stages[name].reads_source:
            return False
        return name in self.forced or dossier.current(name) is None


@dataclass
class Effort:
    """What was done for one recording."""

    recording_id: str
    cpu_s: dict[str, float] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)


def update_recording(plan: Plan, source: Source, announce: Callable[[str], None]) -> Effort:
    """Run each wanted stage that is due. One's failure costs only the stages that need it."""
    dossier = Dossier(plan.study, source, plan.stages)
    job = Job(plan.study, source, dossier.load)
    effort = Effort(source.id)
    for name in plan.wanted:
        stage = dossier.stages[name]
        if not plan.is_due(dossier, name) or not all(map(dossier.current, stage.needs)):
            continue
        announce(name)
        started_s = time.process_time()
        try:
            _run_stage(stage, dossier, job)
        except StorageError:
            raise
        except Exception as error:
            if not isinstance(error, EcgriskError):
                log.debug("%s: %s raised", source.id, name, exc_info=True)
            effort.failures[name] = describe(error)
            dossier.note_failure(name, effort.failures[name])
        effort.cpu_s[name] = time.process_time() - started_s
    dossier.save()
    return effort


def _run_stage(stage: Stage, dossier: Dossier, job: Job) -> None:
    job.failures = {use: dossier.absence(use) for use in stage.uses if not dossier.current(use)}
    content = stage.compute(job)
    dossier.origin(stage.name)  # takes the digests now, so that the check below covers them too
    if stage.reads_source and dossier.has_changed():
        raise RecordingError(f"{job.source.path}: it changed while it was read; run again")
    dossier.store(stage.name, content)
    if isinstance(content, Output):
        job.outputs[stage.name] = content


def describe(error: Exception) -> str:
    """An error's cause in one line for the user."""
    if isinstance(error, EcgriskError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return f"internal error ({type(error).__name__}: {error})"
