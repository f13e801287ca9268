"""Maturities, amortisation and random losses, against plain loops and quadrature."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import integrate, stats

from cdsim.events import DefaultTimes
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio
from cdsim.valuation.default_basis import DefaultBasis, ObligorTotals
from cdsim.valuation.expected_loss import expected_losses
from cdsim.valuation.positions import Positions

NAMES = tuple("ABCD")


def random_positions(seed, size):
    rng = np.random.default_rng(seed)
    maturity = np.where(
        rng.random(size) < 0.3, rng.choice([0, 1, np.inf], size), 6 * rng.random(size)
    )
    return Positions(
        NAMES,
        tuple(map(str, range(size))),
        rng.integers(3, size=size),
        rng.normal(1, 2, size),
        rng.random(size),
        maturity=maturity,
        amortises=rng.random(size) < 0.5,
    )


def plain_loss(held, position, time):
    maturity = held.maturity[position]
    if time > maturity or maturity == 0:
        return 0.0
    left = 1 - time / maturity if held.amortises[position] else 1.0
    return held.notional[position] * (1 - held.recovery[position]) * left


@pytest.mark.parametrize("seed", range(5))
def test_both_valuations_are_the_plain_sum_over_positions(seed):
    held, rng = random_positions(seed, 3 + 9 * seed), np.random.default_rng(seed)
    times = np.where(rng.random((40, 4)) < 0.2, 1.0, 8 * rng.random((40, 4)))
    defaults = DefaultTimes.from_dense(times, 5.0)
    expected = [
        sum(plain_loss(held, each, time) for each in np.flatnonzero(held.obligor == name))
        for name, time in zip(defaults.name, defaults.time, strict=True)
    ]
    totals = ObligorTotals(held).losses(defaults, rng)
    np.testing.assert_allclose(totals.loss, expected, atol=1e-12)
    by_position = DefaultBasis(held).losses(defaults, rng)
    np.testing.assert_allclose(by_position.by_path(), totals.by_path(), atol=1e-12)


def test_an_obligors_rows_share_ranks_that_no_other_name_changes():
    held = Positions(
        NAMES, tuple("abcde"), np.array([0, 0, 1, 1, 2]), np.ones(5), np.array([0.3, 0.6, 0, 0, 0]),
        recovery_sd=np.array([0.2, 0.1, 0, 0, 0]), exponential_exposure=np.arange(5) > 1,
    )  # fmt: skip

    def drawn(valuation, names):
        defaults = DefaultTimes.from_dense(np.ones((2000, names)), 1.0)
        return valuation.losses(defaults, np.random.default_rng(0)).loss.reshape(2000, -1)

    loss = drawn(DefaultBasis(held), 3)
    ranks = [
        stats.beta.cdf(1 - loss[:, 0], 1.275, 2.975),
        stats.beta.cdf(1 - loss[:, 1], 13.8, 9.2),
    ]
    ranks += list(stats.expon.cdf(loss[:, 2:].T))
    np.testing.assert_allclose(ranks[0], ranks[1], atol=1e-9)
    np.testing.assert_array_equal(ranks[2], ranks[3])
    assert min(stats.kstest(each, "uniform").pvalue for each in ranks) > 1e-4
    assert np.abs(np.corrcoef(ranks[::2]) - np.eye(3)).max() < 4 / np.sqrt(2000)
    np.testing.assert_allclose(drawn(ObligorTotals(held), 3)[:, 0], loss[:, :2].sum(axis=1))
    alone = held.take(np.array([4]), ("C",), np.array([0]))
    np.testing.assert_array_equal(drawn(DefaultBasis(alone), 1)[:, 0], loss[:, 4])


@dataclass(frozen=True)
class Marginals:
    portfolio: Portfolio
    exact_survival: object


CURVES = CreditCurves(
    np.array([0.7, 2, 9]), np.array([[0.1, 0.5, 0.02], [0] * 3, [1e-7] * 3, [3] * 3])
)
SCALES = np.array([[4.0], [30], [1], [2]])


@pytest.mark.parametrize("size", [8, 120])
@pytest.mark.parametrize(
    ("survival", "tolerance"),
    [(CURVES.survival, 1e-9), (lambda t: np.exp(-((np.atleast_1d(t) / SCALES) ** 1.5)), 2e-6)],
)
def test_expected_losses_are_the_integral_over_default_times(size, survival, tolerance):
    held, times = random_positions(1, size), [3.0, 0.0, 0.5]
    found = expected_losses(Marginals(Portfolio.of(NAMES, CURVES), survival), held, times)
    for position in range(8):
        maturity, name = held.maturity[position], held.obligor[position]

        def probability(time, name=name):
            return 1 - survival(np.array([time]))[name, 0]

        for time, value in zip(times, found[position], strict=True):
            end = min(time, maturity)
            expected = plain_loss(held, position, end) * probability(end)
            if held.amortises[position] and end:
                area = integrate.quad(probability, 0, end, points=[0.7, 2], epsabs=1e-13)[0]
                expected += held.loss_given_default[position] * area / maturity
            scale = abs(held.loss_given_default[position]) * probability(3.0)
            assert abs(value - expected) <= tolerance * scale + 1e-13


def test_a_model_without_a_formula_has_no_exact_loss():
    model = Marginals(Portfolio.of(NAMES, CURVES), CURVES.survival)
    assert (
        expected_losses(replace(model, exact_survival=lambda _: None), random_positions(0, 5), 1)
        is None
    )
