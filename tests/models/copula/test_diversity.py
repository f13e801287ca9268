import numpy as np
import pytest

from cdsim.copulas.mixture import MixtureCopula
from cdsim.errors import InputError
from cdsim.models.copula.diversity import diversity_score, match_diversity_score
from tests.copulas.examples import FROM_TAU

EQUAL = np.full(100, 0.05)


@pytest.mark.parametrize("correlation", [0.0, 0.1, 1.0])
def test_equal_names_have_the_score_of_their_default_correlation(correlation):
    score = diversity_score(MixtureCopula(100, correlation), EQUAL)
    assert score == pytest.approx(100 / (1 + 99 * correlation))


def test_bands_of_probabilities_lose_little():
    probability = np.random.default_rng(1).lognormal(np.log(0.02), 0.9, 400)
    copula = FROM_TAU["normal"](400, 0.15)
    joint = copula.pair_cdf(probability[:, None], probability)
    np.fill_diagonal(joint, probability)
    mean, variance = probability.mean(), joint.sum() - probability.sum() ** 2
    exact = mean * (1 - mean) * 400**2 / variance
    assert diversity_score(copula, probability) == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("family", FROM_TAU)
def test_the_matched_copula_has_that_score_in_simulation(family):
    probability = np.tile([0.05, 0.2], 15)
    copula = match_diversity_score(FROM_TAU[family](30, 0.0), probability, 8.0)
    latent = copula.sample_latent(np.random.default_rng(1), 20_000)
    squares = ((latent < copula.latent_quantile(probability)).sum(axis=1) - probability.sum()) ** 2
    variance = 0.125 * 0.875 * 30**2 / 8.0
    assert abs(squares.mean() - variance) < 4 * squares.std() / np.sqrt(len(squares))


def test_the_score_of_independent_names_is_matched_by_no_dependence():
    assert match_diversity_score(FROM_TAU["normal"](100, 0.0), EQUAL, 100).dependence < 1e-9


@pytest.mark.parametrize("score", [1.0, 101.0])
def test_a_score_out_of_reach_is_refused_with_the_range(score):
    with pytest.raises(InputError, match=r"normal copula.*from 1\.0.* to 100\."):
        match_diversity_score(FROM_TAU["normal"](100, 0.0), EQUAL, score)
