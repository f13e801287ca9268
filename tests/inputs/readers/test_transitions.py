"""One transition matrix, in the forms in which such matrices are published."""

import numpy as np
import pytest

from cdsim.build.market.transitions import build_transition_matrix
from cdsim.errors import Doubt, InputError
from cdsim.spec.models.rating_migration import TransitionMatrixSpec

pytestmark = pytest.mark.filterwarnings("ignore::cdsim.errors.CdsimWarning")
EXPECTED = [[0.9, 0.09, 0.01], [0.05, 0.9, 0.05], [0, 0, 1]]
PLAIN = "Rating,A,B,D\nA,90,9,1\nB,5,90,5\n"
STACKED = "Rating,A,B,D\nA,80,15,5\nB,5,75,20\n,,,\n" + PLAIN
SHORT = ",A,B,D\nA,81,8.1,0.9\nB,4,72,4\n"
MOVES = "A,A,180\nA,B,18\nA,D,2\nB,A,20\nB,B,360\nB,D,20\n"
YEARS = "Year,From,To,N\n" + "".join(f"{y},{m}\n" for y in (2020, 2021) for m in MOVES.split())


def built(saved, text, **keys):
    return build_transition_matrix(TransitionMatrixSpec(path=saved(text), **keys))


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (",A,B,D\nA,180,18,2\nB,20,360,20\nD,0,0,0\n", {}),
        (",A,B,D,Total\nA,180,18,2,200\nB,20,360,20,400\nTotal,200,378,22,600\n", {}),
        (",A,B,D,NR\nA,180,18,2,50\nB,20,360,20,7\nD,0,0,31,0\nNR,0,0,0,0\n", {}),
        ("180,18,2\n20,360,20\n0,0,0\n", {"ratings": ["A", "B", "D"]}),
        (",A,B,D,All\nA,180,18,2,200\nB,20,360,20,400\nAll,200,378,22,600\n", {}),
        (",Issuers,A,B,D\nA,200,180,18,2\nB,400,20,360,20\n", {}),
        (",A,B,D\nA,90,9,1\n,(7.2),(1.1),(0.3)\nB,5,90,5\n,(1),(2),(3)\n", {}),
        ("From,To,Count\n" + MOVES, {}),
        ("From,To,Count\n" + MOVES + "Total,,600\n", {}),
        ("Moves\n\nfrom_rating,to_rating,n\n" + "\n".join(MOVES.split()[::-1]) + "\nD,D,9", {}),
        ("to,from,p\nA,A,90%\nB,A,9%\nD,A,1%\nA,B,5%\nB,B,90%\nD,B,5%\n", {}),
        (YEARS, {"where": {"Year": 2021}}),
        ("Year,From,A,B,D\n1,A,90,9,1\n1,B,5,90,5\n2,A,8,1,1\n2,B,1,8,1\n", {"where": {"Year": 1}}),
        ("Averages,,,,\n,From/to,A,B,D\n,One-year,,,\n,A,90%,9%,1%\n,B,5%,90%,5%\n", {}),
        ("From,To,,\n" + PLAIN + "Rates are in percent of the cohort.\n", {}),
        (",,To,,\n,,A,B,D\nFrom,A,90,9,1\n,B,5,90,5\n", {}),
        ("Rating,A,B,D,,\nA,90,9,1,,100\nB,5,90,5,,\n", {}),
        (STACKED, {"range": "A5:D7"}),
        (SHORT, {"withdrawn": "rescale"}),
        (",A,B,D\nA,.81,.081,.009\nB,.04,.72,.04\nD,0,0,1\n", {"withdrawn": "rescale"}),
    ],
)
def test_every_form_gives_the_same_matrix(saved, text, keys):
    matrix = built(saved, text, **keys)
    assert matrix.states == ("A", "B", "D")
    np.testing.assert_allclose(matrix.probabilities, EXPECTED, atol=1e-15)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (SHORT, {}, r"from 'B' sum to 80\.00%.*`withdrawn: rescale`"),
        (STACKED, {}, r"line 6, column 1: 'A' is repeated.*`range`"),
        (YEARS, {}, r"line 8, column 2: 'A' moves to 'A'.*`where`"),
        (SHORT.replace("72", "102"), {"withdrawn": "rescale"}, "sum to"),
        (PLAIN.replace("90,5", "80,5"), {}, r"sum to 90\.00%"),
        (",A,B,D\nA,0,0,0\nB,20,360,20\n", {}, "no move from 'A'"),
        (",A,B,D\nA,90,5,0\nB,9,90,0\nD,1,5,100\n", {}, "Transpose"),
    ],
)
def test_faults_are_refused(saved, text, keys, message):
    with pytest.raises(InputError, match=message):
        built(saved, text, **keys)


def test_small_counts_are_not_a_header(saved):
    assert built(saved, ",A,B,D\nA,3,1,2\nB,1,2,1\n").probabilities[0].tolist() == [
        3 / 6,
        1 / 6,
        2 / 6,
    ]


def test_whole_numbers_just_short_of_100_are_a_doubt(saved):
    with pytest.warns(Doubt, match="withdrawn: rescale"):
        built(saved, ",A,B,D\nA,81,8,1\nB,4,72,4\n")
