"""Where things lie in a study folder, and how it points to files outside."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypedDict

from ecgrisk.errors import InputError

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Study:
    root: Path
    """Absolute, with links resolved."""

    @property
    def definition(self) -> Path:
        return self.root / "study.json"

    @property
    def sources(self) -> Path:
        return self.root / "sources"

    @property
    def logs(self) -> Path:
        return self.root / "logs"

    @cached_property
    def temporary(self) -> Path:
        return self.root / ".tmp"

    @property
    def cohort_ledger(self) -> Path:
        return self.root / ".ledger" / "cohort.json"

    @property
    def inputs_ledger(self) -> Path:
        return self.root / ".ledger" / "inputs.json"

    def ledger(self, recording_id: str) -> Path:
        return self.root / f".ledger/recordings/{recording_id}.json"


def check_format_version(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: a newer ecgrisk wrote this in study format {version}, and this one reads "
            f"formats up to {FORMAT_VERSION}. Upgrade ecgrisk."
        )


class Location(TypedDict):
    """A path that survives moving the study, with or without the file that it points to."""

    relative: str
    absolute: str


def absolute(path: Path) -> Path:
    """Links keep their names, since ids are made of them; `..` after a link needs resolving."""
    path = path.absolute()
    return identity(path) if ".." in path.parts else path


def identity(path: Path) -> Path:
    """The same for every route to a file's folder."""
    return path.resolve() if path.name == ".." else path.parent.resolve() / path.name


def locate(study: Study, path: Path) -> Location:
    return {"relative": os.path.relpath(identity(path), study.root), "absolute": str(path)}


def follow(study: Study, location: Location) -> Path:
    """The file beside the study if there is one, so that a copy of both uses its own."""
    beside = Path(os.path.normpath(f"{study.root}/{location['relative']}"))
    original = Path(location["absolute"])
    return beside if os.path.exists(beside) else original  # noqa: PTH110 - never raises
