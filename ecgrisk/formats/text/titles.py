"""The rows above a table's values: where they end, and the names, rate and start that they give."""

import re
from collections.abc import Sequence

from ecgrisk.formats.channels import names_a_lead, standard_name
from ecgrisk.formats.clock import Start, parse_start
from ecgrisk.formats.text.columns import (
    RR_NAME,
    Kind,
    is_ours,
    kind_of,
    name_and_unit,
    sheet_moment,
)
from ecgrisk.formats.text.rows import SHEET_ERROR, Line
from ecgrisk.tables.cells import as_text, is_missing
from ecgrisk.tables.reading import is_unit

_NAME_LETTERS = 200
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|abtastrate|\bfs(?:_hz)?\b)\W*(?:(?:in )?hz\W*)?"
    r"(\d{1,5}(?:[.,]\d{1,9})?) ?(k?)"
)
_INTERVAL = re.compile(
    r"sampl\w* (?:interval|period)\b.{0,400}?(\d{1,3}(?:\.\d{1,12})?) ?(m?)s(ec)?\b"
)
STATED_UNIT = re.compile(r"\b(?:units?|einheit|unidad|unité)[\"' ]*[:=,;\t][\"' \t]*([^\s\"',;]+)")
_STATED_START = re.compile(r"\W*(?:start\w*|record(?:ed|ing))[ _a-z/]*[:=,;\t\"]+([^a-z].*)")


def fits(line: Line, kinds: Sequence[Kind]) -> bool:
    """Whether a row holds values, as the rows further down do."""
    if re.match(r"\s*(#(?!N)|//|%)", line.text):
        return False
    if line.number == 1 and line.cells == ["", *map(str, range(max(len(kinds) - 1, 1)))]:
        return False  # pandas numbers the columns that have no name.
    pairs = zip(line.cells, kinds, strict=False)
    found = [(kind_of(cell), kind) for cell, kind in pairs if kind in (Kind.NUMBER, Kind.CLOCK)]
    if not found or any(own not in (kind, Kind.EMPTY) for own, kind in found):
        return False
    if all(own is Kind.EMPTY for own, _ in found):
        # A word such as n/a is a missing value, but dashes may underline a header.
        return is_missing(line.cells[0]) and any(map(str.isalpha, line.cells[0]))
    # A title may be a bare number, or a name and a number.
    is_short = len(line.cells) < min(2, sum(kind is not Kind.EMPTY for kind in kinds))
    return not is_short and (kinds[0] is not Kind.EMPTY or is_missing(line.cells[0]))


def first_row_of_values(lines: list[Line], first: int, kinds: Sequence[Kind]) -> int:
    """A slip in the rows just under a header must not turn them into the header."""
    start = first
    while start and _has_a_slip(lines[start - 1], kinds):
        start -= 1
    above = lines[start - 1].cells if start else []
    needed = max(k for k, kind in enumerate(kinds, 1) if kind is not Kind.EMPTY)
    is_header = len(above) >= needed and Kind.NUMBER not in map(kind_of, above)
    return start if is_header else first


def _has_a_slip(line: Line, kinds: Sequence[Kind]) -> bool:
    text = line.text.lower()[:4096]
    if _RATE.search(text) or _STATED_START.fullmatch(text) or text.startswith("#"):
        return bool(re.match(SHEET_ERROR, line.text))
    if len(kinds) == 1:
        return bool(re.fullmatch(r"[-+]?\d[^\s:/-]*", text.strip()))
    pairs = zip(line.cells, kinds, strict=False)
    fitting = any(
        kind_of(cell) is kind for cell, kind in pairs if kind in (Kind.NUMBER, Kind.CLOCK)
    )
    is_named_value = re.fullmatch(r"[^\d]{4,}", line.cells[0]) and len(line.cells) == 2
    return fitting and len(line.cells) >= len(kinds) and not is_named_value


def find_header(titles: list[Line], kinds: Sequence[Kind]) -> tuple[list[str], list[str]]:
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
    if any(kind_of(name) in (Kind.NUMBER, Kind.CLOCK) for name in names):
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
        if len(words) == 2 and standard_name(words[1]) and not name_and_unit(words[1].strip())[1]:
            return words[1]  # As in "Lead;Lead I".
        name, unit = name_and_unit(cells[0].lstrip("#% "))
        if len(cells) == 1 and (names_a_lead(name) or RR_NAME.search(name.lower())):
            return cells[0] if is_ours(unit) else None
        if is_ours(unit):
            break
    return None


def _is_a_statement(line: Line) -> bool:
    text = line.text.lower()[:4096]
    found = _RATE.search(text) or _STATED_START.fullmatch(text) or STATED_UNIT.search(text)
    return bool(found) and (text.startswith("#") or sum(map(bool, line.cells)) <= 2)


def _are_units(cells: list[str]) -> bool:
    known = (is_unit(cell) or is_ours(cell) for cell in cells)
    return any(known) and not any(names_a_lead(c) and c.lower() != "v" for c in cells)


def stated_rate_hz(about: list[str]) -> float | None:
    for text in about:
        if found := _RATE.search(text):
            return float(found[1].replace(",", ".")) * (1000 if found[2] else 1)
    if found := _INTERVAL.search(" ".join(about)):
        interval_s = float(found[1]) / (1000 if found[2] else 1)
        return round(1 / interval_s, 2) if interval_s else None
    return None


def stated_start(about: list[str]) -> Start:
    """The date and the time may stand in a row each."""
    texts = [found[1].strip('",;\t ') for text in about if (found := _STATED_START.fullmatch(text))]
    if texts and (moment := sheet_moment(texts[0])):
        texts[0] = as_text(moment)
    return parse_start(" ".join(texts[:2]), [])
