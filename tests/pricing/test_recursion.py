from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cdsim.market.portfolio import Portfolio
from cdsim.pricing.lattice import LossLattice


def plain_distribution(lattice, probability):
    distribution = np.ones(1)
    for name, chance in enumerate(probability):
        own = slice(*lattice.offsets[name : name + 2])
        law = chance * np.bincount(lattice.steps[own], lattice.masses[own], lattice.size)
        law[0] += 1 - chance
        distribution = np.convolve(distribution, law)[: lattice.size]
    return distribution


@given(st.integers(0, 10**6), st.integers(1, 12), st.integers(1, 60))
def test_kernels_equal_plain_convolution(seed, names, size):
    rng = np.random.default_rng(seed)
    book = Portfolio.of(names, 0.02, rng.uniform(0.1, 3, names), rng.choice([0.3, 0.6], names))
    book = replace(book, recovery_sd=rng.choice([0, 0.2], names))
    lattice = LossLattice.approximate(book, rng.uniform(0.2, 8), size)
    probability = rng.choice([0, 1e-30, 1e-9, 0.2, 0.7, 1], (names, 3))
    payoff = rng.normal(size=size)
    distributions, slopes = lattice.distributions(probability), lattice.slopes(probability, payoff)
    for node, chances in enumerate(probability.T):
        assert distributions[node] == pytest.approx(plain_distribution(lattice, chances), abs=1e-14)
        for name in range(names):
            ends = [np.where(np.arange(names) == name, end, chances) for end in (1, 0)]
            gain = plain_distribution(lattice, ends[0]) - plain_distribution(lattice, ends[1])
            assert slopes[name, node] == pytest.approx(gain @ payoff, abs=1e-13)


def test_a_large_equal_pool_is_binomial():
    lattice = LossLattice.exact(Portfolio.of(5000, 0.02, recovery=0), reach=3000)
    found = lattice.distributions(np.full((5000, 1), 0.5))[0]
    assert found == pytest.approx(stats.binom.pmf(np.arange(3000), 5000, 0.5), abs=1e-13)


def test_a_common_unit_is_found_where_there_is_one():
    book = Portfolio.of(3, 0.02, [1e6, 2e6, 1e6], [0.4, 0.4, 0.25])
    assert LossLattice.exact(book, 2e6).unit == pytest.approx(150_000)
    assert LossLattice.exact(Portfolio.of(2, 0.02, [1, np.pi]), 2.0) is None


@pytest.mark.parametrize("exponential", [False, True])
@pytest.mark.parametrize("sd", [0.0, 0.25])
def test_a_discretised_loss_keeps_its_mean_and_nearly_its_variance(sd, exponential):
    book = Portfolio.of(1, 0.02, notional=1.7, recovery=0.4)
    book = replace(book, recovery_sd=np.array([sd]), exponential_exposure=np.array([exponential]))
    lattice = LossLattice.approximate(book, reach=40.0, size=4000)
    loss = lattice.steps * lattice.unit
    square = 1.7**2 * (0.36 + sd**2) * (2 if exponential else 1)
    assert lattice.masses @ loss == pytest.approx(1.02, rel=1e-6)
    assert lattice.masses @ loss**2 == pytest.approx(square, abs=lattice.unit**2 / 4)
