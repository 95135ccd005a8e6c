"""CSV and its kin, in any encoding and with any of the usual delimiters."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from ecgrisk.errors import InputError
from ecgrisk.tables.cells import Row, Sheet

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "mac-roman")
# As Windows does, give the five bytes that the code page leaves out their Latin-1 meaning.
_WINDOWS_1252 = {n: bytes([n]).decode("cp1252", "ignore") or chr(n) for n in range(0x80, 0xA0)}
_DELIMITERS = "\t;|,"
"""Those that are least likely to be part of a cell come first, and win a tie."""
_SAMPLE_ROWS = 200
_FENCE = re.compile(r"(?<![^\r\n])(?:`{3,}|~{3,})\w* *(?![^\r\n])")
"""A line that opens or closes a table copied out of Markdown. It would pass for an id."""


def read_delimited(path: Path, content: bytes) -> Sheet:
    text, assumed = _decoded(path, content)
    text = _FENCE.sub("", text.rstrip("\0\x1a"))
    if "\0" in text:
        raise InputError(f"{path} is not a table: save it as CSV, .xlsx or Parquet")
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _regularity(text, candidate))
    return Sheet(_rows(path, text, delimiter), delimiter, assumed)


def in_other_code_pages(text: str) -> Iterator[str]:
    """What this text looks like when it was saved in another code page than the one assumed."""
    for code_page in _OTHER_CODE_PAGES:
        with suppress(UnicodeEncodeError):
            yield _as_windows_1252(text.encode(code_page))


def _as_windows_1252(content: bytes) -> str:
    return content.decode("latin-1").translate(_WINDOWS_1252)


def wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, where the start of a file shows it."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if not encoding and abs(even - odd) > len(content[:400]) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return encoding


def _decoded(path: Path, content: bytes) -> tuple[str, bool]:
    """The text, and whether its code page had to be assumed."""
    encoding = wide_encoding(content)
    try:
        return content.decode(encoding or "utf-8").lstrip("\ufeff"), False
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path} is not a table, or its {encoding} text is damaged") from None
        return _as_windows_1252(content.removeprefix(codecs.BOM_UTF8)), True


def _records(text: str, delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    lines = io.StringIO(text.replace("\r\r\n", "\n"), newline=None)
    return csv.reader(lines, delimiter=delimiter, strict=strict)


def _regularity(text: str, delimiter: str) -> int:
    """A score: high where the delimiter splits many rows, mostly into the same number of cells."""
    widths: Counter[int] = Counter()
    with suppress(csv.Error):
        records = islice(_records(text[: 1 << 20], delimiter), _SAMPLE_ROWS)
        widths.update(len(cells) for cells in records if len(cells) > 1)
    return widths.total() + 2 * max(widths.values(), default=0)


def _rows(path: Path, text: str, delimiter: str) -> list[Row]:
    # Quotes only count at the very start of a cell, but people type a space after a comma.
    mark = re.escape(delimiter)
    text = re.sub(rf'(?<={mark}) +(?="[^"\r\n]*" *({mark}|\r|\n|$))', "", text)
    try:
        records = list(_records(text, delimiter, strict=True))
    except csv.Error:
        records = _one_per_line(path, text, delimiter)
    return [Row(k, list(cells)) for k, cells in enumerate(records, 1) if "".join(cells).strip()]


def _one_per_line(path: Path, text: str, delimiter: str) -> list[list[str]]:
    """Careless quoting does no harm unless it swallows the rows that follow."""
    records: list[list[str]] = []
    try:
        for cells in _records(text, delimiter):
            if any("\n" in cell for cell in cells):
                raise csv.Error
            records.append(cells)
    except csv.Error:
        raise InputError(
            f"{path}, row {len(records) + 1}: a quotation mark is left open, or a cell is huge"
        ) from None
    return records
