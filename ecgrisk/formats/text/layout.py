"""Where a table's values begin, and what each of its columns holds."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import Enum, auto
from itertools import pairwise, zip_longest
from statistics import median

from ecgrisk.errors import RecordingError
from ecgrisk.formats.channels import mv_per_unit, names_a_lead, standard_name
from ecgrisk.formats.clock import Start, parse_start
from ecgrisk.formats.limits import MAX_CHANNELS, check_channel_count
from ecgrisk.formats.text.rows import HEAD_ROWS, SHEET_ERROR, Line, Rows
from ecgrisk.formats.wfdb.annotations import CLASS_OF_SYMBOL
from ecgrisk.tables import dates, numbers
from ecgrisk.tables.cells import MISSING, Sheet, as_text, is_missing
from ecgrisk.tables.reading import is_unit

_SECONDS_PER_UNIT = {
    r"s|secs?|seconds?|sekunden|segundos": 1.0,
    r"ms|msecs?|millis(ec(ond)?s?)?": 1e-3,
    r"(u|[^\x00-\x7f]+)s(ec)?|micros(ec(ond)?s?)?": 1e-6,
    r"ns(ec)?|nanos(ec(ond)?s?)?": 1e-9,
    r"mins?|minutes?": 60.0,
    r"h|hours?": 3600.0,
    r"days?": 86_400.0,
}
_OTHER_UNITS = ("g", "mg", "m/s2", "m/s^2", "dps", "ohm", "samples", "adu", "raw", "counts", "lsb")
_DAY_NUMBERS = (36_526, 73_051)
"""The years 2000 to 2099, as a spreadsheet counts days."""
_LONGEST_STEP_DAYS = 5e-5
"""4 s, which is longer than a heartbeat. Seconds would rise more slowly only above 20 kHz."""
_TITLE_ROWS = 50
_SAMPLED_ROWS = 40
_NAME_LETTERS = 200
_PLAIN_NUMBER = re.compile(r"-?\d{1,30}(\.\d{1,30})?", re.ASCII)
"""Most cells. Taking these first makes a search through thousands of files bearable."""
_CLOCK = re.compile(r"\d:\d\d")
_BRACKETED_END = re.compile(r"[(\[] ?(?:in )?([^()\[\]]*?) ?[)\]]$")
_LAST_WORD = re.compile(r"(^| in |[ _/,:-]+|(?<=[a-z]{2})(?=[A-Z]))([^ _/,:-][^ _/,:A-Z-]*[VS]?)$")
_TIME_NAME = re.compile(r"time|stamp|elapsed|clock|epoch|unix|zeit|tiempo|temps\b|^(t|ts|utc)$")
_COUNTER_NAME = re.compile(
    r"sample|index|idx|count|beat|unnamed|^\W*(n|i|k|x|nr|no|id|row|\d*)\W*$"
)
_RR_NAME = re.compile(
    r"(?<![a-z])(r[-_ ]?ri?|ibi|nni?|ppi?)(s|ms|_?intervals?)?(?![a-z])|inter.?beat|^intervals?$"
)
_PLAIN_NAME = re.compile(
    r"(values?|val|voltage|amplitude|samples?|data|signal|raw|adc|ch|chan|channel|lead|col(umn)?)?"
    r"[\W_\d]*"
)
_ID_NAME = re.compile(r"patient|subject|participant|usubjid|record|^id$|^name$")
_RECORDING_ID = re.compile(r"recording[ _-]*id")
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|abtastrate|\bfs(?:_hz)?\b)\W*(?:(?:in )?hz\W*)?"
    r"(\d{1,5}(?:[.,]\d{1,9})?) ?(k?)"
)
_INTERVAL = re.compile(
    r"sampl\w* (?:interval|period)\b.{0,400}?(\d{1,3}(?:\.\d{1,12})?) ?(m?)s(ec)?\b"
)
_STATED_UNIT = re.compile(r"\b(?:units?|einheit|unidad|unité)[\"' ]*[:=,;\t][\"' \t]*([^\s\"',;]+)")
_STATED_START = re.compile(r"\W*(?:start\w*|record(?:ed|ing))[ _a-z/]*[:=,;\t\"]+([^a-z].*)")


class Kind(Enum):
    EMPTY = auto()
    NUMBER = auto()
    CLOCK = auto()
    """A time of day or an elapsed time, with or without a date."""
    DATE = auto()
    TEXT = auto()


@dataclass(frozen=True)
class Column:
    """Its name is free text, and never leaves the reader."""

    index: int
    name: str
    """In lower case, without its unit."""
    unit: str
    kind: Kind
    cells: tuple[str, ...]
    """The first ones that are not missing."""
    steps: tuple[float, ...]
    """Between those cells, if they are numbers."""

    @property
    def rises(self) -> bool:
        falls = sum(step < 0 for step in self.steps)
        return sum(self.steps) > 0 and 50 * falls <= len(self.steps)

    @property
    def counts(self) -> bool:
        """Whether it numbers the rows."""
        is_timed = seconds_per_unit(self.unit) or (_TIME_NAME.search(self.name) and self.is_epoch)
        return not is_timed and self.steps.count(1) > 0.95 * len(self.steps) and 0 not in self.steps

    @property
    def is_epoch(self) -> bool:
        return bool(self.cells) and len(self.cells[0]) >= 10

    @property
    def holds_intervals(self) -> bool:
        return bool(_RR_NAME.search(self.name)) and not mv_per_unit(self.unit)

    @property
    def holds_a_lead(self) -> bool:
        is_axis = self.name in ("x", "y", "z") and not mv_per_unit(self.unit)
        return names_a_lead(self.name) and not is_axis

    @property
    def is_anonymous(self) -> bool:
        return bool(_PLAIN_NAME.fullmatch(self.name))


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


def seconds_per_unit(unit: str) -> float | None:
    spellings = _SECONDS_PER_UNIT.items()
    return next((s for pattern, s in spellings if re.fullmatch(pattern, unit.lower())), None)


def sheet_moment(cell: str) -> datetime | None:
    """Of a spreadsheet's day number: a date, perhaps with a time, that has lost its format."""
    for days in numbers.readings(cell).values():
        if _DAY_NUMBERS[0] <= days < _DAY_NUMBERS[1]:
            return Sheet.epoch + timedelta(milliseconds=round(days * 86_400_000))
    return None


def find_layout(rows: Rows) -> Layout | None:
    """None for what is no table of numbers, and for a table of recordings or patients."""
    lines = [line for line in rows.head if any(line.cells)]
    if len(lines) == 1 and len(lines[0].cells) > MAX_CHANNELS:
        raise RecordingError(f"{rows.path}: its values all stand in one row; give one to a row")
    check_channel_count(rows.path, max((len(line.cells) for line in lines), default=0))
    if any(_heads_a_table(line) for line in lines[:_TITLE_ROWS]):
        return None
    body = lines[max(len(lines) // 2, rows.has_names) :]
    kinds = [_usual_kind(cells) for cells in zip_longest(*(b.cells for b in body), fillvalue="")]
    first = next(
        (k for k, line in enumerate(lines) if k >= rows.has_names and _fits(line, kinds)), None
    )
    if first is None:
        return None
    first = _first_row_of_values(lines, first, kinds)
    titles, data = lines[:first], [line for line in lines[first:] if _fits(line, kinds)]
    names, units = _header(titles, kinds)
    columns = [
        _column(k, name, unit, kinds[k] if k < len(kinds) else Kind.EMPTY, data)
        for k, (name, unit, _) in enumerate(zip_longest(names, units, kinds, fillvalue=""))
    ]
    if any(map(_lists_patients, columns)):
        return None
    # Reading such a column fails at its first bad cell. Passing over it would lose a lead unseen.
    columns = [replace(c, kind=Kind.NUMBER) if _is_misspelt(c) else c for c in columns]
    numeric = [
        c for c in columns if c.kind is Kind.NUMBER or (c.kind is Kind.EMPTY and c.holds_a_lead)
    ]
    times = [c for c in columns if c.kind is Kind.CLOCK or (c in numeric and _is_time(c, numeric))]
    values = [column for column in numeric if column not in times]
    is_named = any(c.holds_a_lead or c.holds_intervals for c in values)
    has_names = any(
        c.kind is Kind.TEXT and 2 * len(set(c.cells)) > len(c.cells)
        for c in columns
        if not _holds_symbols(c)
    )
    if not values or (has_names and not is_named):
        return None
    about = [line.text.lower()[:4096] for line in titles]
    return Layout(
        titles,
        lines[first].number,
        len(columns),
        values,
        sorted(times, key=_timing_rank, reverse=True),
        next((c for c in columns if c.kind is Kind.DATE and len(set(c.cells)) <= 2), None),
        next((c for c in columns if not times and _holds_unread_times(c)), None),
        next((c for c in columns if c.cells and _holds_symbols(c)), None),
        _stated_rate_hz(about),
        next((found[1] for text in about if (found := _STATED_UNIT.search(text))), ""),
        _stated_start(about),
    )


def _kind(cell: str) -> Kind:
    if _PLAIN_NUMBER.fullmatch(cell):
        return Kind.NUMBER
    if is_missing(cell):
        return Kind.EMPTY
    if len(cell) > 64:
        return Kind.TEXT
    if numbers.readings(cell):
        return Kind.NUMBER
    if _CLOCK.search(cell) and re.match(r"\W*(\d|[A-Z][a-z]{2} \d)", cell):
        return Kind.CLOCK
    return Kind.DATE if dates.readings(cell) else Kind.TEXT


def _usual_kind(cells: Sequence[str]) -> Kind:
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    counts = Counter(map(_kind, filled[:: len(filled) // _SAMPLED_ROWS + 1]))
    return max(counts, key=lambda kind: (counts[kind], kind is Kind.NUMBER), default=Kind.EMPTY)


def _fits(line: Line, kinds: Sequence[Kind]) -> bool:
    """Whether a row holds values, as the rows further down do."""
    if re.match(r"\s*(#(?!N)|//|%)", line.text):
        return False
    if line.number == 1 and line.cells == ["", *map(str, range(max(len(kinds) - 1, 1)))]:
        return False  # pandas numbers the columns that have no name.
    pairs = zip(line.cells, kinds, strict=False)
    found = [(_kind(cell), kind) for cell, kind in pairs if kind in (Kind.NUMBER, Kind.CLOCK)]
    if not found or any(own not in (kind, Kind.EMPTY) for own, kind in found):
        return False
    if all(own is Kind.EMPTY for own, _ in found):
        # A word such as n/a is a missing value, but dashes may underline a header.
        return is_missing(line.cells[0]) and any(map(str.isalpha, line.cells[0]))
    # A title may be a bare number, or a name and a number.
    is_short = len(line.cells) < min(2, sum(kind is not Kind.EMPTY for kind in kinds))
    return not is_short and (kinds[0] is not Kind.EMPTY or is_missing(line.cells[0]))


def _first_row_of_values(lines: list[Line], first: int, kinds: Sequence[Kind]) -> int:
    """A slip in the rows just under a header must not turn them into the header."""
    start = first
    while start and _has_a_slip(lines[start - 1], kinds):
        start -= 1
    above = lines[start - 1].cells if start else []
    needed = max(k for k, kind in enumerate(kinds, 1) if kind is not Kind.EMPTY)
    is_header = len(above) >= needed and Kind.NUMBER not in map(_kind, above)
    return start if is_header else first


def _has_a_slip(line: Line, kinds: Sequence[Kind]) -> bool:
    text = line.text.lower()[:4096]
    if _RATE.search(text) or _STATED_START.fullmatch(text) or text.startswith("#"):
        return bool(re.match(SHEET_ERROR, line.text))
    if len(kinds) == 1:
        return bool(re.fullmatch(r"[-+]?\d[^\s:/-]*", text.strip()))
    pairs = zip(line.cells, kinds, strict=False)
    fitting = any(_kind(cell) is kind for cell, kind in pairs if kind in (Kind.NUMBER, Kind.CLOCK))
    is_named_value = re.fullmatch(r"[^\d]{4,}", line.cells[0]) and len(line.cells) == 2
    return fitting and len(line.cells) >= len(kinds) and not is_named_value


def _header(titles: list[Line], kinds: Sequence[Kind]) -> tuple[list[str], list[str]]:
    """The names and the row of units, if the rows just above the values fit them."""
    needed = max(k for k, kind in enumerate(kinds, 1) if kind is not Kind.EMPTY)
    worded = [line for line in titles if re.search(r"\w", "".join(line.cells))]
    rows = [line.cells for line in worded if not _is_a_statement(line)]
    rows = [[cell[:_NAME_LETTERS] for cell in cells] for cells in rows[-2:]]
    units: list[str] = []
    if len(rows) == 2 and len(rows[0]) >= needed and _are_units(rows[1]):
        units = rows.pop()
    names = rows[-1] if rows else []
    if needed == 1 and not units and (name := _only_name(rows)):
        return [name], []
    if any(_kind(name) in (Kind.NUMBER, Kind.CLOCK) for name in names):
        return [], []
    if needed == 1 and len(names) > 1 and len(rows) < len(worded) and not units:
        return names[-1:] if standard_name(names[-1]) else [], []  # As in "Lead,Lead I".
    if len(names) > len(kinds) and not re.search(r"[,;|\t]", worded[-1].text) and worded[-1].text:
        # Among spaces, a word too many would put names over the wrong columns.
        return ([" ".join(names)], units) if needed == 1 else ([], [])
    if names and len(names) == needed - 1 and titles[-1].text.startswith('"'):
        return ["", *names], []  # R leaves its row numbers unnamed.
    return (names, units) if len(names) >= needed else ([], [])


def _only_name(rows: list[list[str]]) -> str | None:
    """Of a single column, which gives no delimiter to tell its header from a stray row by."""
    for cells in reversed(rows):
        words: list[str] = re.findall(r'[^",;]+', ",".join(cells))
        if len(words) == 2 and standard_name(words[1]) and not _name_and_unit(words[1].strip())[1]:
            return words[1]  # As in "Lead;Lead I".
        name, unit = _name_and_unit(cells[0].lstrip("#% "))
        if len(cells) == 1 and (names_a_lead(name) or _RR_NAME.search(name.lower())):
            return cells[0] if _is_ours(unit) else None
        if _is_ours(unit):
            break
    return None


def _is_a_statement(line: Line) -> bool:
    text = line.text.lower()[:4096]
    found = _RATE.search(text) or _STATED_START.fullmatch(text) or _STATED_UNIT.search(text)
    return bool(found) and (text.startswith("#") or sum(map(bool, line.cells)) <= 2)


def _are_units(cells: list[str]) -> bool:
    known = (is_unit(cell) or _is_ours(cell) for cell in cells)
    return any(known) and not any(names_a_lead(c) and c.lower() != "v" for c in cells)


def _column(index: int, label: str, unit: str, kind: Kind, data: list[Line]) -> Column:
    cells = [line.cells[index] for line in data if index < len(line.cells)]
    cells = [cell for cell in cells if cell.lower() not in MISSING]
    values = list(map(_number, cells)) if kind is Kind.NUMBER else []
    steps = tuple(after - before for before, after in pairwise(values))
    name, own_unit = _name_and_unit(label.lstrip("#% "))
    if cells and numbers.duration_days(cells[0]) is not None:
        own_unit = "days"
    if steps and not (own_unit or unit) and sheet_moment(cells[0]):
        own_unit = "days" if _counts_days(steps) else ""
        if re.search("date|datum|fecha", name.lower()) and all(v % 1 == 0 for v in values):
            kind = Kind.DATE
    return Column(index, name.lower(), own_unit or unit.strip("()[] "), kind, tuple(cells), steps)


def _counts_days(steps: Sequence[float]) -> bool:
    """Whether numbers that could be a spreadsheet's days also rise as such."""
    rises = [step for step in steps if step]
    return bool(rises) and 0 < median(rises) < _LONGEST_STEP_DAYS


def _is_misspelt(column: Column) -> bool:
    """Whether a lead or the intervals stand in cells such as "(0.12)" or "812 ms"."""
    is_named = column.holds_a_lead or column.holds_intervals
    return column.kind is Kind.TEXT and is_named and _opens_with_digits(column)


def _holds_unread_times(column: Column) -> bool:
    is_named = bool(_TIME_NAME.search(column.name))
    return column.kind is not Kind.NUMBER and is_named and _opens_with_digits(column)


def _opens_with_digits(column: Column) -> bool:
    return 2 * sum(bool(re.match(r"\W*\d", cell)) for cell in column.cells) > len(column.cells)


def _number(cell: str) -> float:
    if _PLAIN_NUMBER.fullmatch(cell):
        return float(cell)
    return min(numbers.readings(cell).values(), key=abs, default=0.0)


def _name_and_unit(label: str) -> tuple[str, str]:
    """From "ECG [uV]", "ecg_uV", "II/mV", "timeMs" or a unit alone."""
    label = unicodedata.normalize("NFKC", label)
    label = re.sub(r"(?i)(?<=[ _(\[][munµμ])[ _](?=v[)\]]?$)", "", label)
    found = _BRACKETED_END.search(label)
    # "ECG (II)" names a lead, and "ECG (filtered)" nothing.
    if found and (_is_ours(found[1]) or is_unit(found[1]) or found[1].lower() in _OTHER_UNITS):
        return label[: found.start()].strip(" _"), found[1]
    tail = _LAST_WORD.search(label)
    # In "lead V" and "A-S" the last letter belongs to the lead's name.
    if tail and _is_ours(tail[2]) and (tail[1] in ("_", "/", " in ") or not standard_name(label)):
        return label[: tail.start()], tail[2]
    return label, ""


def _is_ours(unit: str) -> bool:
    return bool(mv_per_unit(unit) or seconds_per_unit(unit))


def _is_time(column: Column, numeric: list[Column]) -> bool:
    if len(numeric) == 1:
        return False
    if column.holds_intervals:  # "RR time" may be either.
        return bool(_TIME_NAME.search(column.name)) and column.rises
    if _TIME_NAME.search(column.name) or (column.unit == "days" and column.rises):
        return True
    is_unnamed = column.is_anonymous or _COUNTER_NAME.search(column.name)
    if column.name == "i":
        return column.counts and column.rises
    return column.rises and bool(is_unnamed) and not mv_per_unit(column.unit)


def _timing_rank(column: Column) -> tuple[bool, int, bool, bool]:
    """The finest, and among equals the sensor's own: a phone stamps samples when they arrive."""
    is_own = bool(re.search("sensor|device", column.name))
    return not column.counts, len(set(column.cells)), column.kind is Kind.NUMBER, is_own


def _heads_a_table(line: Line) -> bool:
    """Whether a row is a manifest's header, however the rows below it look."""
    names = [cell.lower() for cell in line.cells]
    return "path" in names and any(map(_RECORDING_ID.fullmatch, names))


def _lists_patients(column: Column) -> bool:
    is_varied = 2 * len(set(column.cells)) > len(column.cells)
    if _RECORDING_ID.fullmatch(column.name):
        return is_varied or len(column.cells) < HEAD_ROWS // 2
    is_row_number = column.name == "id" and column.counts and len(column.cells) > HEAD_ROWS // 2
    is_id = _ID_NAME.search(column.name) and not _TIME_NAME.search(column.name)
    return bool(is_id) and is_varied and not is_row_number


def _holds_symbols(column: Column) -> bool:
    return 10 * sum(cell in CLASS_OF_SYMBOL for cell in column.cells) >= 9 * len(column.cells)


def _stated_rate_hz(about: list[str]) -> float | None:
    for text in about:
        if found := _RATE.search(text):
            return float(found[1].replace(",", ".")) * (1000 if found[2] else 1)
    if found := _INTERVAL.search(" ".join(about)):
        interval_s = float(found[1]) / (1000 if found[2] else 1)
        return round(1 / interval_s, 2) if interval_s else None
    return None


def _stated_start(about: list[str]) -> Start:
    """The date and the time may stand in a row each."""
    texts = [found[1].strip('",;\t ') for text in about if (found := _STATED_START.fullmatch(text))]
    if texts and (moment := sheet_moment(texts[0])):
        texts[0] = as_text(moment)
    return parse_start(" ".join(texts[:2]), [])
