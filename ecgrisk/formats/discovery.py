"""Telling recordings from the other files of a folder, and each one's format."""

from contextlib import suppress
from pathlib import Path

from ecgrisk.errors import RecordingError
from ecgrisk.formats.annotations import annotation_file
from ecgrisk.formats.recording import Recording
from ecgrisk.formats.settings import IngestSettings
from ecgrisk.formats.wfdb.header import read_header
from ecgrisk.formats.wfdb.record import WfdbRecording, record_files, segment_headers


def open_recording(path: str | Path, settings: IngestSettings | None = None) -> Recording:
    return WfdbRecording(Path(path), settings or IngestSettings())


def find_recordings(folder: Path) -> list[Path]:
    found = sorted(p for p in folder.rglob("*.hea") if not p.name.startswith("."))
    parts = set()
    for path in found:
        with suppress(RecordingError):
            header = read_header(path)
            if header.segmented:
                parts.update(segment_headers(header))
    return [path for path in found if path not in parts]


def source_files(path: Path, annotations: str | None = None) -> list[Path]:
    files = [path] if path.is_file() else []
    with suppress(RecordingError):
        files += record_files(path)
    if annotations and (file := annotation_file(path, annotations)):
        files.append(file)
    return list(dict.fromkeys(files))
