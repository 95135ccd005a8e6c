"""Finding a recording's annotation file and reading its beats, whatever its format."""

from pathlib import Path

from ecgrisk.beats.table import Beats
from ecgrisk.formats.events import Events
from ecgrisk.formats.files import beside, read_whole
from ecgrisk.formats.limits import MAX_ANNOTATION_BYTES, check_duration
from ecgrisk.formats.wfdb.annotations import parse_annotations

DEFAULT_SUFFIXES = ("atr", "ann", "ecg", "qrsc", "qrs", "ari", "wqrs", "gqrs", "sqrs", "xqrs")
"""Reviewed annotations first, then those of detectors."""


def annotation_file(recording: Path, suffix: str) -> Path | None:
    """WFDB's tools name the annotations of 100.edf as 100.edf.atr, and others as 100.atr."""
    suffix = suffix.removeprefix(".")
    if "/" in suffix:
        return None
    file = beside(recording, f"{recording.stem}.{suffix}")
    if file is None and recording.suffix.lower() != ".hea":
        file = beside(recording, f"{recording.name}.{suffix}")
    return None if file == recording else file


def default_annotation_files(recording: Path) -> list[Path]:
    return [file for suffix in DEFAULT_SUFFIXES if (file := annotation_file(recording, suffix))]


def read_beats(file: Path, fs_hz: float, default_tick_hz: float) -> Beats:
    events = _events(file)
    check_duration(file, int(events.ticks.max(initial=0)) / (events.tick_hz or default_tick_hz))
    return events.beats(fs_hz, default_tick_hz)


def read_default_beats(recording: Path, fs_hz: float, default_tick_hz: float) -> Beats | None:
    """The beats of the most authoritative file that has any: some hold only rhythms."""
    for file in default_annotation_files(recording):
        if len(beats := read_beats(file, fs_hz, default_tick_hz)):
            return beats
    return None


def _events(file: Path) -> Events:
    return parse_annotations(file, read_whole(file, MAX_ANNOTATION_BYTES))
