import warnings
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from cdsim.errors import CdsimWarning, Doubt, InputError
from cdsim.models.migration.transition_matrix import TransitionMatrix
from tests.build.models.examples import build

ROWS = np.array(
    [[0.9, 0.08, 0.019, 0.001], [0.05, 0.85, 0.08, 0.02], [0.01, 0.09, 0.7, 0.2], [0, 0, 0, 1.0]]
)
# The 30th power of an annual matrix from AAA to CCC, in thousandths.
THIRTY_YEARS = [
    [80, 237, 332, 169, 66, 48, 7, 61],
    [23, 164, 337, 204, 87, 67, 10, 106],
    [12, 106, 298, 213, 102, 83, 13, 172],
    [8, 72, 230, 193, 105, 94, 15, 282],
    [5, 43, 146, 140, 88, 88, 15, 475],
    [3, 23, 80, 85, 61, 66, 11, 672],
    [2, 15, 48, 48, 33, 36, 6, 812],
]


def shuffled(labels, order):
    return tuple(np.array(labels.split())[list(order)].tolist()), ROWS[np.ix_(order, order)]


@pytest.mark.parametrize(
    "labels",
    ["AA A BBB D", "Baa1 Baa3 Caa-C Default", "1 2 10 11", "10 9 8 0", "good fair bad out"],
)
def test_every_order_of_the_states_gives_one_matrix(labels):
    for order in permutations(range(4)):
        states, rows = shuffled(labels, order)
        with warnings.catch_warnings(record=True, action="always") as caught:
            matrix = TransitionMatrix.from_published(states, rows)
        assert matrix.states == tuple(labels.split())
        assert matrix.probabilities == pytest.approx(ROWS)
        guessed = "good" in labels and [n for n in order if n < 3] != [0, 1, 2]
        assert [each.category for each in caught] == [Doubt] * guessed


@pytest.mark.parametrize("labels", ["B C D E", "B C D Default"])
def test_a_banks_grade_d_is_not_default(labels):
    for rows in (ROWS, ROWS[:3]):
        matrix = TransitionMatrix.from_published(tuple(labels.split()), rows)
        assert matrix.probabilities == pytest.approx(ROWS)


def test_labels_that_the_default_probabilities_deny_are_in_doubt():
    with pytest.warns(Doubt, match="'A' defaults more often than 'BB'"):
        TransitionMatrix.from_published(("B", "BB", "A", "D"), ROWS)


def test_two_default_states_are_refused():
    with pytest.raises(InputError, match="several default states"):
        TransitionMatrix.from_published(("A", "B", "SD", "D"), np.vstack([ROWS[:2], np.eye(4)[2:]]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("row_labels", [True, False])
@pytest.mark.parametrize("default_row", [True, False])
@pytest.mark.parametrize("labels", ["AA BBB B D", "good fair bad out"])
def test_a_file_in_any_order_is_joined_by_its_labels(tmp_path, labels, default_row, row_labels):
    states, rows = shuffled(labels, [2, 3, 0, 1])
    table = pd.DataFrame(100 * rows, states, states)
    table = table if default_row else table.drop(states[1])
    table.to_csv(tmp_path / "matrix.csv", index=row_labels)
    for stated in [{"ratings": labels.split()}, {}][: 1 + ("AA" in labels)]:
        spec = {"kind": "rating_migration", "matrix": {"path": tmp_path / "matrix.csv", **stated}}
        model = build(spec, [{"id": "x", "rating": states[0]}])
        assert model.matrix.probabilities == pytest.approx(ROWS)


def test_the_root_of_a_long_rounded_matrix_gives_back_its_default_column():
    with warnings.catch_warnings(action="ignore", category=CdsimWarning):
        long = TransitionMatrix.from_published(tuple("12345678"), np.divide(THIRTY_YEARS, 1000), 30)
    with pytest.warns(CdsimWarning) as caught:
        annual = long.divided(30)
    assert any(w.category is Doubt and "says little about when" in str(w.message) for w in caught)
    # Within the matrix's own rounding.
    again = np.linalg.matrix_power(annual.probabilities, 30)
    assert again[:, -1] == pytest.approx(long.probabilities[:, -1], abs=5e-4)
