from datetime import date

import pytest

from cdsim.errors import CdsimWarning, InputError
from cdsim.inputs.readers.ratings import read_ratings

ACTIONS = """date,issuer,rating
2012-03-01,A,BB
2005-06-01,A,AA-
2009-01-15,A,BBB
2004-01-01,B,NR
2011-01-01,B,B1
"""


@pytest.mark.parametrize(
    "text",
    [
        "issuer,rating\nNA,BBB+\n001690,Aa2\nX,NR\n",
        "Ratings at year end\n\nS&P;Sector;Ticker\nBBB+;a;NA\nAA;b;001690\n;c;X\nSource: desk\n",
        "Firma,Note\nNA,BBB+\n001690,Aa2\nX,WR\nNA,BBB-\n",
        "name,class\nNA,3\n001690,1.0\n",
    ],
)
def test_one_list_in_every_layout(saved, no_warnings, text):
    assert read_ratings(saved(text)).classes() == {"NA": 3, "001690": 1}


def test_the_first_rating_counts_or_the_one_in_force_at_the_start(saved):
    ratings = read_ratings(saved(ACTIONS))
    assert ratings.classes() == {"A": 1, "B": 5}
    assert ratings.classes(date(2010, 1, 1)) == {"A": 3, "B": 5}
    assert ratings.classes(date(1990, 1, 1)) == {"A": 1, "B": 5}


def test_two_classes_for_one_name_are_refused_with_both_rows(saved):
    with pytest.raises(InputError, match=r"'AA' at line 2, column 2 and 'B' at line 4"):
        read_ratings(saved("issuer,rating\nX,AA\nY,A\nX,B\n")).classes()


def test_two_agencies_need_column(saved):
    path = saved("issuer,S&P,Moody's\nX,BBB-,Ba1\n")
    with pytest.raises(InputError) as doubt:
        read_ratings(path)
    assert doubt.value.key == "column"
    assert read_ratings(path, column="Moody's").classes() == {"X": 4}


def test_a_first_name_is_not_lost_as_a_header(saved):
    with pytest.raises(InputError, match="no header"):
        read_ratings(saved("X,AA\nY,BB\nZ,B\n"))


@pytest.mark.parametrize(("rating", "message"), [("good", "'good'"), ("7", "seventh class")])
def test_doubtful_ratings_are_said(saved, rating, message):
    with pytest.warns(CdsimWarning, match=message):
        read_ratings(saved(f"issuer,rating\nX,{rating}\n")).classes()
