"""Scratch cells and footnotes around a table of names."""

import pytest

from cdsim.errors import CdsimWarning, Doubt
from cdsim.inputs.formats.files import read_grid
from cdsim.inputs.layouts.records import Records

TABLE = "issuer,notional,pd\nA,1,0.1\nB,2,0.1\nC,3,0.1\n"


def names(path):
    records = Records.find(read_grid(path), lambda header: header == "issuer")
    assert records.headers == ["issuer", "notional", "pd"]
    return records.body.column(0)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (TABLE + "\nPreliminary Figures\n", "'Preliminary Figures' at line 6"),
        (TABLE + "Holdings are subject to change.\n", "at line 5"),
        (TABLE + "\nHoldings are subject to change, and unaudited.\n", "2 cells from line 6"),
        (TABLE + "(1) Unaudited\nSee Annex\n", "2 cells from line 5"),
        (TABLE + "\n,6\n", "'6' at line 6, column 2"),
        (TABLE.replace("2,0.1", "2,0.1,,22"), "'22' at line 3, column 5"),
    ],
)
def test_what_stands_around_the_table_gets_a_note(saved, workbook, text, said):
    with pytest.warns(CdsimWarning, match=said) as caught:
        assert names(saved(text)) == ["A", "B", "C"]
    with pytest.warns(CdsimWarning, match="passed over"):
        assert names(workbook(Data=[line.split(",") for line in text.split("\n")])) == list("ABC")
    assert Doubt not in {warning.category for warning in caught}


@pytest.mark.parametrize("last", ["Bank of the West", "Alder Bank Holdings Inc.", "\nElm"])
def test_a_name_without_values_is_no_footnote(saved, no_warnings, last):
    assert names(saved(TABLE + last))[-1] == last.strip()


def test_a_number_that_adjoins_the_table_of_a_text_file_is_a_doubt(saved):
    with pytest.warns(Doubt, match="pushed aside"):
        names(saved(TABLE.replace("\n", ",\n").replace("B,2,0.1,", "B,2,500,0.1")))
