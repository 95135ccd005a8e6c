"""A step that makes a set of files for the whole study."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ecgrisk.study.dossier import explain_change
from ecgrisk.study.files import make_key
from ecgrisk.study.ledger import Ledger
from ecgrisk.study.parquet import Origin, Output
from ecgrisk.study.stage import DONE, State, Verdict


@dataclass(frozen=True)
class Product:
    files: Mapping[str, Output | bytes]
    """By path in the study."""
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class CohortStep:
    ledger: Ledger
    name: str
    origin: Origin
    compute: Callable[[], Product]

    @property
    def _record(self) -> dict[str, Any]:
        return dict(self.ledger.notes.get(self.name, {}))

    @property
    def file_names(self) -> list[str]:
        return list(self._record.get("files", []))

    @property
    def warnings(self) -> list[str]:
        return list(self._record.get("warnings", []))

    @property
    def failures(self) -> list[str]:
        return list(self._record.get("failures", []))

    def verdict(self) -> Verdict:
        record = self._record
        if not record:
            return Verdict(State.OUT_OF_DATE, "not computed yet")
        old = Origin(**record["origin"])
        if old.key != self.origin.key:
            why = explain_change(old, self.origin.method_version, self.origin.settings)
            return Verdict(State.OUT_OF_DATE, why or "its inputs changed")
        for name in self.file_names:
            entry = self.ledger.output(name)
            if entry is None or entry.origin.key != old.key:
                return Verdict(State.OUT_OF_DATE, f"{name} is missing, damaged or from another run")
        return Verdict(State.FAILED, "; ".join(self.failures)) if self.failures else DONE

    def store(self, product: Product, *, rewrite: bool = False) -> None:
        """Replace the step's files; those that it no longer makes are deleted."""
        for name in set(self.file_names) - product.files.keys():
            self.ledger.delete(name)
        for name, content in product.files.items():
            self.ledger.write(name, content, self.origin, keep_equal=not rewrite)
        self.ledger.notes[self.name] = {
            "origin": vars(self.origin),
            "files": list(product.files),
            "warnings": product.warnings,
            "failures": product.failures,
        }
        self.ledger.save()

    def withdraw(self) -> None:
        """Delete the step's files, whose numbers no longer hold."""
        for name in self.file_names:
            self.ledger.delete(name)


def cohort_origin(
    version: int, settings: dict[str, Any], inputs: object, files: dict[str, str] | None = None
) -> Origin:
    files = files or {}
    key = make_key(version, settings, inputs, sorted(files.values()))
    return Origin(key, version, settings, files)
