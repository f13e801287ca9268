"""What a workbook shows is what is read: percentages, merged cells, formulas, hidden rows."""

import re
import zipfile
from pathlib import Path

import openpyxl
import pytest

from cdsim.errors import CdsimWarning, Doubt, InputError
from cdsim.inputs.readers.book import read_book
from tests.inputs.conftest import read_series

BOOK = [["issuer", "notional", "Recovery (%)"], ["A", 10, 0.4], ["B", 20, 0.25]]
FORMULAS = [["issuer", "notional", "pd"], ["A", 10, "=1/100"], ["B", 20, "=2/100"]]


def rewritten(path, pattern, replacement):
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(path.with_stem("new"), "w") as new:
        for part in old.namelist():
            text = old.read(part).decode()
            new.writestr(part, re.sub(pattern, replacement, text) if "sheets/" in part else text)
    return path.with_stem("new")


def merged(path, *ranges):
    book = openpyxl.load_workbook(path)
    for cells in ranges:
        book.active.merge_cells(cells)
    book.save(path)
    return path


def test_percentages_merged_cells_and_hidden_rows_in_xls():
    """The rows have a built-in percent format, a custom one, and a quoted sign that scales none."""
    with pytest.warns(CdsimWarning, match="hidden or filtered rows .*: 1, from row 4"):
        book = read_book(Path(__file__).parent / "files" / "synthetic_book.xls")
    assert book.recovery.tolist() == pytest.approx([0.4] * 3)
    assert book.pd.tolist() == pytest.approx([0.02] * 3)
    assert book.sectors == ["energy", "energy", "retail"]


@pytest.mark.parametrize("addresses", [r' r="[A-Z]\d"', r' r="[A-Z]?\d"', r' r="(C\d|3)"'])
def test_percentages_in_cells_without_addresses(workbook, no_warnings, addresses):
    path = workbook({"C2": "0%", "C3": "0.0%"}, Book=BOOK)
    assert read_book(rewritten(path, addresses, "")).recovery.tolist() == [0.4, 0.25]


def test_cells_without_addresses_count_towards_the_limit(workbook):
    far = '<row r="1000000">' + "<c><v>1</v></c>" * 60 + "</row></sheetData>"
    with pytest.raises(InputError, match="the limit is 50,000,000"):
        read_book(rewritten(workbook(Book=BOOK), "</sheetData>", far))


@pytest.mark.parametrize("result", ["", "<v/>", "<v>0</v>"])
def test_formulas_without_results_are_a_doubt(workbook, recwarn, result):
    read_book(rewritten(workbook(Book=FORMULAS), r"<v ?/>|<v></v>", result))
    doubts = [str(w.message) for w in recwarn if w.category is Doubt]
    assert any("without their results: 2, from cell C2" in text for text in doubts)


def test_formulas_with_results_are_read(workbook, no_warnings):
    path = rewritten(workbook(Book=FORMULAS), r"<v ?/>|<v></v>", "<v>0.01</v>")
    assert read_book(path).pd.tolist() == [0.01, 0.01]


def test_merged_cells_fill_down_but_titles_and_headers_stay(workbook, no_warnings):
    rows = [["Book"], [], ["issuer", "sector", "pd"], [None, None, "%"]]
    rows += [["A", "energy", 2], ["B"], ["C", None, 3]]
    book = read_book(merged(workbook(Book=rows), "A1:C2", "A3:A4", "B3:B4", "B5:B6", "C5:C6"))
    assert (book.sectors, book.pd.tolist()) == (["energy", "energy", ""], [0.02, 0.02, 0.03])


def test_merged_names_of_a_long_history(workbook, no_warnings):
    rows = [["issuer", "date", "value"], ["A", "2024-01-31", 1], [None, "2024-02-29", 2]]
    rows += [["B", "2024-01-31", 3], [None, "2024-02-29", 4]]
    series = read_series(merged(workbook(Data=rows), "A2:A3", "A4:A5"))
    assert (series.names, series.values.tolist()) == (("A", "B"), [[1, 3], [2, 4]])


def test_a_merged_notional_is_refused(workbook):
    with pytest.raises(InputError, match="cell B3: '10' is a notional merged"):
        read_book(merged(workbook(Book=BOOK), "B2:B3"))


def test_hidden_rows_and_columns_are_read_with_a_note(workbook, recwarn):
    book = openpyxl.load_workbook(path := workbook(Book=BOOK))
    book.active.row_dimensions[3].hidden = book.active.column_dimensions["B"].hidden = True
    book.save(path)
    assert read_book(path).notional.tolist() == [10, 20]
    assert [w.category for w in recwarn] == [CdsimWarning] * 2
    assert "from row 3" in str(recwarn[0].message)
    assert "cell B1" in str(recwarn[1].message)
