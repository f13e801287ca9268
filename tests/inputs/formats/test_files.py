"""Encodings, separators and formats."""

import gzip
import logging

import pytest

from cdsim.errors import CdsimWarning, InputError
from cdsim.inputs.formats.files import read_grid
from tests.inputs.conftest import read_series

ROWS = [["issuer", "notional"], ["Société Générale", "1.5"], ["Müller, Inc", "2"]]
CLEAN = 'issuer,notional\nSociété Générale,1.5\n"Müller, Inc",2\n'


def cells(path, **options):
    grid = read_grid(path, **options)
    return [grid.row(row) for row in range(grid.height)]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings(saved, encoding, ending):
    assert cells(saved(CLEAN.replace("\n", ending).encode(encoding))) == ROWS


@pytest.mark.parametrize(
    "text",
    [
        "issuer;notional\nSociété Générale;1.5\nMüller, Inc;2",
        "issuer\tnotional\nSociété Générale\t1.5\nMüller, Inc\t2\n\t\n",
        "sep=|\nissuer|notional\nSociété Générale|1.5\nMüller, Inc|2\n",
        f"```csv\n{CLEAN}```\n",
        ' issuer , notional,\n  \n"Société\nGénérale" , "1.5",\n"Mu\u0308ller,\xa0Inc\0",="2",\n',
    ],
)
def test_separators_and_untidy_cells(saved, text):
    assert cells(saved(text, "export.XLS")) == ROWS


def test_a_western_code_page_is_said_and_can_be_corrected(saved):
    path = saved("issuer\nBank Pekao Spółka\n".encode("cp1250"))
    with pytest.warns(CdsimWarning, match="cp1252.*line 2 has 'Bank Pekao Spó³ka'"):
        read_grid(path)
    assert cells(path, encoding="cp1250")[1] == ["Bank Pekao Spółka"]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Газпром", "cp1251"), ("中国银行", "gbk"), ("トヨタ", "cp932")]
)
def test_another_code_page_needs_encoding(saved, name, encoding):
    path = saved(f"issuer\n{name}\n".encode(encoding))
    with pytest.raises(InputError, match="line 2") as doubt:
        read_grid(path)
    assert doubt.value.key == "encoding"
    assert cells(path, encoding=encoding)[1] == [name]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"", {}, "it is empty"),
        (b" \n,,\n", {}, "it is empty"),
        (b'a,b\n"x,1\ny,2\n', {}, "line 2 cannot be split"),
        (b"<!DOCTYPE html><p>Please sign in</p>", {}, "web page"),
        (gzip.compress(b"a,b\n1,2\n", mtime=0)[:-9], {}, "gzip file is damaged"),
        (b"PK\x03\x04 cut short", {}, "workbook cannot be read"),
        (b"\xd0\xcf\x11\xe0 cut short", {}, "workbook cannot be read"),
        (b"PAR1 cut short", {}, "Parquet file cannot be read"),
        ("é\n".encode() + b"caf\xe9\n", {}, "line 2 is not UTF-8"),
        (b"a,b\n", {"sheet": "5Y"}, "`sheet` has no effect"),
        (b"PAR1", {"encoding": "gbk"}, "`encoding` has no effect"),
        (b"a,b\n", {"encoding": "klingon"}, "'klingon' is not its encoding"),
        (b"a,b\n", {"encoding": "zlib"}, "'zlib' is not its encoding"),
    ],
)
def test_what_cannot_be_read_says_why(saved, content, options, message):
    with pytest.raises(InputError, match=message):
        read_grid(saved(content), **options)


def test_a_missing_file_or_a_folder(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="There is no file"):
            read_grid(path)


def test_the_only_sheet_with_a_table_is_read(workbook):
    assert cells(workbook(Cover=[["Our book"]], Data=ROWS, Blank=[])) == ROWS


def test_several_tables_need_sheet(workbook):
    path = workbook(Monday=[[1, 2], [3, 4]], Tuesday=ROWS)
    with pytest.raises(InputError, match="'Monday', 'Tuesday'") as doubt:
        read_grid(path)
    assert doubt.value.key == "sheet"
    assert cells(path, sheet="tuesday") == ROWS
    with pytest.raises(InputError, match="Did you mean 'Tuesday'"):
        read_grid(path, sheet="Tusday")


def test_a_fault_in_a_workbook_has_its_cell(workbook):
    rows = [[], [None, "date", "A"], [None, "2024-01-31", 1], [None, "2024-02-29", "soon"]]
    with pytest.raises(InputError, match=r"book\.xlsx, sheet 'Data', cell C4: 'soon'"):
        read_series(workbook(Data=rows))


def test_how_a_file_was_understood_is_logged(saved, caplog):
    path = saved("date;A\n30.01.2024;1,5\n31.01.2024;2,5\n")
    with caplog.at_level(logging.INFO, "cdsim.inputs"):
        read_series(path)
    assert {record.file for record in caplog.records} == {str(path)}
    assert {record.topic for record in caplog.records} == {"format", "layout", "dates", "names"}
    assert "semicolons" in caplog.text
    assert "day first" in caplog.text
