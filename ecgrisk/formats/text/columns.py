"""What one column of a table holds, by its name, its unit and its first cells."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import Enum, auto
from itertools import pairwise
from statistics import median

from ecgrisk.formats.channels import mv_per_unit, names_a_lead, standard_name
from ecgrisk.formats.text.rows import HEAD_ROWS, Line
from ecgrisk.formats.wfdb.annotations import CLASS_OF_SYMBOL
from ecgrisk.tables import dates, numbers
from ecgrisk.tables.cells import MISSING, Sheet, is_missing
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
_SAMPLED_ROWS = 40
_PLAIN_NUMBER = re.compile(r"-?\d{1,30}(\.\d{1,30})?", re.ASCII)
"""Most cells. Taking these first makes a search through thousands of files bearable."""
_CLOCK = re.compile(r"\d:\d\d")
_BRACKETED_END = re.compile(r"[(\[] ?(?:in )?([^()\[\]]*?) ?[)\]]$")
_LAST_WORD = re.compile(r"(^| in |[ _/,:-]+|(?<=[a-z]{2})(?=[A-Z]))([^ _/,:-][^ _/,:A-Z-]*[VS]?)$")
_TIME_NAME = re.compile(r"time|stamp|elapsed|clock|epoch|unix|zeit|tiempo|temps\b|^(t|ts|utc)$")
_COUNTER_NAME = re.compile(
    r"sample|index|idx|count|beat|unnamed|^\W*(n|i|k|x|nr|no|id|row|\d*)\W*$"
)
RR_NAME = re.compile(
    r"(?<![a-z])(r[-_ ]?ri?|ibi|nni?|ppi?)(s|ms|_?intervals?)?(?![a-z])|inter.?beat|^intervals?$"
)
_PLAIN_NAME = re.compile(
    r"(values?|val|voltage|amplitude|samples?|data|signal|raw|adc|ch|chan|channel|lead|col(umn)?)?"
    r"[\W_\d]*"
)
_ID_NAME = re.compile(r"patient|subject|participant|usubjid|record|^id$|^name$")
RECORDING_ID = re.compile(r"recording[ _-]*id")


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
        return bool(RR_NAME.search(self.name)) and not mv_per_unit(self.unit)

    @property
    def holds_a_lead(self) -> bool:
        is_axis = self.name in ("x", "y", "z") and not mv_per_unit(self.unit)
        return names_a_lead(self.name) and not is_axis

    @property
    def is_anonymous(self) -> bool:
        return bool(_PLAIN_NAME.fullmatch(self.name))


def seconds_per_unit(unit: str) -> float | None:
    spellings = _SECONDS_PER_UNIT.items()
    return next((s for pattern, s in spellings if re.fullmatch(pattern, unit.lower())), None)


def sheet_moment(cell: str) -> datetime | None:
    """Of a spreadsheet's day number: a date, perhaps with a time, that has lost its format."""
    for days in numbers.readings(cell).values():
        if _DAY_NUMBERS[0] <= days < _DAY_NUMBERS[1]:
            return Sheet.epoch + timedelta(milliseconds=round(days * 86_400_000))
    return None


def kind_of(cell: str) -> Kind:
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


def usual_kind(cells: Sequence[str]) -> Kind:
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    counts = Counter(map(kind_of, filled[:: len(filled) // _SAMPLED_ROWS + 1]))
    return max(counts, key=lambda kind: (counts[kind], kind is Kind.NUMBER), default=Kind.EMPTY)


def read_column(index: int, label: str, unit: str, kind: Kind, data: list[Line]) -> Column:
    cells = [line.cells[index] for line in data if index < len(line.cells)]
    cells = [cell for cell in cells if cell.lower() not in MISSING]
    values = list(map(_number, cells)) if kind is Kind.NUMBER else []
    steps = tuple(after - before for before, after in pairwise(values))
    name, own_unit = name_and_unit(label.lstrip("#% "))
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


def is_misspelt(column: Column) -> bool:
    """Whether a lead or the intervals stand in cells such as "(0.12)" or "812 ms"."""
    is_named = column.holds_a_lead or column.holds_intervals
    return column.kind is Kind.TEXT and is_named and _opens_with_digits(column)


def holds_unread_times(column: Column) -> bool:
    is_named = bool(_TIME_NAME.search(column.name))
    return column.kind is not Kind.NUMBER and is_named and _opens_with_digits(column)


def _opens_with_digits(column: Column) -> bool:
    return 2 * sum(bool(re.match(r"\W*\d", cell)) for cell in column.cells) > len(column.cells)


def _number(cell: str) -> float:
    if _PLAIN_NUMBER.fullmatch(cell):
        return float(cell)
    return min(numbers.readings(cell).values(), key=abs, default=0.0)


def name_and_unit(label: str) -> tuple[str, str]:
    """From "ECG [uV]", "ecg_uV", "II/mV", "timeMs" or a unit alone."""
    label = unicodedata.normalize("NFKC", label)
    label = re.sub(r"(?i)(?<=[ _(\[][munµμ])[ _](?=v[)\]]?$)", "", label)
    found = _BRACKETED_END.search(label)
    # "ECG (II)" names a lead, and "ECG (filtered)" nothing.
    if found and (is_ours(found[1]) or is_unit(found[1]) or found[1].lower() in _OTHER_UNITS):
        return label[: found.start()].strip(" _"), found[1]
    tail = _LAST_WORD.search(label)
    # In "lead V" and "A-S" the last letter belongs to the lead's name.
    if tail and is_ours(tail[2]) and (tail[1] in ("_", "/", " in ") or not standard_name(label)):
        return label[: tail.start()], tail[2]
    return label, ""


def is_ours(unit: str) -> bool:
    return bool(mv_per_unit(unit) or seconds_per_unit(unit))


def is_time(column: Column, numeric: list[Column]) -> bool:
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


def timing_rank(column: Column) -> tuple[bool, int, bool, bool]:
    """The finest, and among equals the sensor's own: a phone stamps samples when they arrive."""
    is_own = bool(re.search("sensor|device", column.name))
    return not column.counts, len(set(column.cells)), column.kind is Kind.NUMBER, is_own


def lists_patients(column: Column) -> bool:
    is_varied = 2 * len(set(column.cells)) > len(column.cells)
    if RECORDING_ID.fullmatch(column.name):
        return is_varied or len(column.cells) < HEAD_ROWS // 2
    is_row_number = column.name == "id" and column.counts and len(column.cells) > HEAD_ROWS // 2
    is_id = _ID_NAME.search(column.name) and not _TIME_NAME.search(column.name)
    return bool(is_id) and is_varied and not is_row_number


def holds_symbols(column: Column) -> bool:
    return 10 * sum(cell in CLASS_OF_SYMBOL for cell in column.cells) >= 9 * len(column.cells)
