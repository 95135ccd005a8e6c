"""Paths that survive moving the study, with or without the files that it points to."""

import os
from pathlib import Path
from typing import TypedDict

from ecgrisk.study.layout import Study


class Location(TypedDict):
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
