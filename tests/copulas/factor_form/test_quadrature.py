import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from cdsim.copulas.correlation import EqualCorrelation, FactorCorrelation
from cdsim.copulas.double_t import DoubleTCopula
from cdsim.copulas.normal import NormalCopula
from cdsim.copulas.student_t import StudentTCopula
from tests.copulas.examples import FROM_TAU, ONE_FACTOR, WITH_DENSITY
from tests.models.copula.books import whole_losses

ACCURACY = 1e-5  # what the semi-analytic engine asks of the factors before it refines them
PROBABILITY = np.array([0.0, 1e-4, 0.01, 0.0100001, 0.2, 0.9, 1.0])


def conditional(copula, probability, refinement=1.0):
    thresholds = copula.latent_quantile(probability)
    rule = copula.factor_rule(np.atleast_2d(thresholds), refinement)
    return rule.weight, copula.conditional(thresholds, rule.factors)


def assert_pairs_are_exact(copula, probability, tolerance):
    weight, chance = conditional(copula, probability)
    assert weight.min() > 0
    assert weight.sum() == pytest.approx(1, abs=1e-12)
    assert weight @ chance == pytest.approx(probability, rel=tolerance, abs=1e-11)
    for pair in ([1, 2], [2, 3], [2, 4], [4, 5]):
        exact = copula.take(pair).cdf(probability[pair])
        assert weight @ chance[:, pair].prod(axis=1) == pytest.approx(
            exact, rel=tolerance, abs=1e-9
        )


@pytest.mark.parametrize("family", ONE_FACTOR)
@pytest.mark.parametrize("tau", [0.0, 1e-6, 0.05, 0.5, 0.9, 0.999])
def test_nodes_give_back_each_probability_and_each_pairs(family, tau):
    assert_pairs_are_exact(FROM_TAU[family](len(PROBABILITY), tau), PROBABILITY, ACCURACY)


@given(st.sampled_from(WITH_DENSITY), st.floats(0, 0.999), st.integers(0, 2**32))
def test_they_do_so_for_any_probabilities(family, tau, seed):
    probability = 10 ** np.random.default_rng(seed).uniform(-5, 0, 6)
    assert_pairs_are_exact(FROM_TAU[family](6, tau), probability, 1e-4)


@pytest.mark.parametrize("dof", [None, 3.0])
@pytest.mark.parametrize(
    "structure",
    [
        EqualCorrelation(7, 1.0),
        FactorCorrelation(np.array([[0.3], [1.0], [-0.7], [0.0], [-1.0], [0.999], [0.5]])),
    ],
    ids=["correlation 1", "loadings of any sign and size"],
)
def test_they_do_so_at_the_ends_of_correlation(structure, dof):
    copula = StudentTCopula(structure, dof) if dof else NormalCopula(structure)
    assert_pairs_are_exact(copula, PROBABILITY, ACCURACY)


@pytest.mark.parametrize(("correlation", "most_nodes"), [(0.05, 60), (0.3, 90), (0.9, 200)])
def test_few_nodes_give_the_tail_of_125_names(correlation, most_nodes):
    probability = np.repeat([0.005, 0.015, 0.03, 0.06, 0.15], 25)
    weight, chance = conditional(NormalCopula(EqualCorrelation(125, correlation)), probability)
    factor = np.linspace(-9, 9, 3001)[:, None]
    plain = special.ndtri(probability) - np.sqrt(correlation) * factor
    plain = (
        special.softmax(-(factor.ravel() ** 2) / 2),
        special.ndtr(plain / np.sqrt(1 - correlation)),
    )
    ours, exact = (whole_losses(*each, np.ones(125)) for each in ((weight, chance), plain))
    excess = np.maximum(np.arange(126)[:, None] - [0, 6, 14, 20, 31], 0)
    assert ours @ excess == pytest.approx(exact @ excess, rel=ACCURACY)
    assert len(weight) <= most_nodes


def test_rows_share_nodes_that_separate_all_their_thresholds():
    probability = np.array([[0.01, 0.02], [0.0101, 0.0199]])
    weight, chance = conditional(NormalCopula(EqualCorrelation(2, 1.0)), probability)
    assert weight @ chance == pytest.approx(probability, rel=ACCURACY)


@pytest.mark.parametrize(("dof", "factor_dof"), [(20, 3), (3, 20), (2.1, 2.1), (500, 500)])
def test_a_heavy_tailed_factor_keeps_small_probabilities(dof, factor_dof):
    probability = np.array([1e-6, 1e-6])
    weight, chance = conditional(DoubleTCopula(2, 0.6, dof, factor_dof), probability)
    assert weight @ chance == pytest.approx(probability, rel=ACCURACY, abs=0)
