"""A table's layout: its titles, and which columns hold the values, the times and the classes."""

from dataclasses import dataclass, replace
from itertools import zip_longest

from ecgrisk.errors import RecordingError
from ecgrisk.formats.channels import mv_per_unit
from ecgrisk.formats.clock import Start
from ecgrisk.formats.limits import MAX_CHANNELS, check_channel_count
from ecgrisk.formats.text.columns import (
    RECORDING_ID,
    Column,
    Kind,
    holds_symbols,
    holds_unread_times,
    is_misspelt,
    is_time,
    lists_patients,
    read_column,
    timing_rank,
    usual_kind,
)
from ecgrisk.formats.text.rows import HEAD_ROWS, Line, Rows
from ecgrisk.formats.text.titles import (
    STATED_UNIT,
    find_header,
    first_row_of_values,
    fits,
    stated_rate_hz,
    stated_start,
)

_TITLE_ROWS = 50


@dataclass(frozen=True)
class Layout:
    titles: list[Line]
    """All rows above the values."""
    first_row: int
    width: int
    values: list[Column]
    """The columns of numbers that are no times."""
    times: list[Column]
    """The best for timing first."""
    date: Column | None
    unread_times: Column | None
    """Named as times, in a form that is not understood."""
    labels: Column | None
    """Beats' classes, as WFDB's symbols."""
    fs_hz: float | None
    unit: str
    start: Start
    """These three as the rows above the values state them."""

    @property
    def is_long(self) -> bool:
        return any(len(column.cells) > HEAD_ROWS // 2 for column in self.values)

    @property
    def is_surely_a_recording(self) -> bool:
        """Whether it can be told from a table of something else without the user's word."""
        named = (c.holds_a_lead or c.holds_intervals or mv_per_unit(c.unit) for c in self.values)
        return any(named) or all(column.is_anonymous for column in self.values)


def find_layout(rows: Rows) -> Layout | None:
    """None for what is no table of numbers, and for a table of recordings or patients."""
    lines = [line for line in rows.head if any(line.cells)]
    if len(lines) == 1 and len(lines[0].cells) > MAX_CHANNELS:
        raise RecordingError(f"{rows.path}: its values all stand in one row; give one to a row")
    check_channel_count(rows.path, max((len(line.cells) for line in lines), default=0))
    if any(_heads_a_table(line) for line in lines[:_TITLE_ROWS]):
        return None
    body = lines[max(len(lines) // 2, rows.has_names) :]
    kinds = [usual_kind(cells) for cells in zip_longest(*(b.cells for b in body), fillvalue="")]
    first = next(
        (k for k, line in enumerate(lines) if k >= rows.has_names and fits(line, kinds)), None
    )
    if first is None:
        return None
    first = first_row_of_values(lines, first, kinds)
    titles, data = lines[:first], [line for line in lines[first:] if fits(line, kinds)]
    names, units = find_header(titles, kinds)
    columns = [
        read_column(k, name, unit, kinds[k] if k < len(kinds) else Kind.EMPTY, data)
        for k, (name, unit, _) in enumerate(zip_longest(names, units, kinds, fillvalue=""))
    ]
    if any(map(lists_patients, columns)):
        return None
    # Reading such a column fails at its first bad cell. Passing over it would lose a lead unseen.
    columns = [replace(c, kind=Kind.NUMBER) if is_misspelt(c) else c for c in columns]
    numeric = [
        c for c in columns if c.kind is Kind.NUMBER or (c.kind is Kind.EMPTY and c.holds_a_lead)
    ]
    times = [c for c in columns if c.kind is Kind.CLOCK or (c in numeric and is_time(c, numeric))]
    values = [column for column in numeric if column not in times]
    is_named = any(c.holds_a_lead or c.holds_intervals for c in values)
    has_names = any(
        c.kind is Kind.TEXT and 2 * len(set(c.cells)) > len(c.cells)
        for c in columns
        if not holds_symbols(c)
    )
    if not values or (has_names and not is_named):
        return None
    about = [line.text.lower()[:4096] for line in titles]
    return Layout(
        titles,
        lines[first].number,
        len(columns),
        values,
        sorted(times, key=timing_rank, reverse=True),
        next((c for c in columns if c.kind is Kind.DATE and len(set(c.cells)) <= 2), None),
        next((c for c in columns if not times and holds_unread_times(c)), None),
        next((c for c in columns if c.cells and holds_symbols(c)), None),
        stated_rate_hz(about),
        next((found[1] for text in about if (found := STATED_UNIT.search(text))), ""),
        stated_start(about),
    )


def _heads_a_table(line: Line) -> bool:
    """Whether a row is a manifest's header, however the rows below it look."""
    names = [cell.lower() for cell in line.cells]
    return "path" in names and any(map(RECORDING_ID.fullmatch, names))
