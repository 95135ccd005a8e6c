"""The corrections table: what a reader changed in which recording."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ecgrisk.beats.corrections import ACTIONS, CORRECTION_LABELS, Correction
from ecgrisk.errors import InputError
from ecgrisk.settings.sections import suggestion
from ecgrisk.settings.times import parse_time_s
from ecgrisk.tables import Table, id_key, read_table
from ecgrisk.tables.numbers import duration_days

_DAY_S = 86_400
_NEED_END = ("exclude", "af", "not_af")
_TAKE_END = (*_NEED_END, "relabel")
_NEED_LABEL = ("relabel", "relabel_shape")
_TAKE_LABEL = (*_NEED_LABEL, "add")


@dataclass(frozen=True)
class CorrectionRow:
    recording_id: str
    place: str
    """Its file and row, for errors."""
    correction: Correction


@dataclass(frozen=True)
class CorrectionsTable:
    rows: dict[str, list[CorrectionRow]] = field(default_factory=dict)
    """By `id_key`, each recording's in the file's order."""
    warnings: tuple[str, ...] = ()

    def of(self, recording_id: str) -> list[CorrectionRow]:
        return self.rows.get(id_key(recording_id), [])

    def check_ids(self, known: Collection[str]) -> None:
        keys = set(map(id_key, known))
        for key, (row, *_) in self.rows.items():
            if key not in keys:
                hint = suggestion(row.recording_id, list(known))
                raise InputError(
                    f"{row.place}: the study has no recording {row.recording_id!r}{hint}"
                )


def read_corrections(path: Path) -> CorrectionsTable:
    table = read_table(path, may_be_empty=True)
    rows: dict[str, list[CorrectionRow]] = {}
    named = zip(table.text("recording_id"), _corrections(table), strict=True)
    for index, (recording_id, correction) in enumerate(named):
        if recording_id is None:
            raise table.error(index, "recording_id", "is no id; every row needs one")
        _check(table, index, correction)
        row = CorrectionRow(recording_id, f"{path}, row {table.row_numbers[index]}", correction)
        rows.setdefault(id_key(recording_id), []).append(row)
    return CorrectionsTable(rows, tuple(table.warnings))


def _corrections(table: Table) -> Iterator[Correction]:
    empty = [None] * len(table)
    columns = zip(
        _words(table, "action", ACTIONS),
        _times_s(table, "start"),
        _times_s(table, "end") if table.has("end") else empty,
        _words(table, "label", CORRECTION_LABELS) if table.has("label") else empty,
        table.text("reason") if table.has("reason") else empty,
        strict=True,
    )
    for index, (action, start_s, end_s, label, reason) in enumerate(columns):
        if action is None or start_s is None:
            name = "start" if action else "action"
            raise table.error(index, name, f"is no {name}; every row needs one")
        # A spreadsheet user may repeat the one time of a single beat.
        is_instant = end_s == start_s and action not in _NEED_END
        yield Correction(action, start_s, None if is_instant else end_s, label, reason)


def _check(table: Table, index: int, row: Correction) -> None:
    """A cell that its action would ignore is an error too: the reader meant something by it."""
    end_s = row.end_s
    cells = ("end", end_s, _NEED_END, _TAKE_END), ("label", row.label, _NEED_LABEL, _TAKE_LABEL)
    for name, value, need, take in cells:
        if value is None and row.action in need:
            raise table.error(index, name, f"is no {name}; {row.action} needs one")
        if value is not None and row.action not in take:
            raise table.error(index, name, f"must be empty: {row.action} takes no {name}")
    if end_s is not None and end_s < row.start_s:
        raise table.error(index, "end", "is before the start")


def _words(table: Table, name: str, allowed: tuple[str, ...]) -> list[str | None]:
    by_form = {_plain(word): word for word in allowed}
    texts = table.text(name)
    for index, text in enumerate(texts):
        if text is not None and _plain(text) not in by_form:
            raise table.error(index, name, f"is none of {', '.join(allowed)}")
    return [text and by_form[_plain(text)] for text in texts]


def _plain(word: str) -> str:
    return "".join(letter for letter in word.casefold() if letter not in " _-")


def _times_s(table: Table, name: str) -> list[float | None]:
    texts = table.text(name)
    if any(text and ":" in text for text in texts):
        times_s = [_clock_s(text) if text else None for text in texts]
    else:
        values = (table.numbers(name) * _unit_s(table, name)).tolist()
        times_s = [None if math.isnan(each) else each for each in values]
    for index, (text, time_s) in enumerate(zip(texts, times_s, strict=True)):
        if text is not None and (time_s is None or time_s < 0):
            raise table.error(index, name, "is not a time in seconds, M:SS or H:MM:SS")
    # One instant has one value, however it was written.
    return [time_s and round(time_s, 6) for time_s in times_s]


def _clock_s(text: str) -> float | None:
    """Also as pandas writes a duration: 0 days 00:10:00."""
    time_s = parse_time_s(text.replace(",", "."))
    if time_s is None and (days := duration_days(text)) is not None:
        return days * _DAY_S
    return time_s


def _unit_s(table: Table, name: str) -> float:
    """Plain numbers are seconds, unless a row of units says otherwise."""
    unit = table.unit(name)
    if not unit or ":" in unit:
        return 1.0
    from ecgrisk.formats.text.columns import seconds_per_unit  # Slow to import, and seldom needed.

    if (unit_s := seconds_per_unit(unit)) is None:
        raise InputError(f"{table.path}, column {name!r}: {unit!r} is no unit of time")
    return unit_s
