"""Capital: the errors of the simulated figures, and the closed forms that stand beside them."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from scipy.special import ndtr, ndtri

from cdsim.risk.distribution import SimulatedDistribution
from cdsim.risk.irb import RiskWeights
from cdsim.risk.large_pool import large_pool, step_ends
from cdsim.valuation.positions import Positions

FACTOR = np.linspace(-8, 8, 1601)
WEIGHT = stats.norm.pdf(FACTOR) / stats.norm.pdf(FACTOR).sum()


def held(notional, obligor=None, recovery=0.0, **terms):
    size = len(notional)
    obligor = np.arange(size) if obligor is None else np.array(obligor)
    names, ids = (tuple(map(str, range(count))) for count in (obligor.max() + 1, size))
    terms = {key: np.broadcast_to(value, size).copy() for key, value in terms.items()}
    return Positions(
        names, ids, obligor, np.array(notional, float), np.full(size, recovery), **terms
    )


def pool(positions, pd, correlation, level):
    ends, obligors = step_ends(positions, 1.0), len(positions.obligors)
    probability = 1 - (1 - np.broadcast_to(pd, obligors)[:, None]) ** ends
    found = large_pool(positions, ends, probability, np.full(obligors, correlation**0.5), [level])
    return found.var[0], found.adjustment[0]


def stressed(pd, correlation, factor):
    return ndtr((ndtri(pd) + correlation**0.5 * factor) / (1 - correlation) ** 0.5)


@pytest.mark.parametrize("stretch", [1.0, 2.5], ids=["plain", "importance"])
def test_the_errors_of_the_deviation_and_of_capital_are_their_scatter(stretch):
    rng, found = np.random.default_rng(0), []
    for _ in range(300):
        losses = rng.exponential(stretch, 2000)
        paths = SimulatedDistribution.of(losses, stretch * np.exp(losses / stretch - losses))
        estimates = paths.standard_deviation(), paths.economic_capital(0.8)
        found.append([(each.value, each.std_error) for each in estimates])
    values, errors = np.transpose(found)
    exact = np.array([1, -np.log(0.2) - 1])
    assert (abs(values.mean(axis=1) - exact) < 4 * values.std(axis=1) / 300**0.5).all()
    assert (np.mean(abs(values - exact[:, None]) < 1.96 * errors, axis=1) > 0.9).all()
    # VaR's error takes the longer arm of an interval, so capital's errs on the high side.
    assert (errors.mean(axis=1) < [1.15, 1.4] * values.std(axis=1)).all()


def test_a_loss_that_never_varies_has_no_deviation():
    assert SimulatedDistribution.of(np.full(9, 0.1)).standard_deviation().value == 0


def test_the_weights_are_those_of_annex_5():
    pd = np.array([0.0, 0.0003, 0.001, 0.01, 0.05, 0.2])
    weights = RiskWeights.of(held([100] * 6, recovery=0.55), pd)
    published = [0.1444, 0.1444, 0.2965, 0.9232, 1.4986, 2.3823]
    assert weights.risk_weight == pytest.approx(published, abs=6e-5)
    assert weights.capital == pytest.approx(8 * sum(published), rel=1e-4)


def test_maturities_are_held_between_one_and_five_years_and_shorts_have_no_weight():
    book = held([1, 1, 1, 1, -1], [0] * 5, maturity=[0.2, 1, 5, 30, 3])
    weights = RiskWeights.of(book, np.array([0.01]))
    assert weights.maturity.tolist() == [1, 1, 5, 5, 3]
    unexpected = stressed(0.01, weights.correlation[0], ndtri(0.999)) - 0.01
    assert weights.rwa[[0, 1, 4]] == pytest.approx([12.5 * unexpected] * 2 + [0])


def test_the_adjusted_var_approaches_that_of_a_finite_pool():
    """Exponential exposures make the loss continuous: given k defaults it is a gamma variable."""
    misses = []
    for names in 100, 400, 1600:
        counts = np.arange(1, names + 1)
        mass = stats.binom.pmf(counts[:, None], names, stressed(0.02, 0.2, FACTOR[::4]))
        mass = mass @ WEIGHT[::4] / WEIGHT[::4].sum()
        exact = optimize.brentq(
            lambda x, k=counts, p=mass: stats.gamma.sf(x, k) @ p - 0.001, 1, names
        )
        var, adjustment = pool(held([1] * names, exponential_exposure=True), 0.02, 0.2, 0.999)
        assert var == pytest.approx(names * stressed(0.02, 0.2, ndtri(0.999)))
        misses.append(abs((exact - var) / adjustment - 1))
    # What is left is of the next order in 1 / names.
    assert misses[0] < 0.1
    assert misses[1] < misses[0] / 3
    assert misses[2] < misses[1] / 3


def test_the_adjusted_var_is_within_a_default_of_the_binomial_mixtures():
    beyond = stats.binom.sf(np.arange(501)[:, None], 500, stressed(0.02, 0.1, FACTOR)) @ WEIGHT
    exact, (var, adjustment) = (beyond > 0.001).sum(), pool(held([1] * 500), 0.02, 0.1, 0.999)
    assert abs(var + adjustment - exact) < 0.6 < exact - var - 1


def test_an_obligors_positions_are_as_lumpy_as_their_net():
    split = held([3, 2, -1] * 50, np.repeat(np.arange(50), 3))
    assert pool(split, 0.02, 0.2, 0.99) == pytest.approx(pool(held([4] * 50), 0.02, 0.2, 0.99))


@pytest.mark.parametrize("loans", [3, 200])
def test_the_large_pool_var_follows_maturities_and_amortisation(loans):
    maturity, amortises = np.linspace(0.31, 2, loans), np.arange(loans) % 2 == 0

    def by(time):
        return stressed(1 - 0.98**time, 0.2, ndtri(0.999))

    exact = sum(
        by(end) - linear * (end * by(end) - integrate.quad(by, 0, end)[0]) / term
        for term, end, linear in zip(maturity, np.minimum(maturity, 1), amortises, strict=True)
    )
    book = held([1] * loans, maturity=maturity, amortises=amortises)
    assert pool(book, 0.02, 0.2, 0.999)[0] == pytest.approx(exact, rel=2e-3)


def test_what_has_no_closed_form_is_left_out():
    assert np.isnan(pool(held([-1] * 5), 0.02, 0.2, 0.99)).all()
    var, adjustment = pool(held([1] * 5), 0.02, 0.0, 0.99)
    assert var == pytest.approx(0.1)
    assert np.isnan(adjustment)
