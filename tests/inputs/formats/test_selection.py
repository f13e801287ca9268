"""`range`, `where`, archives and sparse sheets, which serve every reader."""

import gzip
import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from cdsim.errors import InputError
from cdsim.inputs.formats import archives
from cdsim.inputs.formats.files import read_grid

ROWS = [["title", "", ""], ["", "", ""], ["x", "a", "b"], ["y", "1", "2"], ["z", "3", "4"]]
TEXT = "\n".join(map(",".join, ROWS))
EXPORT = (
    "Tier,all\nDate,Name,Tier,Years\n31/01/2024,A,SNRFOR,5.0\n31/01/2024,B,SUBLT2,5\n"
    "29/02/2024,C,SNRFOR,10\n29/02/2024,D,SECDOM,50\n"
)


def cells(path, **options):
    grid = read_grid(path, **options)
    return [grid.row(row) for row in range(grid.height)]


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("B3:C4", [["a", "b"], ["1", "2"]]),
        ("$b$4:$c$99", [["1", "2"], ["3", "4"]]),
        ("B4:B", [["1"], ["3"]]),
        ("C:C", [["b"], ["2"], ["4"]]),
        ("5:5", [["z", "3", "4"]]),
    ],
)
def test_a_range_is_the_same_cells_in_every_format(saved, workbook, no_warnings, text, expected):
    two_lines = TEXT.replace("title", '"long\ntitle"')
    parquet = pd.DataFrame(ROWS[1:], columns=["title", " ", "  "]).to_parquet()
    for path in (saved(TEXT), saved(two_lines, "2"), saved(parquet, "3"), workbook(Data=ROWS)):
        assert cells(path, range=text) == expected


@pytest.mark.parametrize("text", ["B3", "C4:B3", "Data!A1:B2", ":", "A0:B2", "H1:K9"])
def test_a_range_of_nothing_is_refused(saved, text):
    with pytest.raises(InputError) as fault:
        read_grid(saved(TEXT), range=text)
    assert fault.value.key == "range"


@pytest.mark.parametrize(
    ("where", "names"),
    [
        ({"tier": ["snrfor"]}, "AC"),
        ({"Tier": ["SUBLT2", "SECDOM"]}, "BD"),
        ({"Years": ["5"]}, "AB"),
        ({"Date": ["2024-02-29"], "Tier": ["SNRFOR"]}, "C"),
        ({"Date": ["31/01/2024"]}, "AB"),
    ],
)
def test_where_keeps_the_rows_that_match(saved, where, names):
    assert [row[1] for row in cells(saved(EXPORT), where=where)[2:]] == list(names)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"Teir": ["SNRFOR"]}, "Did you mean 'Tier'"),
        ({"Tier": ["SNRFOR", "SUBLT"]}, "Did you mean 'SUBLT2'"),
        ({"Tier": ["SECDOM"], "Name": ["A"]}, "all the conditions"),
    ],
)
def test_where_that_matches_nothing_is_refused(saved, where, message):
    with pytest.raises(InputError, match=message) as fault:
        read_grid(saved(EXPORT), where=where)
    assert fault.value.key == "where"


def test_compressed_files_read_as_plain_ones(saved, workbook):
    plain, book = cells(saved(TEXT)), workbook(Data=ROWS).read_bytes()
    for data in (TEXT.encode(), book):
        assert cells(saved(gzip.compress(data))) == plain
        assert cells(saved(zipped({"in/a.csv": data, "__MACOSX/in/._a.csv": "x"}))) == plain
    with pytest.raises(InputError, match=r"'a\.csv', 'b\.csv'"):
        read_grid(saved(zipped({"a.csv": TEXT, "b.csv": TEXT})))


def test_what_unpacks_past_the_limit_is_refused(saved, monkeypatch):
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 1000)
    text = b"1,2\n" * 200
    for data in (gzip.compress(text) * 2, zipped({"a.csv": text * 2})):
        with pytest.raises(InputError, match=r"when unpacked.* 1,000"):
            read_grid(saved(data))


def test_a_far_cell_takes_no_memory_and_keeps_its_address(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.active
    sheet["C3"], sheet["D3"], sheet["D4"], sheet["AT1000000"] = "bank", 0.4, 7, "stray"
    sheet["D3"].number_format = sheet["B9"].number_format = "0%"
    sheet.merge_cells("C3:C4")
    book.save(tmp_path / "far.xlsx")
    grid = read_grid(tmp_path / "far.xlsx")
    assert cells(tmp_path / "far.xlsx") == [
        ["bank", "40%", ""],
        ["bank", "7", ""],
        ["", "", "stray"],
    ]
    assert (grid.place(2, 2), grid.merged) == ("cell AT1000000", {(4, 3)})


def test_a_sheet_that_cannot_be_closed_up_is_refused(tmp_path):
    book = openpyxl.Workbook()
    for n in range(1, 1100):
        book.active.cell(n, n, 1)
    book.save(tmp_path / "diagonal.xlsx")
    with pytest.raises(InputError, match=r"limit for a sheet so empty is 1,000,000"):
        read_grid(tmp_path / "diagonal.xlsx")
