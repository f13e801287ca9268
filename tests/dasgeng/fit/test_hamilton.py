from itertools import pairwise, product

import numpy as np
import pytest
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

from cdsim.dasgeng.fit.hamilton import infer_regimes
from cdsim.distributions.normal import Normal

STAY = np.array([0.9, 0.7])


def test_the_kernel_matches_a_sum_over_every_path_of_regimes():
    log_density = np.random.default_rng(1).normal(size=(2, 7))
    transition = np.array([[0.9, 0.1], [0.3, 0.7]])
    smoothed, moves = np.zeros((2, 7)), np.zeros((2, 2))
    for path in product([0, 1], repeat=7):
        weight = [0.75, 0.25][path[0]] * np.exp(log_density[path, range(7)].sum())
        weight *= transition[path[:-1], path[1:]].prod()
        smoothed[path, range(7)] += weight
        for move in pairwise(path):
            moves[move] += weight
    total = smoothed[:, 0].sum()
    inference = infer_regimes(log_density, STAY)
    assert inference.log_likelihood == pytest.approx(np.log(total))
    np.testing.assert_allclose(inference.smoothed, smoothed / total)
    np.testing.assert_allclose(inference.moves, moves / total)


def test_the_filter_matches_statsmodels():
    series = np.random.default_rng(2).normal(size=100)
    peer = MarkovRegression(series, 2, switching_variance=True).filter([0.9, 0.3, 0, 1, 1, 4])
    log_density = Normal(np.array([0, 1]), np.array([1, 2])).log_density(series[:, None]).T
    inference = infer_regimes(log_density, STAY)
    assert inference.log_likelihood == pytest.approx(peer.llf)
    np.testing.assert_allclose(inference.filtered.T, peer.filtered_marginal_probabilities)


def test_densities_that_would_underflow_are_handled():
    inference = infer_regimes(np.array([[-5000.0, -1], [-1250, -9000]]), STAY)
    assert inference.log_likelihood == pytest.approx(-1251 + np.log(0.25 * 0.3))
    np.testing.assert_allclose(inference.smoothed, [[0, 1], [1, 0]])
