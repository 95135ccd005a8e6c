"""Where things lie in a study folder."""

from dataclasses import dataclass
from pathlib import Path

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

    @property
    def temporary(self) -> Path:
        return self.root / ".tmp"

    @property
    def cohort_ledger(self) -> Path:
        return self.root / ".ledger" / "cohort.json"

    def ledger(self, recording_id: str) -> Path:
        return self.root / f".ledger/recordings/{recording_id}.json"


def check_format_version(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: a newer ecgrisk wrote this in study format {version}, and this one reads "
            f"formats up to {FORMAT_VERSION}. Upgrade ecgrisk."
        )
