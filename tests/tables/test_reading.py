"""One table, saved in many ways, gives the same values."""

import csv
import io
import zipfile
from contextlib import suppress
from datetime import date

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgrisk.errors import InputError
from ecgrisk.tables import csv_bytes, read_table

CLEAN = (
    "id,time,event,LVEF (%),seen\n"
    "007,1234,1,35.5,2021-03-04\n"
    "José,20.25,0,,2021-12-25\n"
    "p 3,0,1,60,\n"
)
COLUMNS = {
    "id": ["007", "José", "p 3"],
    "time": [1234, 20.25, 0],
    "event": [True, False, True],
    "LVEF (%)": [35.5, None, 60],
    "seen": [date(2021, 3, 4), date(2021, 12, 25), None],
}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN.encode(),
    "BOM and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "doubled CR": CLEAN.replace("\n", "\r\r\n").encode(),
    "old Mac lines": CLEAN.replace("\n", "\r").encode(),
    "UTF-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("é", "e\u0301").encode(),
    "decimal commas": EUROPEAN.encode(),
    "thousands": EUROPEAN.replace("1234", "1.234").encode(),
    "quoted thousands": CLEAN.replace("1234", '"1,234"').encode(),
    "declared delimiter": ("sep=|\n" + CLEAN.replace(",", "|")).encode(),
    "title": ("Outcomes, final, checked\nExported;2022-01-01\n;;;;\n" + EUROPEAN).encode(),
    "empty rows and columns": "\n".join(f",{line},,\n,,,\n" for line in CLEAN.split("\n")).encode(),
    "spaces and case": CLEAN.replace(",", " , ").replace("time", "TIME\u00a0").encode(),
    "spaces before quotes": CLEAN.replace(",35.5", ', "35.5" ').encode(),
    "NA and words": CLEAN.replace(",,", ",NA,").replace(",1,", ",Yes,").encode(),
    "text formula": CLEAN.replace("007", '"=""007"""').encode(),
    "repeated header": CLEAN.replace("p 3", CLEAN.split("\n")[0] + "\np 3").encode(),
    "row numbers of R": "".join(
        f"{k}\t" * bool(k) + line.replace(",", "\t") + "\n"
        for k, line in enumerate(CLEAN.replace(",\n", ",NA\n").splitlines())
    ).encode(),
    "Markdown fence": f"```csv\n{CLEAN}```\n".encode(),
    "Markdown fence and CRLF": f"~~~\n{EUROPEAN}~~~".replace("\n", "\r\n").encode(),
    "end-of-file mark": CLEAN.encode() + b"\x1a",
}


def assert_is_the_table(path):
    table = read_table(path)
    assert table.ids("id") == COLUMNS["id"]
    assert_array_equal(table.numbers("time"), COLUMNS["time"])
    assert_array_equal(table.flags("event"), [1, 0, 1])
    assert_array_equal(table.numbers("lvef(%)"), [35.5, np.nan, 60])
    assert_array_equal(table.dates("seen"), np.array(COLUMNS["seen"], "datetime64[s]"))
    return table


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Outcomes")
    for row in (["Trial outcomes"], [], list(COLUMNS), *zip(*COLUMNS.values(), strict=True)):
        sheet.append(row)
    return book, sheet


@pytest.mark.parametrize("name", SAVED)
def test_text_files(tmp_path, name):
    (tmp_path / "t.xlsx").write_bytes(SAVED[name])
    assert bool(assert_is_the_table(tmp_path / "t.xlsx").warnings) == (name == "code page")


def test_parquet(tmp_path):
    pq.write_table(pa.table(COLUMNS | {"single": pa.array([0.1] * 3, "float")}), tmp_path / "t")
    assert assert_is_the_table(tmp_path / "t").numbers("single")[0] == 0.1


def test_a_workbook_is_read_as_it_is_shown(tmp_path):
    book, sheet = workbook()
    sheet["A4"], sheet["D4"] = 7, 0.355
    sheet["A4"].number_format, sheet["D4"].number_format = "000", "0.0%"
    book.save(tmp_path / "t.csv")
    table = assert_is_the_table(tmp_path / "t.csv")
    assert (table.row_numbers, table.warnings) == ((4, 5, 6), [])


def test_a_workbook_with_doubts(tmp_path):
    book, sheet = workbook()
    sheet["B5"] = "=B4+1"
    book.copy_worksheet(sheet)
    book.save(tmp_path / "t.xlsx")
    table = read_table(tmp_path / "t.xlsx")
    assert "of 2 sheets, only 'Outcomes' was read" in table.warnings[0]
    with pytest.raises(InputError, match="row 5, column 'time': 'a formula without a saved"):
        table.numbers("time")


def test_a_damaged_row_number_in_a_workbook_is_refused(tmp_path):
    workbook()[0].save(tmp_path / "whole.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "whole.xlsx") as whole,
        zipfile.ZipFile(tmp_path / "t.xlsx", "w") as damaged,
    ):
        for name in whole.namelist():
            damaged.writestr(name, whole.read(name).replace(b'<row r="5"', b'<row r="2147483648"'))
    with pytest.raises(InputError, match="a row beyond the last of a sheet"):
        read_table(tmp_path / "t.xlsx")


def test_music_as_published(data):
    table = read_table(data / "music/subject-info.csv")
    assert len(table.ids("patient id")) == 992
    assert table.numbers("Body Mass Index (Kg/m2)")[:2].tolist() == [31.2, 28.9]
    assert table.warnings == []
    assert table.numbers("Age")[table.row_numbers.index(164)] == 89
    assert "row 164, column 'Age': '>89' was read as 89" in table.warnings[0]
    assert table.numbers("Average RR (ms) ")[0] == 1111
    assert table.numbers("Average RR (ms)")[0] == 984
    assert "not as column 69" in table.warnings[-1]
    with pytest.raises(InputError, match=r"could be .*column 69.*column 76"):
        table.find("average rr (ms)")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"id,time\n", "no rows below its header"),
        (b"id,time\na,1\nb,2,5\n", "row 3, column 3: the header has only 2 columns"),
        (b'id,time\na,1\n"b,2\nc,3\n', "row 3: a quotation mark is left open"),
        (b"%PDF-1.4\n\0\0\1", "is not a table"),
        (b"\xd0\xcf\x11\xe0\0", "old or password-protected workbook"),
        (b"PK\3\4\0", "not a readable workbook"),
        (b"PAR1\0", "not a readable Parquet file"),
    ],
)
def test_what_is_no_table_is_refused(tmp_path, content, cause):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(InputError, match=rf"t\.csv.*{cause}"):
        read_table(tmp_path / "t.csv")


def test_a_short_row_is_reported(tmp_path):
    (tmp_path / "t.csv").write_text("id,time,age\na,1,50\nb,60\n")
    assert "row 3: fewer cells" in read_table(tmp_path / "t.csv").warnings[0]


@settings(max_examples=300)
@given(st.sampled_from(list(SAVED.values())), st.integers(0, 120), st.binary(max_size=3))
def test_changed_bytes_give_a_whole_column_or_a_message(tmp_path_factory, content, at, change):
    path = tmp_path_factory.getbasetemp() / "changed.csv"
    path.write_bytes(content[:at] + change + content[at + 1 :] * bool(change))
    with suppress(InputError):
        table = read_table(path)
        for name in table.columns:
            for parse in (table.text, table.numbers, table.flags, table.dates):
                with suppress(InputError):
                    assert len(parse(name)) == len(table)


def test_written_csv_is_safe_for_a_spreadsheet(tmp_path):
    texts = ["=1+1", "-x", "@a", " +b", "a;=b", 'say "a,b"\nnow', None]
    table = pa.table({"=id": texts, "value": [-1.5, 1e-30, 2, None, 0, 0, 0], "ok": [True] * 7})
    header, *rows = csv.reader(io.StringIO(csv_bytes(table).decode()))
    assert header == ["'=id", "value", "ok"]
    assert [row[0] for row in rows] == ["'=1+1", "'-x", "'@a", "' +b", "a;'=b", texts[5], ""]
    assert [row[1:] for row in rows[:2]] == [["-1.5", "true"], ["1e-30", "true"]]
    (tmp_path / "t.csv").write_bytes(csv_bytes(table))
    assert read_table(tmp_path / "t.csv").text("=id")[:3] == texts[:3]


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_written_numbers_read_back_exactly(tmp_path_factory, values):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    path.write_bytes(csv_bytes(pa.table({"id": ["a"] * len(values), "x": values})))
    assert read_table(path).numbers("x").tolist() == values
