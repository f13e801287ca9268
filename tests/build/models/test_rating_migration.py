import numpy as np
import pytest

from cdsim.errors import CdsimWarning, InputError
from tests.build.models.examples import build

PLAIN = "from,A,B,D\nA,0.9,0.08,0.02\nB,0.1,0.7,0.2\nD,0,0,1\n"
EXPECTED = np.array([[0.9, 0.08, 0.02], [0.1, 0.7, 0.2], [0, 0, 1]])


@pytest.fixture
def model_from(tmp_path):
    def model(text, rating="B2", **keys):
        (tmp_path / "matrix.csv").write_text(text)
        matrix = {"path": tmp_path / "matrix.csv", **keys}
        return build(
            {"kind": "rating_migration", "matrix": matrix}, [{"id": "x", "rating": rating}]
        )

    return model


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (PLAIN, {}),
        ("from,A,B,D\nD,0,0,1\nB,0.1,0.7,0.2\nA,0.9,0.08,0.02\n", {}),
        ("from,A,B,Default\nA,90,8,2\nB,10,70,20\n", {}),
        ("from,A,B,Default\nA,90%,8%,2%\nB,10%,70%,20%\nD,0%,0%,100%\n", {}),
        ("A,B,D\n0.9,0.08,0.02\n0.1,0.7,0.2\n0,0,1\n", {}),
        ("A,0.9,0.08,0.02\nB,0.1,0.7,0.2\n", {}),
        ("0.9,0.08,0.02\n0.1,0.7,0.2\n0,0,1\n", {"ratings": ["A", "B", "D"]}),
        ("0,1,2\n0.9,0.08,0.02\n0.1,0.7,0.2\n0,0,1\n", {"ratings": ["A", "B", "D"]}),
    ],
)
def test_the_usual_files_give_the_same_model(model_from, text, keys):
    model = model_from(text, **keys)
    assert model.matrix.probabilities == pytest.approx(EXPECTED)
    assert model.default_probability(1) == pytest.approx([0.2])


@pytest.mark.parametrize(
    "text",
    [
        "from,A,B,D,NR\nA,45,4,1,50\nB,9,63,18,10\n",
        "from,A,B,D,NR\nA,45,4,1,50\nB,9,63,18,10\nD,0,0,100,0\nNR,0,0,0,100\n",
        "A,B,WR,D\n45,4,50,1\n9,63,10,18\n0,0,100,0\n0,0,0,100\n",
    ],
)
def test_withdrawn_ratings_are_spread_over_the_other_moves_with_a_warning(model_from, text):
    with pytest.warns(CdsimWarning, match="unrated state"):
        assert model_from(text).matrix.probabilities == pytest.approx(EXPECTED)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (PLAIN, {"rating": "CCC"}, "'x' is 'CCC', but the transition matrix has 'A', 'B'"),
        (PLAIN, {"rating": None}, "'x' is missing"),
        (PLAIN, {"ratings": ["A", "B"]}, "has 3 columns"),
        (PLAIN, {"ratings": ["A", "a", "D"]}, "a different label for each"),
        (PLAIN.replace("\nB,", "\nC,"), {}, "no row for 'B'"),
        (PLAIN.replace("0.7", "0.6"), {}, r"matrix\.csv: .* from 'B' sum to 90\.00%"),
        ("0.9,0.08,0.02\n0.1,0.7,0.2\n0,0,1\n", {}, "Give `ratings`"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(model_from, text, keys, message):
    with pytest.raises(InputError, match=message):
        model_from(text, **keys)


def test_the_published_matrix_reads_as_it_stands(validation_data):
    ratings = ["AAA", "AA", "A", "BBB", "BB", "B", "CCC", "D"]
    matrix = {"path": validation_data / "jlt_transition_matrix.csv", "ratings": ratings}
    groups = [{"id": rating, "rating": rating} for rating in ratings[:-1]]
    model = build({"kind": "rating_migration", "matrix": matrix}, groups)
    published = np.loadtxt(matrix["path"], delimiter=",", skiprows=1)
    assert model.default_probability(1) == pytest.approx((published[:, -1] / published.sum(1))[:-1])
