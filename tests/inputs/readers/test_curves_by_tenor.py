import numpy as np
import pytest

from cdsim.errors import InputError
from cdsim.inputs.readers.book import read_book


@pytest.mark.parametrize(
    "text",
    [
        "tenor(y),Birch,Alder\n0.5,90,40\n5,150,\n",
        ",Birch,Alder\n6M,90,40\n5Y,150,#N/A\nSource: synthetic,,\n",
        "CDS spreads,,\nMaturity (months),Birch,Alder\n6,90,40\n60,150,\n",
        "Tenor;Birch;Alder\n(%);;\n6 Mo;0,9;0,4\n5 Yr;1,5;\n",
    ],
)
def test_tenors_down_the_side_are_the_book_with_tenors_across(saved, no_warnings, text):
    book = read_book(saved(text))
    assert list(book.names) == ["Alder", "Birch"]
    assert list(book.cds_spreads) == [0.5, 5]
    np.testing.assert_allclose([*book.cds_spreads.values()], [[0.004, 0.009], [np.nan, 0.015]])


def test_other_rows_are_the_books_other_fields(saved, no_warnings):
    book = read_book(saved("Tenor,A,B\nSector,oil,gas\n1Y,40,90\n5Y,80,150\nRecovery,0.4,0.25\n"))
    assert (list(book.sectors), book.recovery.tolist()) == (["oil", "gas"], [0.4, 0.25])


def test_an_error_names_the_cell_of_the_file(saved):
    with pytest.raises(InputError, match="line 3, column 2: '-80' is negative"):
        read_book(saved("Tenor,A,B\n1Y,40,90\n5Y,-80,150\n"))


@pytest.mark.parametrize(
    "text", ["name,hazard\n3M,0.01\n7D,0.02\n", "tenor,issuer,hazard\n5,3M,0.01\n3,7D,0.02\n"]
)
def test_a_book_with_a_row_for_each_name_is_not_turned(saved, text):
    assert list(read_book(saved(text)).names) == ["3M", "7D"]
