"""Deciding whether a stage's files are up to date, and renewing them.

The same rule serves each recording's stages and the cohort's: files are current when they are
intact and carry the key of today's inputs, settings and method version.
"""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from ecgrisk.errors import EcgriskError
from ecgrisk.study.files import StorageError, current_signature, make_key
from ecgrisk.study.ledger import Ledger
from ecgrisk.study.parquet import Origin, Output

log = logging.getLogger(__name__)

NOT_COMPUTED = "not computed yet"


class State(StrEnum):
    DONE = "done"
    OUT_OF_DATE = "out_of_date"
    FAILED = "failed"


@dataclass(frozen=True)
class Status:
    state: State
    why: str | None = None
    key: str | None = None
    """Of the stored files, if they are current. A stage that failed in part has one too."""
    summary: dict[str, Any] = field(default_factory=dict)
    is_superseded: bool = False
    """Files from other inputs or settings are still there."""


@dataclass(frozen=True)
class Product:
    """What computing a stage gives."""

    files: Mapping[str, Output | bytes]
    """By path in the study."""
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Task:
    """One stage, for one recording or for the cohort."""

    ledger: Ledger
    name: str
    origin: Origin
    file: str | None = None
    """A recording's stage has one known file. The ledger lists those of the cohort's stages."""

    @property
    def last_run(self) -> dict[str, Any]:
        """Its `origin`, `files`, `warnings` and `failures`, where the files cannot tell them."""
        return {"files": [], "warnings": [], "failures": [], **self.ledger.notes.get(self.name, {})}

    def status(self, if_inputs_changed: str = "its inputs changed") -> Status:
        key, run = self.origin.key, self.last_run
        names = [self.file] if self.file else run["files"]
        entries = [self.ledger.output(name) for name in names]
        stored = [entry.origin for entry in entries if entry]
        was_tried = run.get("origin", {}).get("key") == key
        if names and len(stored) == len(names) and all(old.key == key for old in stored):
            summary = entries[0].summary if self.file and entries[0] else {}
            faults = summary.get("faults") if self.file else "; ".join(run["failures"])
            return Status(State.FAILED if faults else State.DONE, faults or None, key, summary)
        outdated = [old for old in stored if old.key != key]
        if was_tried and run["failures"]:
            return Status(State.FAILED, "; ".join(run["failures"]), is_superseded=bool(outdated))
        if outdated:
            why = _explain_change(outdated[0], self.origin) or if_inputs_changed
        elif not self.file:
            why = "a file is missing or damaged" if names else NOT_COMPUTED
        else:
            is_there = current_signature(f"{self.ledger.study.root}/{self.file}")
            why = "its file is damaged" if is_there else NOT_COMPUTED
        return Status(State.OUT_OF_DATE, why, is_superseded=bool(outdated))

    def run(
        self,
        compute: Callable[[], Product],
        *,
        keep_equal: bool = False,
        fatal: type[Exception] = StorageError,
    ) -> Product:
        """Compute and store. An error that is not `fatal` is recorded as the stage's failure."""
        try:
            product = compute()
            for name, content in product.files.items():
                self.ledger.write(name, content, self.origin, keep_equal=keep_equal)
        except Exception as error:
            if not isinstance(error, EcgriskError):
                log.debug("%s raised", self.name, exc_info=True)
            product = Product({}, failures=[_describe(error)])
            if isinstance(error, fatal):
                self.record(Product({}))
                raise
        self.record(product)
        return product

    def record(self, product: Product) -> None:
        """Note how the run went, and delete the cohort's files that it did not renew."""
        if not self.file:
            for name in set(self.last_run["files"]) - product.files.keys():
                self.ledger.delete(name)
        self.ledger.notes.pop(self.name, None)
        if product.failures or not self.file:
            run = {"origin": vars(self.origin), "files": list(product.files)}
            self.ledger.notes[self.name] = vars(product) | run


def cohort_origin(
    version: int, settings: dict[str, Any], inputs: object, files: dict[str, str] | None = None
) -> Origin:
    files = files or {}
    key = make_key(version, settings, inputs, sorted(files.values()))
    return Origin(key, version, settings, files)


def _explain_change(old: Origin, new: Origin) -> str | None:
    """Why an output is out of date, if the cause lies in its own stage."""
    if old.method_version != new.method_version:
        return "the method has a new version"
    names = sorted(old.settings.keys() | new.settings.keys())
    changed = [name for name in names if old.settings.get(name) != new.settings.get(name)]
    return f"settings changed: {', '.join(changed)}" if changed else None


def _describe(error: Exception) -> str:
    """An error's cause in one line for the user."""
    if isinstance(error, EcgriskError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return f"internal error ({type(error).__name__}: {error})"
