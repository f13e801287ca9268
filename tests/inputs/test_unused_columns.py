"""No column is dropped unannounced, and one that may change the result is a doubt."""

import pandas as pd
import pytest

from cdsim.errors import CdsimWarning, Doubt
from cdsim.inputs.readers.book import read_book
from cdsim.inputs.readers.matrix import read_matrix
from tests.inputs.conftest import read_series


@pytest.mark.parametrize(
    ("read", "text", "rank", "words"),
    [
        (read_book, "issuer,3Y,5Y\nA,100,\nB,90,", Doubt, "no value under '5Y'"),
        (read_book, "issuer,pd\nA,#REF!\nB,#REF!", Doubt, "no value under 'pd'"),
        (read_book, "issuer,pd,hazard\nA,0.01,\nB,0.01,", CdsimWarning, "under 'hazard'"),
        (read_book, "issuer,sector,pd\nA,,0.01\nB,,0.01", CdsimWarning, "under 'sector'"),
        (read_book, "issuer,Size,pd\nA,,0.01\nB,,0.01", CdsimWarning, "'Size' has no value"),
        (read_book, "issuer,Size\nA,5\nB,7", Doubt, "no notional was found"),
        (read_book, "issuer,Balance\nA,5m\nB,7.5m", Doubt, "no notional was found"),
        (read_book, "issuer,notional,yield\nA,5,1\nB,7,2", CdsimWarning, "'yield' is not used"),
        (read_book, "issuer,notional,recovry\nA,5,0.1\nB,7,0.2", Doubt, "'recovry' is not used"),
        (read_series, "date,A,B\n2024-01-31,1,Loading\n2024-02-29,2,", CdsimWarning, "'B'"),
        (read_series, "date,A,B\n2024-01-31,1,=B2*2\n2024-02-29,2,=B3*2", Doubt, "'B'"),
        (read_series, "date,issuer,5Y,volume\n2024-01-31,A,,7\n2024-01-31,B,,8", Doubt, "'5Y'"),
        (read_series, "date,A,B\n2024-01-31,1,#N/A\n2024-02-29,2,", CdsimWarning, "for 'B'"),
        (read_matrix, "name,f1,f2\nA,0.1,tbd\nB,0.2,tbd", CdsimWarning, "'f2'"),
    ],
)
def test_a_column_that_is_not_read_is_announced(saved, recwarn, read, text, rank, words):
    read(saved(text))
    assert [(w.category, words in str(w.message)) for w in recwarn] == [(rank, True)]


def test_ids_and_row_numbers_are_no_lost_notional(saved, no_warnings):
    book = read_book(saved(",issuer,id,pd,comment\n0,A,17,0.01,\n1,B,18,0.02,\n"))
    assert book.notional.tolist() == [1, 1]


def test_nested_parquet_columns_are_announced(tmp_path):
    pd.DataFrame({"issuer": ["A"], "5Y": [[1.0]], "pd": [0.01]}).to_parquet(tmp_path / "book")
    with pytest.warns(CdsimWarning, match="'5Y' hold lists"):
        read_book(tmp_path / "book")
