"""The recordings that a command's INPUT arguments stand for."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ecgrisk.errors import InputError
from ecgrisk.formats import IngestSettings, source_files
from ecgrisk.formats.discovery import could_be_a_recording, search_folder
from ecgrisk.study.layout import absolute
from ecgrisk.study.sources import Found
from ecgrisk.tables import is_manifest, read_manifest


class Inputs(NamedTuple):
    recordings: list[Found]
    passed_over: list[str]
    """What lay in a folder and may hold recordings, but was not taken."""
    warnings: list[str]
    """About what was empty or assumed."""


def find_inputs(inputs: Sequence[Path], settings: IngestSettings) -> Inputs:
    found: list[Found] = []
    passed_over: list[str] = []
    warnings: list[str] = []
    text: list[Path] = []
    for path in map(absolute, inputs):
        if path.is_dir():
            search = search_folder(path)
            found += [(None, file) for file in search.recordings + search.text * settings.text]
            text += search.text
            for advice, files in search.foreign.items():
                passed_over.append(f"passed over {_counted(files)}: this is {advice}")
            if not (search.recordings or search.text):
                warnings.append(f"{path} holds no recording")
        elif path.is_file() and is_manifest(path) and not could_be_a_recording(path):
            found += [
                (name, absolute(first), *map(absolute, others))
                for name, first, *others in read_manifest(path, warnings)
            ]
        else:
            found.append((None, _recording_file(path)))
    taken = {file for _, *files in found for file in files} if text else set()
    if passed := [file for file in text if file not in taken]:
        passed_over.append(
            f"passed over {_counted(passed)} with an ECG or RR intervals as text; "
            "set ingest.text = true to take such files from a folder"
        )
    return Inputs(found, passed_over, warnings)


def _counted(files: Sequence[Path]) -> str:
    more = ", ..." if files[1:] else ""
    return f"{len(files)} file{'s' if more else ''} ({min(files)}{more})"


def _recording_file(path: Path) -> Path:
    """A WFDB record may be named by its header, by its stem or by any of its files."""
    if path.is_file() and is_manifest(path):
        return path  # A table is no annotation file, whatever lies beside it.
    for header in (path.with_name(f"{path.name}.hea"), path.with_suffix(".hea")):
        if header.is_file() and (
            not path.exists() or path in source_files(header, path.suffix[1:])
        ):
            return header
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    return path
