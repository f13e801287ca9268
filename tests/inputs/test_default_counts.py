"""One synthetic history of counts, in each layout."""

import pytest

from cdsim.errors import CdsimWarning, InputError
from cdsim.inputs.readers.default_counts import read_default_counts

ROWS = "2001,BB,2000,1\n2001,B,50,4\n2002,BB,2010,0\n2002,B,60,9\n"
LONG = "year,rating,obligors,defaults\n" + ROWS
WIDE = "2001,2000,1,50,4\n2002,2010,0,60,9\n"
BY_MEASURE = "2001,2000,50,1,4\n2002,2010,60,0,9\n"
LAYOUTS = [
    LONG,
    "Default study\n\nCohort,Grade,No. of issuers,Number of defaults\n"
    + ROWS
    + "Source: synthetic\n",
    "year,rating,n,d\n" + ROWS + "Total,,4120,14\n",
    "Rating;Defaults;Default rate (%);Firms;Date\nBB;0;0;2010;31/12/2002\nB;9;15;60;31/12/2002\n"
    "BB;1;0,05;2000;31/12/2001\nB;4;8;50;31/12/2001\n",
    "year,BB obligors,BB defaults,B obligors,B defaults\n" + WIDE,
    "year,BBobligors,BBdefaults,Bobligors,Bdefaults\n" + WIDE,
    "year,obligors_BB,defaults_BB,obligors_B,defaults_B\n" + WIDE,
    "year,n_BB,d_BB,n_B,d_B\n" + WIDE,
    "year,Obligors (BB),Defaults (BB),Obligors (B),Defaults (B)\n" + WIDE,
    ",Obligors.BB,Obligors.B,Defaults.BB,Defaults.B\n" + BY_MEASURE,
    ",BB,,B,\nyear,obligors,defaults,obligors,defaults\n" + WIDE,
    "year,BB,BB,B,B\n,obligors,defaults,obligors,defaults\n" + WIDE,
    ",Obligors,,Defaults,\nyear,BB,B,BB,B\n" + BY_MEASURE,
    ",obligors,obligors,defaults,defaults\nrating,BB,B,BB,B\nyear,,,,\n" + BY_MEASURE,
    "rating,measure,2001,2002\nBB,obligors,2000,2010\nBB,defaults,1,0\nB,obligors,50,60\n"
    "B,defaults,4,9\n",
    "rating,2001 obligors,2001 defaults,2002 obligors,2002 defaults\n"
    "BB,2000,1,2010,0\nB,50,4,60,9\n",
    "year,what,BB,B\n2001,obligors,2000,50\n2001,defaults,1,4\n2002,obligors,2010,60\n"
    "2002,defaults,0,9\n",
]


@pytest.fixture
def read(tmp_path):
    def read_it(text, **columns):
        (tmp_path / "counts.csv").write_text(text)
        counts = read_default_counts(tmp_path / "counts.csv", columns)
        return (
            counts.years.tolist(),
            counts.ratings,
            counts.obligors.tolist(),
            counts.defaults.tolist(),
        )

    return read_it


EXPECTED = [2001, 2002], ("BB", "B"), [[2000, 50], [2010, 60]], [[1, 4], [0, 9]]


@pytest.mark.parametrize("text", LAYOUTS)
def test_layouts(read, text):
    assert read(text) == EXPECTED


def test_named_columns(read):
    named = {"year": "Jahr", "rating": "Klasse", "obligors": "Bestand", "defaults": "Ausfall"}
    assert read("Jahr,Klasse,Bestand,Ausfall\n" + ROWS, **named) == EXPECTED


def test_totals_are_not_counted_twice(read):
    with pytest.warns(CdsimWarning, match="'All', 'Speculative grade' is taken as a total"):
        assert read(LONG + "2001,All,2050,5\n2001,Speculative grade,2050,5\n") == EXPECTED


def test_gaps_and_a_file_without_ratings(read):
    assert read(LONG + "2003,B,70,2\n2003,BB,,\n")[2][-1] == [0, 70]
    assert read("year,obligors,defaults\n2001,9,1\n2002,8,0\n")[1:3] == (("all",), [[9], [8]])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (LONG + "2002,B,60,9\n", "line 6.*second count of obligors for 'B' in 2002"),
        (LONG + "2003,B,6,9\n", "line 6.*more defaults than"),
        (LONG + "2003,B,60,\n", "line 6.*Write 0 for none"),
        (LONG + "2003,B,60,0.15\n", "line 6.*is not a count"),
        (LONG + "2003,B,60,-1\n", "line 6.*is not a count"),
        (LONG + "2003,,60,1\n", "line 6.*where a rating should"),
        (LONG + "203,B,60,1\n", "line 6.*is not a year"),
        (LONG + "2001-2002,B,110,13\n", "line 6.*is not a year"),
        ("year,rating,obligors,default_rate\n" + ROWS, "no count of defaults"),
        ("year,BB,B\n2001,1,4\n2002,0,9\n", "no counts of obligors and defaults"),
        ("rating,obligors,defaults\nB,50,1\n", "no years"),
    ],
)
def test_refusals(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)
