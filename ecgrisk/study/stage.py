"""A step that makes one file for each recording, and what it may read."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from ecgrisk.errors import EcgriskError
from ecgrisk.study import parquet
from ecgrisk.study.files import make_key
from ecgrisk.study.layout import Study
from ecgrisk.study.parquet import Output
from ecgrisk.study.sources import Source

T = TypeVar("T")


class State(StrEnum):
    DONE = "done"
    OUT_OF_DATE = "out_of_date"
    FAILED = "failed"


@dataclass(frozen=True)
class Verdict:
    state: State
    why: str | None = None


DONE = Verdict(State.DONE)


@dataclass(frozen=True)
class Stage:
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

    def output_name(self, recording_id: str) -> str:
        return (self.pattern or f"{self.name}/{{}}.parquet").format(recording_id)

    @cached_property
    def own_key(self) -> str:
        return make_key(self.name, self.version, self.settings)


def read_output(study: Study, name: str, key: str) -> Output:
    """Read an output, making sure that no overlapping run has put another in its place."""
    path = study.root / name
    try:
        output, origin = parquet.decode(path.read_bytes(), path)
    except (OSError, parquet.Damaged):
        raise EcgriskError(f"{path}: removed or damaged during this run") from None
    if origin.key != key:
        raise EcgriskError(f"{path}: replaced by another run, with other settings or inputs")
    return output


@dataclass
class Job:
    """One recording on its way through the stages."""

    study: Study
    source: Source
    load: Callable[[str], Output]
    failures: dict[str, str] = field(default_factory=dict)
    outputs: dict[str, Output] = field(default_factory=dict)
    _shared: dict[object, Any] = field(default_factory=dict)

    def output(self, stage: str) -> Output:
        if stage not in self.outputs:
            self.outputs[stage] = self.load(stage)
        return self.outputs[stage]

    def shared(self, make: Callable[..., T], *arguments: Any) -> T:
        """`make(job, *arguments)`, computed once for all of this recording's stages."""
        if make not in self._shared:
            self._shared[make] = make(self, *arguments)
        result: T = self._shared[make]
        return result
