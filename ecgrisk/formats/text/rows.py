"""A table's cells, a batch at a time, so that a file of any length needs little memory."""

import csv
import io
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ecgrisk.errors import InputError, RecordingError
from ecgrisk.formats.files import opened, read_start, read_whole
from ecgrisk.formats.limits import MAX_LINE_LETTERS, MAX_TEXT_BYTES, check_channel_count
from ecgrisk.signal.arrays import Bools, Ints
from ecgrisk.tables.cells import as_text
from ecgrisk.tables.delimited import wide_encoding
from ecgrisk.tables.reading import MAX_TABLE_BYTES, is_summary
from ecgrisk.tables.typed import read_workbook

HEAD_ROWS = 400
_CHUNK_LETTERS = 1 << 20
_PARQUET_ROWS = 1 << 16
_SPACES = " "
"""As a delimiter: any run of spaces and tabs."""
_COMMENT = r"^\s*(#|//)"
SHEET_ERROR = r"^\s*#(N/[ABD]|NV|[¡¿]?[A-Z/0]{3,10}[!?])\s*($|[,;|\t]|\s[-+\d])"
"""A row that opens with #N/A or #DIV/0! holds values, and is no comment."""
_DATE_THEN_CLOCK = r"(\d[-/.]\d+[-/.]\d+) (\d+:)"
_BARE_NUMBERS = re.compile(r"[-0-9.,;\t]+")
_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
_SPACED_WORD = re.compile(
    r"""[(\[][^)\]]{0,40}[)\]]|(?:lead [^\s(\[]+|(?:elapsed|date) time|time stamp|rr intervals?"""
    r"""|sample (?:#|interval)|(?:"[^"]*"|'[^']*'|\S)+)(?: [(\[][^)\]]{0,40}[)\]])?""",
    re.IGNORECASE,
)
"""A cell among spaces. A name may have two words, and its unit after it."""
_BLANK_RUN = 3
"""In a file of one column, so many empty lines in a row are missing values and not spacing."""


class Line(NamedTuple):
    number: int
    """From 1."""
    cells: list[str]
    text: str


class RowBatch(NamedTuple):
    numbers: Ints
    columns: list[pa.Array]


class Rows(ABC):
    path: Path
    format: str
    head: list[Line]
    """The first rows that are not empty."""
    has_names = False
    """Whether the first row is a header whatever it holds."""

    @abstractmethod
    def batches(self, first: int, width: int, wanted: Sequence[int]) -> Iterator[RowBatch]:
        """The wanted columns from row `first` on. No row may have more than `width` cells."""


def open_rows(path: Path) -> Rows:
    start, size = read_start(path, 512)
    if size > MAX_TEXT_BYTES:
        raise RecordingError(f"{path}: it is over the limit of {MAX_TEXT_BYTES >> 30} GB for text")
    if start.startswith(b"PAR1") and b"\0" in start:
        return _Parquet(path)
    return _Workbook(path) if start.startswith(b"PK\x03\x04") else _Delimited(path, start)


class _Delimited(Rows):
    format = "text"

    def __init__(self, path: Path, start: bytes) -> None:
        self.path, self._encoding = path, wide_encoding(start) or "utf-8"
        texts = next(self._chunks(MAX_LINE_LETTERS), "").split("\n")
        lines = [(k, text) for k, text in enumerate(texts, 1) if text.strip()][:HEAD_ROWS]
        self._delimiter = self._choose_delimiter([text for _, text in lines])
        self.head = [Line(k, self._cells(text), text) for k, text in lines]

    def _choose_delimiter(self, lines: list[str]) -> str:
        return _delimiter(lines)

    def _chunks(self, size: int) -> Iterator[str]:
        """Whole lines, each ended by a line feed unless the file ends without one."""
        with opened(self.path) as raw:
            # Only a unit's micro sign can matter outside ASCII, and any stand-in is read as one.
            file = io.TextIOWrapper(io.BufferedReader(raw), self._encoding, "replace", newline="")
            rest = ""
            while True:
                try:
                    more = file.read(size)
                except UnicodeError:
                    raise RecordingError(f"{self.path}: its text is damaged") from None
                text = rest + more
                end = len(text) if not more else _after_last_line(text)
                text, rest = text[:end], text[end:]
                if len(rest) > MAX_LINE_LETTERS:
                    raise RecordingError(
                        f"{self.path}: a line is over the limit of {MAX_LINE_LETTERS} characters"
                    )
                if text := _tidy(text):
                    yield text
                if not more:
                    return

    def _cells(self, line: str) -> list[str]:
        if self._delimiter != _SPACES and _BARE_NUMBERS.fullmatch(line):
            return [cell.strip() for cell in line.split(self._delimiter)]
        if self._delimiter == _SPACES:
            cells = _SPACED_WORD.findall(re.sub(_DATE_THEN_CLOCK, r"\1T\2", line.lstrip("#% ")))
        else:
            cells = _split_quoted(line, self._delimiter)
        return [as_text(cell).strip("\"' ") for cell in cells]

    def batches(self, first: int, width: int, wanted: Sequence[int]) -> Iterator[RowBatch]:
        done = 0
        for text in self._chunks(_CHUNK_LETTERS):
            lines = pc.split_pattern(pa.array([text.removesuffix("\n")]), "\n").flatten()
            numbers = np.arange(done + 1, done + 1 + len(lines))
            done += len(lines)
            keep = (numbers >= first) & self._holds_cells(text, lines, width)
            if not keep.all():
                lines, numbers = lines.filter(keep), numbers[keep]
            if len(lines):
                cells = self._split(text, lines)
                # A recorder that stops without warning leaves half a row.
                is_cut = not text.endswith("\n") and len(cells[-1]) <= max(wanted)
                count = len(lines) - is_cut
                self._check_widths(cells, numbers, width)
                yield RowBatch(numbers[:count], [_column(cells[:count], k) for k in wanted])

    def _holds_cells(self, text: str, lines: pa.Array, width: int) -> Bools:
        blank = _numpy(pc.binary_length(pc.ascii_trim_whitespace(lines))) == 0
        if width == 1 and blank.any():
            run = np.cumsum(~blank)
            blank &= np.bincount(run, blank)[run] < _BLANK_RUN
        if "#" in text or "//" in text:
            is_comment = _numpy(pc.match_substring_regex(lines, _COMMENT))
            blank |= is_comment & ~_numpy(pc.match_substring_regex(lines, SHEET_ERROR))
        for k in range(max(len(lines) - 3, 0), len(lines)):
            blank[k] |= is_summary(next(filter(None, self._cells(lines[k].as_py())), ""))
        holds: Bools = ~blank
        return holds

    def _split(self, text: str, lines: pa.Array) -> pa.Array:
        delimiter = self._delimiter
        if '"' in text:
            quoted = rf'^[^"]*("[^"]*"[^"]*)*"[^"]*\x{{{ord(delimiter):x}}}'
            if delimiter != _SPACES and pc.any(pc.match_substring_regex(lines, quoted)).as_py():
                rows = [_split_quoted(line, delimiter) for line in lines.to_pylist()]
                return pa.array(rows, pa.list_(pa.string()))
            lines = pc.replace_substring(lines, '"', "")
        if delimiter != _SPACES:
            return pc.split_pattern(lines, delimiter)
        if ":" in text:
            lines = pc.replace_substring_regex(lines, _DATE_THEN_CLOCK, r"\1T\2")
        return pc.ascii_split_whitespace(pc.ascii_trim_whitespace(lines))

    def _check_widths(self, cells: pa.Array, numbers: Ints, width: int) -> None:
        """A delimiter too many would put the values after it under the wrong names."""
        if pc.max(pc.list_value_length(cells)).as_py() <= width:
            return
        beyond = pc.list_slice(cells, width)
        filled = _numpy(pc.binary_length(pc.ascii_trim_whitespace(beyond.flatten()))) > 0
        titles = {line.text for line in self.head if line.number < numbers[0]}
        for row in np.unique(_numpy(pc.list_parent_indices(beyond))[filled]).tolist():
            own = cells[row].as_py()
            if self._delimiter.join(own) not in titles and re.match(r"\W*\d", "".join(own)):
                raise RecordingError(
                    f"{self.path}, row {numbers[row]}: it has {len(own)} cells, "
                    f"and the table {width} columns"
                )


class _Workbook(_Delimited):
    format = "workbook"

    def __init__(self, path: Path) -> None:
        try:
            sheet = read_workbook(path, read_whole(path, MAX_TABLE_BYTES))
        except InputError as error:
            raise RecordingError(str(error)) from None
        lines = [""] * (sheet.rows[-1].number if sheet.rows else 0)
        for row in sheet.rows:
            lines[row.number - 1] = "\t".join(" ".join(as_text(c).split()) for c in row.cells)
        self._text = "\n".join([*lines, ""])
        super().__init__(path, b"")

    def _choose_delimiter(self, lines: list[str]) -> str:
        return "\t"

    def _chunks(self, size: int) -> Iterator[str]:
        start = 0
        while start < len(self._text):
            end = self._text.find("\n", start + size) + 1 or len(self._text)
            yield self._text[start:end]
            start = end


class _Parquet(Rows):
    format, has_names = "Parquet", True

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._file() as file:
            check_channel_count(path, len(file.schema_arrow))
            names = [
                f"{field.name} [s]" if pa.types.is_duration(field.type) else field.name
                for field in file.schema_arrow
            ]
            first = next(file.iter_batches(HEAD_ROWS, use_threads=False), None)
            columns = [_plain(c).cast("string").to_pylist() for c in first.columns] if first else []
        rows = [[cell or "" for cell in cells] for cells in zip(*columns, strict=True)]
        self.head = [Line(k, cells, "") for k, cells in enumerate([names, *rows])]

    @contextmanager
    def _file(self) -> Iterator["pa.parquet.ParquetFile"]:
        import pyarrow.parquet

        try:
            with pyarrow.parquet.ParquetFile(
                self.path, buffer_size=1 << 20, pre_buffer=False
            ) as file:
                yield file
        except (pa.ArrowException, OSError, ValueError):
            raise RecordingError(f"{self.path}: it is not a readable Parquet file") from None

    def batches(self, first: int, width: int, wanted: Sequence[int]) -> Iterator[RowBatch]:
        done = 0
        with self._file() as file:
            for batch in file.iter_batches(_PARQUET_ROWS, use_threads=False):
                numbers = np.arange(done + 1, done + 1 + len(batch))
                done += len(batch)
                skip = int(np.sum(numbers < first))
                yield RowBatch(numbers[skip:], [_plain(batch.column(k))[skip:] for k in wanted])


def _plain(column: pa.Array) -> pa.Array:
    """As numbers or as text. A duration is in seconds."""
    if pa.types.is_duration(column.type):
        nanoseconds = column.cast(pa.duration("ns")).cast("int64")
        return pc.divide(nanoseconds.cast("double", safe=False), 1e9)
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return column
    return pa.nulls(len(column), "string") if column.type.num_fields else column.cast("string")


def _numpy(array: pa.Array) -> np.ndarray:
    return np.array(array.to_numpy(zero_copy_only=False))


def _after_last_line(text: str) -> int:
    """A carriage return at the very end may be the first half of a line's end."""
    return text.rfind("\n") + 1 or text.rstrip("\r").rfind("\r") + 1


def _tidy(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip("\0\x1a")


def _split_quoted(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) or [""]
    except csv.Error:
        return [line]


def _column(cells: pa.Array, k: int) -> pa.Array:
    """Null where a row has too few cells."""
    edges = cells.offsets.to_numpy()
    at = edges[:-1] + k
    short = at >= edges[1:]
    return cells.values.take(pa.array(at, mask=short) if short.any() else at)


def _delimiter(lines: list[str]) -> str:
    """That of the rows of numbers. One column of decimal commas has none, and gets a tab."""
    if lines and (
        declared := re.fullmatch(r'"?sep=([^"\0])"?', lines[0].strip(" "), re.IGNORECASE)
    ):
        return declared[1]
    is_data = [bool(re.match(r"[^\w#]*\d", line)) for line in lines]
    data = [line for line, flag in zip(lines, is_data, strict=True) if flag] or lines
    header = next((lines[k - 1] for k, flag in enumerate(is_data) if flag and k), "")
    header = "" if is_data[:1] == [True] else header
    data = [re.sub(r'"[^"]*"', "0", line).strip(" ") for line in data]

    def most(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in data) > len(data)

    for delimiter in "\t;|":
        if most(re.escape(delimiter)):
            return delimiter
    if most(r"^[-+]?[\d,]*\d +[-+]?\d[\d,]*( |$)") or not most(","):
        return _SPACES if most(r"\S +\S") else "\t"
    return "\t" if _has_decimal_commas(data, header) else ","


def _has_decimal_commas(data: list[str], header: str) -> bool:
    """Whether lines such as 0,812 hold one number and not two."""
    if not all(map(_COMMA_NUMBER.fullmatch, data)):
        return False
    if any(re.match(r"-0,|.*,0\d", line) for line in data):
        return True
    if header and not re.search(r"(?i)unit|einheit|unidad", header):
        return "," not in re.sub(r'"[^"]*"', "", header)
    return len(data) > 3 and all(re.match("[0-2](,|$)", line) for line in data)
