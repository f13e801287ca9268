import pytest

from cdsim.errors import InputError
from cdsim.inputs.readers.matrix import read_matrix

VALUES = [[1, 0.2, 0.3], [0.2, 1, -0.4], [0.3, -0.4, 1]]
NAMES = ("A", "B", "C")
CODES = ("001690", "1078", "12141")


@pytest.mark.parametrize(
    ("text", "rows", "columns"),
    [
        (",A,B,C\nA,1,0.2,0.3\nB,0.2,1,-0.4\nC,0.3,-0.4,1\n", NAMES, NAMES),
        ("A,B,C\n1,0.2,0.3\n0.2,1,-0.4\n0.3,-0.4,1\n", None, NAMES),
        ("A,1,0.2,0.3\nB,0.2,1,-0.4\nC,0.3,-0.4,1\n", NAMES, None),
        ("1,0.2,0.3\n0.2,1,-0.4\n0.3,-0.4,1\n", None, None),
        ("1.0e+00 0.2 0.3\n0.2 1 -0.4\n0.3 -0.4 1\n", None, None),
        ("0,1,2\n1,0.2,0.3\n0.2,1,-0.4\n0.3,-0.4,1\n", None, ("0", "1", "2")),
        ("0.0,1.0,2.0\n1,0.2,0.3\n0.2,1,-0.4\n0.3,-0.4,1\n", None, ("0.0", "1.0", "2.0")),
        (",0,1,2\n0,1,0.2,0.3\n1,0.2,1,-0.4\n2,0.3,-0.4,1\n", tuple("012"), tuple("012")),
        (",001690,1078,12141\n001690,1,.2,.3\n1078,.2,1,-.4\n12141,.3,-.4,1\n", CODES, CODES),
        ("001690,1078,12141\n1,.2,.3\n.2,1,-.4\n.3,-.4,1\n", None, CODES),
        (",A,B,C\nA,1\nB,0.2,1\nC,0.3,-0.4,1\n", NAMES, NAMES),
        (",A,B,C\nA,1,0.2,0.3\nB,,1,-0.4\nC,,,1\n", NAMES, NAMES),
        ("1\n0.2,1\n0.3,-0.4,1\n", None, None),
        ("name;A;B;C\nA;100%;20,0%;30%\nB;20%;100%;-40%\nC;30%;(40%);100%\n", NAMES, NAMES),
        (
            "Correlations\nDays,250\n\nSector,Name,A,B,C\nx,A,1,0.2,0.3\nx,B,0.2,1,-0.4\n"
            "y,C,0.3,-0.4,1\nSource: desk,2024\n",
            NAMES,
            NAMES,
        ),
        (",A,B,C,Total\nA,1,0.2,0.3,1.5\nB,0.2,1,-0.4,0.8\nC,0.3,-0.4,1,0.9\n", NAMES, NAMES),
    ],
)
def test_one_matrix_in_every_layout(saved, no_warnings, text, rows, columns):
    matrix = read_matrix(saved(text))
    assert (matrix.rows, matrix.columns, matrix.values.tolist()) == (rows, columns, VALUES)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,0\n0,1\n", [[1, 0], [0, 1]]),
        ("90,8,2\n5,85,10\n0,0,100\n", [[90, 8, 2], [5, 85, 10], [0, 0, 100]]),
        ("issuer,market\nA,1\nB,0.5\n", [[1], [0.5]]),
        ("issuer,first,second\nA,0,1\nB,0.5,0\n", [[0, 1], [0.5, 0]]),
        ("A,1,0\nB,0.5,0.5\nC,0,1\n", [[1, 0], [0.5, 0.5], [0, 1]]),
        ("issuer,1,2\nA,0.1,0.2\n", [[0.1, 0.2]]),
        ("0.3\n0.4\n", [[0.3], [0.4]]),
    ],
)
def test_whole_numbers_in_a_first_row_are_told_from_a_header(saved, text, values):
    assert read_matrix(saved(text)).values.tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",A,A\nA,1,0.2\nB,0.2,1\n", "line 1, column 3: 'A' is repeated"),
        (",A,B\nA,1,0.2\nA,0.2,1\n", "line 3, column 1: 'A' is repeated"),
        (",A,B,C\nA,1,,0.3\nB,0.2,1,0.4\nC,0.3,0.4,1\n", "line 2, column 3: an empty cell"),
        (",A,B\nA,1,high\nB,0.2,1\n", "line 2, column 3: 'high' is not a number"),
        ("issuer,x,y\nA,0.1,0.2\nB,NA,NA\n", "line 3, column 2: 'NA'"),
        ("issuer,x,y\nA,NA,NA\nB,0.1,0.2\n", "line 2, column 2: 'NA'"),
        ("issuer,x,y\nA,0.1,0.2\nB,,\n", "line 3, column 2: an empty cell"),
        ("issuer,x,y\nA,,\nB,0.1,0.2\n", "line 2, column 2: an empty cell"),
        ("a,b\nc,d\n", "no numbers"),
    ],
)
def test_faults_are_refused_with_their_place(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_matrix(saved(text))
