"""Numbers and times from batches of cells."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from math import nan
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ecgrisk.errors import RecordingError
from ecgrisk.formats.clock import Start, stated_start
from ecgrisk.formats.text.columns import Column, Kind, sheet_moment
from ecgrisk.formats.text.layout import Layout
from ecgrisk.formats.text.rows import RowBatch, Rows
from ecgrisk.formats.wfdb.annotations import CLASS_OF_SYMBOL
from ecgrisk.signal.arrays import Array, Bools, Floats, Ints
from ecgrisk.tables import dates, numbers
from ecgrisk.tables.cells import MISSING, is_missing

_PADDING = " \t'\"[]\u00a0"
_MAX_FOOTER_ROWS = 20
_DAY_S = 86_400
_CLOCK = (
    r"^(?:(?P<before>.*?)[ T_]+)??(?:(?P<h>\d{1,3}):)?(?P<m>\d{1,4}):(?P<s>\d\d?)"
    r"(?:[.,:](?P<fraction>\d+))? ?(?P<half>[AaPp][Mm])?(?: ?(?:Z|UTC|[-+]\d\d:?\d\d))?"
    r"(?: +(?P<after>\S+))?$"
)
_ZONE = re.compile(r"(Z|UTC|[-+]\d\d:?\d\d)$")
_UTC = re.compile(r"(Z|UTC|[-+]00:?00)$")


class Values(NamedTuple):
    numbers: Ints
    """Of the rows in the file."""
    columns: list[Array]


def _floats(array: pa.Array) -> Floats:
    values: Floats = array.cast("double", safe=False).to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(values), values, np.nan)


def _without_missing(cells: pa.Array) -> pa.Array:
    cells = pc.utf8_trim(cells, _PADDING)
    return pc.if_else(pc.is_in(pc.ascii_lower(cells), pa.array(MISSING)), None, cells)


class Numbers:
    """One column, whose decimal mark is settled by the first cells that show one."""

    def __init__(self) -> None:
        self._mark: str | None = None

    def parse(self, cells: pa.Array) -> tuple[Array, Bools]:
        """The values, NaN where missing, and the cells that hold something else."""
        none = np.zeros(len(cells), bool)
        if not pa.types.is_string(cells.type):
            return _floats(cells), none
        if self._mark is None:
            with suppress(pa.ArrowInvalid):
                return _floats(cells.cast("int64")), none
            self._mark = _decimal_mark(cells)
        if self._mark != ",":
            with suppress(pa.ArrowInvalid):
                return _floats(cells), none
        cells = _without_missing(cells)
        with suppress(pa.ArrowInvalid):
            if self._mark != ",":
                return _floats(cells), none
            if not pc.any(pc.match_substring(cells, ".")).as_py():
                return _floats(pc.replace_substring(cells, ",", ".")), none
        coded = cells.fill_null("").dictionary_encode()
        found = np.array([self._one(cell) for cell in coded.dictionary.to_pylist()])
        values = found[coded.indices.to_numpy()]
        return np.where(np.isinf(values), np.nan, values), np.isinf(values)

    def _one(self, cell: str) -> float:
        """Infinite for what is no number."""
        if is_missing(cell) or cell.lower().lstrip("+-") in ("inf", "infinity", "nan"):
            return nan
        readings = numbers.readings(cell) if len(cell) < 64 else {}
        return readings.get(self._mark or ".", next(iter(readings.values()), np.inf))


def _decimal_mark(cells: pa.Array) -> str | None:
    has_mark = pc.match_substring_regex(cells, r"^[^a-df-z]{0,30}[.,]\d[^a-df-z]{0,30}$")
    marked = [cell.strip(_PADDING) for cell in cells.filter(has_mark).unique()[:2000].to_pylist()]
    if marks := numbers.decimal_marks(marked):
        return max(marks)
    sizes = [min(map(abs, found.values())) for found in map(numbers.readings, marked) if found]
    if not sizes:
        return None
    # Among numbers such as 980, a 1.020 is a thousand and twenty.
    is_grouped = (
        np.median(sizes) < 100 and pc.any(pc.match_substring_regex(cells, r"^-?[5-9]\d\d$")).as_py()
    )
    return "," if ("," in marked[0]) != bool(is_grouped) else "."


class Symbols:
    def parse(self, cells: pa.Array) -> tuple[Array, Bools]:
        coded = pc.utf8_trim(cells.cast("string"), _PADDING).fill_null("").dictionary_encode()
        symbols = np.array(
            [s if s in CLASS_OF_SYMBOL else "?" for s in coded.dictionary.to_pylist()], "U1"
        )
        return symbols[coded.indices.to_numpy()], np.zeros(len(cells), bool)


class Clocks:
    """One column of times, with or without dates, as seconds that go on rising past midnight."""

    def __init__(self, column: Column, date: Column | None) -> None:
        first = column.cells[0] if column.cells else ""
        self.is_utc = bool(_UTC.search(first))
        self._type = pa.timestamp("ns", "UTC" if _ZONE.search(first) else None)
        self._is_iso = date is None and bool(re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:", first))
        self._first_ns: int | None = None
        self._first_dates: dict[str, datetime] = {}
        self._first_s: float | None = None
        self._last_s, self._turns_s = nan, 0.0
        self._is_elapsed = "elapsed" in column.name and not re.search(r"\d[-/.]\d+[-/.]", first)

    @property
    def start(self) -> Start:
        """As the clock on the wall showed it. An unclear date is left out."""
        if self._first_s is None or self._is_elapsed or not 0 <= self._first_s < _DAY_S:
            return Start(None, None)
        days = {moment.date() for moment in self._first_dates.values()}
        # A column that starts in the first second after midnight counts elapsed time.
        first_s = self._first_s if days or self._first_s >= 1 else 0
        clock = (datetime.min + timedelta(seconds=first_s)).time()
        return stated_start(days.pop() if len(days) == 1 else None, clock)

    def parse(self, cells: pa.Array) -> tuple[Array, Bools]:
        cells = _without_missing(cells.cast("string"))
        if not self._is_iso:
            return self._parse_any(cells)
        bad = np.zeros(len(cells), bool)
        try:
            moments = cells.cast(self._type)
        except pa.ArrowInvalid:
            moments, bad = self._cast_loosely(cells)
        if self._first_ns is None and moments.null_count < len(moments):
            self._first_ns = moments.drop_null()[0].value
            self._parse_any(cells.filter(moments.is_valid())[:1])
        elapsed_ns = pc.subtract(moments.cast("int64"), self._first_ns or 0)
        return _floats(elapsed_ns) / 1e9, bad

    def _cast_loosely(self, cells: pa.Array) -> tuple[pa.Array, Bools]:
        """A workbook drops the time at midnight, and some programs write a decimal comma."""
        tidy = pc.replace_substring_regex(cells, r"(:\d\d)[,:](\d{3,})", r"\1.\2")
        tidy = pc.replace_substring_regex(tidy, r" ?UTC$", "Z")
        tidy = pc.replace_substring_regex(tidy, r" ([-+]\d\d:?\d\d)$", r"\1")
        moments = _cast_or_null(tidy, self._type)
        bad = pc.and_(moments.is_null(), cells.is_valid())
        return moments, bad.to_numpy(zero_copy_only=False)

    def _parse_any(self, cells: pa.Array) -> tuple[Floats, Bools]:
        parts = pc.extract_regex(cells, _CLOCK)
        field = dict(zip((f.name for f in parts.type), parts.flatten(), strict=True))
        hours, minutes, seconds = (
            _floats(pc.if_else(pc.equal(field[name], ""), None, field[name])) for name in "hms"
        )
        fraction = _floats(pc.binary_join_element_wise("0.", field["fraction"], "0", ""))
        days = self._days(pc.binary_join_element_wise(field["before"], field["after"], ""))
        has_hours, has_dates = np.isfinite(hours), bool(self._first_dates)
        if has_dates:  # After a date, 9:30 is hours and minutes.
            hours, minutes, seconds = np.where(
                has_hours, (hours, minutes, seconds), (minutes, seconds, 0 * seconds)
            )
        half = pc.ascii_lower(field["half"]).fill_null("")
        is_am, is_pm = (pc.equal(half, h).to_numpy(zero_copy_only=False) for h in ("am", "pm"))
        hours = np.where(is_am | is_pm, hours % 12 + 12 * is_pm, np.nan_to_num(hours))
        time_s = days * _DAY_S + hours * 3600 + minutes * 60 + seconds + fraction
        known = np.flatnonzero(np.isfinite(time_s))
        if len(known) and self._first_s is None:
            self._first_s = float(time_s[known[0]])
            self._is_elapsed |= not (has_dates or has_hours[known[0]])
        if len(known) and not has_dates:
            turn_s = np.where(has_hours[known], _DAY_S, 3600)
            falls = np.diff(time_s[known], prepend=self._last_s) < -turn_s / 2
            turns_s = self._turns_s + np.cumsum(falls * turn_s)
            self._last_s, self._turns_s = time_s[known[-1]], turns_s[-1]
            time_s[known] += turns_s
        return time_s, np.isnan(time_s) & cells.is_valid().to_numpy(zero_copy_only=False)

    def _days(self, texts: pa.Array) -> Floats:
        coded = pc.utf8_trim(texts, _PADDING).fill_null("").dictionary_encode()
        days = np.array([self._day(text) for text in coded.dictionary.to_pylist()], np.float64)
        found: Floats = days[coded.indices.to_numpy()]
        return found

    def _day(self, text: str) -> float:
        """Days since the first date. The next day shows whether days or months come first."""
        if not text:
            return 0
        readings = dates.readings(sheet_moment(text[:64]) or text[:64])
        self._first_dates = self._first_dates or readings
        orders = readings.keys() & self._first_dates.keys()
        since = {order: (readings[order] - self._first_dates[order]).days for order in orders}
        if not since:
            return nan
        days = min(since.values(), key=abs)
        self._first_dates = {o: self._first_dates[o] for o in since if since[o] == days}
        return days


def _cast_or_null(cells: pa.Array, kind: pa.DataType) -> pa.Array:
    """Arrow casts all or nothing, so halve the array around the cells that fail."""
    looks_right = pc.match_substring_regex(cells, r"^\d{4}-\d\d-\d\d")
    pending, done, failures = [pc.if_else(looks_right, cells, None)], [], 0
    while pending:
        part = pending.pop()
        try:
            done.append(part.cast(kind))
        except pa.ArrowInvalid:
            if len(part) > 1 and failures <= _MAX_FOOTER_ROWS:
                pending += [part[len(part) // 2 :], part[: len(part) // 2]]
            else:
                failures += 1
                done.append(pa.nulls(len(part), kind))
    return pa.concat_arrays(done)


Parser = Numbers | Clocks | Symbols


def parser_for(column: Column, layout: Layout) -> Numbers | Clocks:
    return Clocks(column, _date_of(column, layout)) if column.kind is Kind.CLOCK else Numbers()


def first_clock(column: Column, layout: Layout) -> Clocks:
    """One that has read the column's first cell alone."""
    date = _date_of(column, layout)
    clocks = Clocks(column, date)
    cells = [*(date.cells[:1] if date else ()), *column.cells[:1]]
    clocks.parse(pa.array([" ".join(cells)]))
    return clocks


def _date_of(column: Column, layout: Layout) -> Column | None:
    """The column with the dates of a column that has only times of day."""
    is_bare = column.kind is Kind.CLOCK and all(
        re.fullmatch(r"[\d:.,]+( ?[AaPp][Mm])?", c) for c in column.cells[:1]
    )
    return layout.date if is_bare and "elapsed" not in column.name else None


def read_values(
    rows: Rows, layout: Layout, wanted: Sequence[tuple[Column, Parser]], warnings: list[str]
) -> Iterator[Values]:
    """Repeated titles and a footer are left out. Other text among the values is an error."""
    indices = [column.index for column, _ in wanted]
    titles = {
        tuple(line.cells[k].strip(_PADDING) if k < len(line.cells) else "" for k in indices)
        for line in layout.titles
    }
    footer: list[tuple[int, Column]] = []
    extra = [layout.date.index] if layout.date else []
    for batch in rows.batches(layout.first_row, layout.width, indices + extra):
        parsed = [
            parser.parse(_with_date(cells, batch) if _date_of(column, layout) else cells)
            for (column, parser), cells in zip(wanted, batch.columns, strict=False)
        ]
        is_bad = np.any([bad for _, bad in parsed], axis=0)
        for at in np.flatnonzero(is_bad).tolist():
            texts = (str(cells[at].as_py() or "") for cells in batch.columns[: len(wanted)])
            if tuple(text.strip(_PADDING) for text in texts) not in titles:
                column = next(c for (c, _), p in zip(wanted, parsed, strict=True) if p[1][at])
                footer.append((int(batch.numbers[at]), column))
            if len(footer) > _MAX_FOOTER_ROWS:
                break
        if footer:
            _check_footer(rows, footer, batch.numbers[~is_bad & _any_number(parsed)])
        keep = ~is_bad if is_bad.any() else slice(None)
        if len(numbers := batch.numbers[keep]):
            yield Values(numbers, [values[keep] for values, _ in parsed])
    if footer:
        warnings.append(f"the text from row {footer[0][0]} on is no values and was left out")


def _any_number(parsed: Sequence[tuple[Array, Bools]]) -> Bools:
    finite = [np.isfinite(values) for values, _ in parsed if values.dtype == np.float64]
    return np.array(np.any(finite, axis=0))


def _check_footer(rows: Rows, footer: list[tuple[int, Column]], good: Ints) -> None:
    number, column = footer[0]
    if len(footer) > _MAX_FOOTER_ROWS or np.any(good > number):
        what = "time" if column.kind is Kind.CLOCK else "number"
        raise RecordingError(f"{rows.path}, row {number}, column {column.index + 1}: not a {what}")


def _with_date(clocks: pa.Array, batch: RowBatch) -> pa.Array:
    days = _without_missing(batch.columns[-1].cast("string"))
    return pc.binary_join_element_wise(days, _without_missing(clocks.cast("string")), " ")
