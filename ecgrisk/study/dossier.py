"""Where one recording stands: which of its outputs are done, out of date or failed, and why."""

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from ecgrisk.errors import RecordingError
from ecgrisk.study.files import current_signature, make_key
from ecgrisk.study.layout import Study
from ecgrisk.study.ledger import Entry, Ledger
from ecgrisk.study.parquet import Origin, Output
from ecgrisk.study.sources import Source
from ecgrisk.study.stage import DONE, Stage, State, Verdict, read_output


class Dossier:
    """A view of the source files as they were when it was made. Stages come in their order."""

    def __init__(self, study: Study, source: Source, stages: Sequence[Stage]) -> None:
        self.study, self.source = study, source
        self.stages = {stage.name: stage for stage in stages}
        self._first = stages[0].name
        self._ledger = Ledger(study, study.ledger(source.id))
        self._entries = {s.name: self._ledger.output(s.output_name(source.id)) for s in stages}
        self._origins: dict[str, Origin] = {}
        self._files = {s.name: self._name(s.files(source.path)) for s in stages if s.files}
        self._signatures = self._sign()
        self._attempt = make_key(self._signatures, [stage.own_key for stage in stages])
        notes = self._ledger.notes
        is_current = notes.get("attempt") == self._attempt
        self.failures: dict[str, str] = dict(notes["failures"]) if is_current else {}
        """The cause of each failure at the last try, if files and settings are the same since."""

    def _name(self, files: list[Path]) -> dict[str, Path]:
        folder = self.source.path.parent
        return {
            file.name if file.parent == folder else os.path.relpath(file, folder): file
            for file in files
        }

    def _sign(self) -> dict[str, object]:
        files = (item for named in self._files.values() for item in named.items())
        return {name: current_signature(path) for name, path in files}

    def has_changed(self) -> bool:
        return self._sign() != self._signatures

    @cached_property
    def vanished(self) -> bool:
        """It was read once, and now files are gone while the rest are as they were."""
        entry = self._entries[self._first]
        if entry is None:
            return False
        before = entry.origin.files
        if all(self._signatures.get(name) for name in before):
            return False
        if current_signature(self.source.path) is None:
            return True
        try:
            now = self._digests(self._first)
        except RecordingError:
            return False
        return all(before.get(name, digest) == digest for name, digest in now.items())

    def _digests(self, stage: str) -> dict[str, str]:
        files = self._files.get(stage, {})
        try:
            return {name: self._ledger.input_digest(name, path) for name, path in files.items()}
        except OSError as error:
            raise RecordingError(
                f"{error.filename or self.source.path}: {error.strerror}"
            ) from None

    def origin(self, name: str) -> Origin:
        """What this stage's output must be made from. May read the source files through."""
        if name not in self._origins:
            stage, entry = self.stages[name], self._entries[name]
            files = entry.origin.files if entry and self.vanished else self._digests(name)
            needed = [self.origin(need).key for need in stage.needs]
            used = [self.result_key(use) for use in stage.uses]
            key = make_key(stage.own_key, sorted(files.values()), needed, used)
            self._origins[name] = Origin(key, stage.version, stage.settings, files)
        return self._origins[name]

    def current(self, name: str) -> Entry | None:
        """The stage's output, if it comes from today's files and settings."""
        entry = self._entries[name]
        try:
            return entry if entry and entry.origin.key == self.origin(name).key else None
        except RecordingError:
            return None

    def result_key(self, name: str) -> str:
        """Stands for what later steps get from this stage: its output, or why there is none."""
        entry = self.current(name)
        return entry.origin.key if entry else self.absence(name)

    def absence(self, name: str) -> str:
        """Why there is no result, in words that are the same wherever the files lie."""
        verdict = self.verdict(name)
        if verdict.state is not State.FAILED:
            return "not computed yet"
        why = str(verdict.why).replace(f"{self.study.root}/", "")
        return "failed: " + why.replace(f"{self.source.path.parent}/", "")

    def is_superseded(self, name: str) -> bool:
        return self._entries[name] is not None and self.current(name) is None

    def verdict(self, name: str) -> Verdict:
        if entry := self.current(name):
            faults = entry.summary.get("faults")
            return Verdict(State.FAILED, faults) if faults else DONE
        stage = self.stages[name]
        if name in self.failures:
            return Verdict(State.FAILED, self.failures[name])
        for need in stage.needs:
            if not self.current(need) and self.verdict(need).state is State.FAILED:
                return self.verdict(need)
        if self.vanished and stage.reads_source:
            return Verdict(State.FAILED, f"{self.source.path}: the recording has vanished")
        return Verdict(State.OUT_OF_DATE, self._why_out_of_date(stage))

    def _why_out_of_date(self, stage: Stage) -> str:
        entry = self._entries[stage.name]
        if entry is None:
            is_there = current_signature(self.study.root / stage.output_name(self.source.id))
            return "its file is damaged" if is_there else "not computed yet"
        why = explain_change(entry.origin, stage.version, stage.settings)
        is_own = stage.files and all(self.current(need) for need in stage.needs)
        return why or ("the recording's files changed" if is_own else "an earlier stage changed")

    def load(self, name: str) -> Output:
        file_name = self.stages[name].output_name(self.source.id)
        return read_output(self.study, file_name, self.origin(name).key)

    def store(self, name: str, content: Output | bytes) -> None:
        file_name = self.stages[name].output_name(self.source.id)
        self._ledger.write(file_name, content, self.origin(name))
        self._entries[name] = self._ledger.output(file_name)
        self.note_failure(name, None)

    def note_failure(self, name: str, cause: str | None) -> None:
        self.failures.pop(name, None)
        if cause is not None:
            self.failures[name] = cause
        self._ledger.notes.update(attempt=self._attempt, failures=dict(self.failures))
        for stage in self.stages.values():
            if stage.uses:
                self._origins.pop(stage.name, None)

    def save(self) -> None:
        self._ledger.save()


def explain_change(old: Origin, version: int, settings: dict[str, Any]) -> str | None:
    """Why an output is out of date, if the cause lies in its own stage."""
    if old.method_version != version:
        return "the method has a new version"
    names = sorted(old.settings.keys() | settings.keys())
    changed = [name for name in names if old.settings.get(name) != settings.get(name)]
    return f"settings changed: {', '.join(changed)}" if changed else None
