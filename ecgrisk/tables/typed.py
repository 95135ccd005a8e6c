"""Workbooks and Parquet files, whose cells have types."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import zip_longest
from pathlib import Path
from typing import Any

from ecgrisk.errors import InputError
from ecgrisk.tables.cells import Cell, Percent, Row, Sheet, Unusable, as_text, is_missing

MAX_UNPACKED_BYTES = 1 << 29
MAX_CELLS = 20_000_000
_MAX_SHEET_ROWS = 1 << 20
_UNCALCULATED = Unusable("a formula without a saved result")
_NEEDS_CALCULATION = re.compile(rb"""fullCalcOnLoad=["'](1|true)|calcCompleted=["'](0|false)""")
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_TRANSITIONAL = rb"http://schemas.openxmlformats.org/\1/2006/"


def read_parquet(path: Path, content: bytes) -> Sheet:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content))
        _check_size(path, file.metadata.num_rows * file.metadata.num_columns)
        table = file.read(use_threads=False)
        columns = [_values(column) for column in table.columns]
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(f"{path} is not a readable Parquet file: {error}") from None
    rows = [[_cell(value) for value in values] for values in zip(*columns, strict=True)]
    filled = [Row(k, cells) for k, cells in enumerate(rows, 1) if any(map(as_text, cells))]
    return Sheet([Row(0, table.column_names), *filled])


def _values(column: Any) -> list[object]:
    import pyarrow

    if column.type == "float":  # As text, a float32 keeps the digits that it was written with.
        column = column.cast("string").cast("double")
    # Python's own times hold no nanoseconds.
    elif pyarrow.types.is_duration(column.type):
        column = column.cast(pyarrow.duration("us"), safe=False)
    elif pyarrow.types.is_timestamp(column.type) and column.type.unit == "ns":
        column = column.cast(pyarrow.timestamp("us", column.type.tz), safe=False)
    elif pyarrow.types.is_time64(column.type):
        column = column.cast(pyarrow.time64("us"), safe=False)
    return list(column.to_pylist())


def read_workbook(path: Path, content: bytes) -> Sheet:
    """The first visible sheet that holds a table."""
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets, epoch = _read_sheets(path, content)
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML readers raise.
        raise InputError(f"{path} is not a readable workbook: save it as .xlsx or CSV") from None
    tables = [title for title, rows in sheets.items() if sum(map(_is_wide, rows)) > 1]
    titles = tables or [title for title, rows in sheets.items() if rows]
    sheet = Sheet(sheets[titles[0]] if titles else [], epoch=epoch)
    if titles[1:]:
        sheet.warnings.append(f"{path}: of {len(titles)} sheets, only {titles[0]!r} was read")
    return sheet


def _read_sheets(path: Path, content: bytes) -> tuple[dict[str, list[Row]], datetime]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{path} unpacks to more than {MAX_UNPACKED_BYTES >> 20} MB")
        book = b"".join(archive.read(n) for n in archive.namelist() if n.endswith("workbook.xml"))
        if _STRICT.search(book):
            content = _transitional(archive)
    results, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
        for data_only in (True, False)
    )
    is_stale = bool(_NEEDS_CALCULATION.search(book))
    visible = [sheet.title for sheet in results.worksheets if sheet.sheet_state == "visible"]
    sheets = {
        title: _sheet_rows(path, results[title], formulas[title], is_stale) for title in visible
    }
    return sheets, results.epoch


def _transitional(archive: zipfile.ZipFile) -> bytes:
    """A Strict workbook has the same parts under ISO's namespaces, which openpyxl does not know."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(name, _STRICT.sub(_TRANSITIONAL, archive.read(name)))
    return buffer.getvalue()


def _sheet_rows(path: Path, results: Any, formulas: Any, is_stale: bool) -> list[Row]:
    # Some writers state a size of one cell, or of the largest sheet there can be.
    results.reset_dimensions()
    formulas.reset_dimensions()
    rows, count = [], 0
    computed: dict[int, list[list[Cell]]] = defaultdict(list)
    for number, pair in enumerate(zip(results.rows, formulas.rows, strict=True), 1):
        # A damaged row number makes openpyxl count up to it in empty rows.
        if number > _MAX_SHEET_ROWS:
            raise InputError(f"{path} is damaged: it has a row beyond the last of a sheet")
        if not pair[0]:
            continue
        cells = [_workbook_cell(*both) for both in zip_longest(*pair)]
        count += len(cells)
        _check_size(path, count)
        if any(map(as_text, cells)):
            rows.append(Row(number, cells))
        for k, formula in enumerate(pair[1] if is_stale else ()):
            if formula.data_type == "f":
                computed[k].append(cells)
    # Libraries cannot calculate. They save 0 or nothing, and ask the next program to.
    for k, members in computed.items():
        if all(_is_placeholder(cells[k], results.parent.epoch) for cells in members):
            for cells in members:
                cells[k] = _UNCALCULATED
    return rows


def _is_placeholder(cell: Cell, epoch: datetime) -> bool:
    """Zero, under any format."""
    return not cell or cell in (_UNCALCULATED, epoch) or not as_text(cell).strip("0:")


def _workbook_cell(result: Any, formula: Any) -> Cell:
    """The value as it is shown: with its leading zeros, and 35% as 35."""
    value = result.value
    if value is None:
        return _UNCALCULATED if formula.data_type == "f" and result.data_type == "n" else None
    if result.data_type == "e" and not is_missing(value):
        return Unusable(value)
    if type(value) in (int, float):
        shown = re.sub(r'"[^"]*"|\\.', "", result.number_format or "")
        if re.fullmatch("00+", shown) and value == int(value):
            return f"{int(value):0{len(shown)}d}"
        if "%" in shown:
            return Percent(Decimal(repr(value)) * 100)
    return _cell(value)


def _cell(value: object) -> Cell:
    if value is None or isinstance(value, str | bool | int | float | datetime | timedelta):
        return value
    if isinstance(value, date):
        return datetime.combine(value, time())
    if isinstance(value, Decimal):
        return float(value)
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _is_wide(row: Row) -> bool:
    return sum(bool(as_text(cell)) for cell in row.cells) > 1


def _check_size(path: Path, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{path} has more than {MAX_CELLS:,} cells")
