from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import ndtri
from scipy.stats import multivariate_normal

from cdsim.copulas.correlation import EqualCorrelation
from cdsim.copulas.normal import NormalCopula
from cdsim.errors import CdsimWarning, InputError
from cdsim.models.migration.transition_matrix import TransitionMatrix
from cdsim.models.rating_migration import RatingMigration
from tests.models.frequencies import assert_frequency, assert_survival, book, draw_times

STATES = ("A", "B", "C", "D")
ROWS = np.array([[0.8, 0.15, 0.05, 0], [0.1, 0.7, 0.15, 0.05], [0, 0.2, 0.5, 0.3], [0, 0, 0, 1.0]])
MATRIX = TransitionMatrix.from_published(STATES, ROWS)


def model_of(matrix, start, correlation):
    copula = NormalCopula(EqualCorrelation(len(start), correlation))
    ratings = tuple(matrix.states[state] for state in start)
    return RatingMigration(replace(book([np.nan] * len(start)), ratings=ratings), matrix, copula)


def survival_by_powers(rows, periods):
    return np.transpose([1 - np.linalg.matrix_power(rows, power)[:-1, -1] for power in periods])


@pytest.fixture
def jlt(validation_data):
    rows = np.loadtxt(validation_data / "jlt_transition_matrix.csv", delimiter=",", skiprows=1)
    with pytest.warns(CdsimWarning, match="rescaled to sum to 1"):
        matrix = TransitionMatrix.from_published(tuple("01234567"), rows)
    assert matrix.probabilities == pytest.approx(rows, abs=2e-4)
    return matrix


def test_defaults_follow_the_powers_of_the_published_matrix(jlt):
    times = draw_times(model_of(jlt, range(7), 0.3), 10.0, 100_000)
    assert_survival(times, [1, 2, 5, 10], survival_by_powers(jlt.probabilities, [1, 2, 5, 10]))


def test_the_published_matrix_is_divided_after_a_small_repair_that_is_reported(jlt):
    with pytest.warns(CdsimWarning, match="no valid generator"):
        monthly = jlt.divided(12)
    assert monthly.probabilities.sum(axis=1) == pytest.approx(1)
    assert np.linalg.matrix_power(monthly.probabilities, 12) == pytest.approx(
        jlt.probabilities, abs=5e-4
    )


def test_defaults_follow_the_powers_and_a_flat_hazard_within_the_first_period():
    model = model_of(MATRIX, [0, 1, 2], 0.5)
    times = draw_times(model, 4.5, 100_000)
    assert_survival(times, [1, 2, 4], survival_by_powers(ROWS, [1, 2, 4]))
    assert_survival(times, [0.3], (1 - ROWS[:3, 3:]) ** 0.3)
    assert model.default_probability(4) == pytest.approx(1 - survival_by_powers(ROWS, [4])[:, 0])


def test_two_names_move_as_their_joint_chain():
    def pair_matrix(first, second):
        """The chance of each pair of next states: rectangles of a bivariate normal."""
        cuts = [
            ndtri(np.clip(np.append(1, 1 - ROWS[row].cumsum()), 1e-15, 1 - 1e-15))
            for row in (first, second)
        ]
        corners = np.stack(np.meshgrid(*cuts, indexing="ij"), axis=-1)
        return np.diff(np.diff(multivariate_normal(cov=[[1, 0.6], [0.6, 1]]).cdf(corners), axis=0))

    joint = np.array([pair_matrix(a, b).ravel() for a in range(4) for b in range(4)])
    times = draw_times(model_of(MATRIX, [0, 1], 0.6), 4.0, 100_000)
    assert_frequency(times.max(axis=1) <= 4, np.linalg.matrix_power(joint, 4)[1, -1])


def test_the_correlation_of_moves_can_be_bumped_from_independence():
    direct = model_of(MATRIX, [0, 1], 0.6)
    independent = replace(direct, copula=None)
    assert (independent.dependence, independent.dependence_measure) == (0, "correlation")
    for bumped in (independent.with_dependence(0.6), independent.with_correlation(0.6)):
        assert np.array_equal(draw_times(bumped, 4.0, 100), draw_times(direct, 4.0, 100))


def test_a_matrix_with_a_generator_is_divided_exactly(recwarn):
    rates = np.array([[-0.3, 0.2, 0.1], [0.1, -0.5, 0.4], [0, 0, 0]])
    quarterly = TransitionMatrix.from_published(STATES[1:], expm(rates)).divided(4)
    assert (quarterly.period, quarterly.probabilities) == (0.25, pytest.approx(expm(rates / 4)))
    assert not recwarn


@pytest.mark.parametrize("rows", [100 * ROWS, ROWS[:3]], ids=["percent", "no_default_row"])
def test_the_usual_layouts_give_the_same_matrix(rows):
    assert TransitionMatrix.from_published(STATES, rows).probabilities == pytest.approx(ROWS)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (ROWS.T, "sum to"),
        (ROWS[:2], "2 rows and 4 columns"),
        (ROWS[::-1, ::-1], "from best credit to default"),
        (np.where(ROWS == 0.2, np.nan, ROWS), "from 'C' to 'B' is nan"),
        (ROWS - 0.05 * np.array([0, 0, -1, 1]), "from 'A' to 'D' is -0.05"),
        (ROWS[[0, 1, 3, 3]], "'C' defaults with probability 1"),
    ],
)
def test_a_faulty_matrix_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        TransitionMatrix.from_published(STATES, rows)


def test_a_matrix_without_a_logarithm_cannot_be_divided():
    swapping = np.array([[0.1, 0.8, 0.1], [0.8, 0.1, 0.1]])
    matrix = TransitionMatrix.from_published(STATES[1:], swapping)
    with pytest.raises(InputError, match="no real logarithm"):
        matrix.divided(4)


def test_added_hazard_scales_survival_and_is_tied_by_the_copula():
    rise = np.array([0.3, 0.3, 0.0])
    model = model_of(MATRIX, [0, 0, 2], 1.0)
    plain, wider = (
        draw_times(each, 4.0, 30_000) for each in (model, model.with_added_hazard(rise))
    )
    assert wider[:, 0] == pytest.approx(wider[:, 1])
    assert np.array_equal(wider[:, 2], plain[:, 2])
    assert_frequency(np.isfinite(wider), model.with_added_hazard(rise).default_probability(4))
    survival = 1 - model.default_probability(1)
    expected = [(survival * np.exp(-rise)) ** 0.4, survival * np.exp(-rise)]
    assert_survival(wider, [0.4, 1.0], np.transpose(expected))


def test_a_name_in_default_is_refused_and_a_curve_is_warned_of():
    with pytest.raises(InputError, match="'name_2' is the matrix's default state"):
        model_of(MATRIX, [0, 3], 0.0)
    with pytest.warns(CdsimWarning, match="'name_1', but rating_migration .* does not use them"):
        RatingMigration(replace(book([0.01]), ratings=("A",)), MATRIX)


@pytest.mark.parametrize(
    ("states", "found"),
    [
        (
            "AAA AA A BBB BB B CCC/C D",
            {"aaa": 0, "AAAu": 0, "Aa2": 1, "AA-": 1, "A+": 2, "Baa3": 3, "B1 *+": 5, "Caa1": 6},
        ),
        ("Aaa Aa A Baa Ba B Caa-C Default", {"AA+": 1, "BBB-": 3, "CC": 6, "SD": 7, "3": None}),
        ("BBB+ BBB BBB- D", {"BBB-": 2, "BBB- *+": 2, "Baa1": 0, "A": None, "NR": None}),
        ("AA A B CCC D", {"Aaa": 0, "Ca": 3, "BB": None}),
        ("B CCC C D", {"Caa1": 1, "CC": None}),
        ("0 1 2 3", {"2": 2, "AAA": None, "": None}),
    ],
)
def test_a_rating_finds_its_state_or_none(states, found):
    matrix = TransitionMatrix(tuple(states.split()), np.eye(len(states.split())))
    assert {rating: matrix.state_of(rating) for rating in found} == found
