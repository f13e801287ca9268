import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special, stats

from cdsim.errors import InputError
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.portfolio import Portfolio
from cdsim.pricing.engines.monte_carlo import price_by_monte_carlo
from cdsim.pricing.engines.semi_analytic import price_semi_analytically
from tests.pricing.desk import (
    NO_INTEREST,
    SLOPED,
    agrees,
    contract,
    copula,
    every_instrument,
    exact,
    mixed_book,
    model_of,
    scenarios,
    tranche,
)


def assert_engines_agree(model, instruments):
    quadrature = price_semi_analytically(model, instruments, SLOPED)
    monte_carlo = price_by_monte_carlo(model, instruments, SLOPED, scenarios(100_000))
    for first, second in zip(quadrature, monte_carlo, strict=True):
        assert first.discretisation_error < 1e-3, first.instrument.id
        for key, figure in first.figures.items():
            assert agrees(second.figures[key], figure.value), (first.instrument.id, key)


@pytest.mark.parametrize(
    "parameters",
    [
        {"family": "normal", "correlation": 0.4},
        {"family": "normal", "correlation": 0.999},
        {"family": "student_t", "correlation": 0.3, "dof": 4},
        {"family": "double_t", "correlation": 0.3, "dof": 4},
        {"family": "clayton", "tau": 0.3},
        {"family": "gumbel", "tau": 0.3},
        {"family": "frank", "tau": 0.3},
        {"family": "clayton", "tau": 0.3, "survival": True},
        {"family": "gumbel", "tau": 0.3, "survival": True},
    ],
    ids=lambda parameters: "-".join(map(str, parameters.values())),
)
def test_engines_agree(parameters):
    book = mixed_book()
    assert_engines_agree(copula(book, **parameters), every_instrument(book))


def test_engines_agree_on_random_recoveries_and_exposures():
    book = mixed_book(6)
    random = {"recovery_sd": np.tile([0.3, 0.0], 3), "exponential_exposure": np.arange(6) < 2}
    book = replace(book, **random)
    layers = [tranche(book, 0, 0.1), tranche(book, 0.1, 0.4), tranche(book, 0.4, 1)]
    basket = contract(book, "nth_to_default", rank=2)
    assert_engines_agree(copula(book, correlation=0.4), [*layers, basket])


@pytest.mark.parametrize(
    ("family", "spreads"),
    [({}, [440, 139, 53, 21]), ({"family": "double_t", "dof": 5}, [455, 116, 44, 22])],
)
def test_hull_and_white_baskets(family, spreads):
    """Hull and White (2004): ten names of hazard 1%, correlation 0.3, rounded to 1 bp."""
    book = Portfolio.of(10, 0.01)
    baskets = [contract(book, "nth_to_default", rank=rank) for rank in (1, 2, 3, 4)]
    model = copula(book, correlation=0.3, **family)
    prices = price_semi_analytically(model, baskets, DiscountCurve.flat(0.05))
    found = [price.figures["par_spread_bp"].value for price in prices]
    assert found == pytest.approx(spreads, rel=0.01, abs=1)


@pytest.mark.parametrize("correlation", [0.0, 0.2, 0.9])
@pytest.mark.parametrize("layer", [(0, 0.05), (0.05, 0.1), (0.2, 1)])
def test_equal_names_match_a_binomial_mixture_within_the_stated_error(correlation, layer):
    book, rate, counts = Portfolio.of(100, 0.03, recovery=0.35), 0.1, np.arange(101)
    payoff = np.clip(0.65 * counts, *np.multiply(layer, 100)) - 100 * layer[0]
    factor = np.linspace(-8, 8, 401)

    def expected_loss(time):
        threshold = special.ndtri(-np.expm1(-0.03 * time))
        chance = special.ndtr((threshold - correlation**0.5 * factor) / (1 - correlation) ** 0.5)
        given = stats.binom.pmf(counts, 100, np.maximum(chance[:, None], 1e-100)) @ payoff
        return given @ stats.norm.pdf(factor) * 0.04

    def discounted(roots):
        return [2 * root * np.exp(-rate * root**2) * expected_loss(root**2) for root in roots]

    expected = np.exp(-5 * rate) * expected_loss(5)
    expected += rate * integrate.fixed_quad(discounted, 0, 5**0.5, n=30)[0]
    model, discount = copula(book, correlation=correlation), DiscountCurve.flat(rate)
    (price,) = price_semi_analytically(model, [tranche(book, *layer)], discount)
    assert price.discretisation_error < 3e-5
    tolerance = max(price.discretisation_error, 1e-8)
    assert price.figures["protection_leg"].value == pytest.approx(expected, rel=tolerance)


def test_losses_with_no_common_unit_match_enumeration():
    rng = np.random.default_rng(2)
    book = Portfolio.of(10, rng.uniform(0.02, 0.1, 10), rng.lognormal(size=10), rng.random(10))
    states = np.array(list(itertools.product([0, 1], repeat=10)))
    chance = book.curves.default_probability(5.0)
    weight = np.where(states, chance, 1 - chance).prod(axis=1)
    layer = tranche(book, 0.1, 0.2)
    low, high = layer.layer(book)
    expected = weight @ (np.clip(states @ book.loss_given_default, low, high) - low)
    (price,) = price_semi_analytically(copula(book, correlation=0), [layer], NO_INTEREST)
    assert price.discretisation_error < 1.2e-4
    assert price.figures["protection_leg"].value == pytest.approx(expected, rel=1e-4)


def test_tranches_add_up_to_the_index():
    book = mixed_book(20)
    model, points = copula(book, correlation=0.3), [0, 0.03, 0.1, 0.3, 0.9, 1]
    parts = [exact(model, tranche(book, *pair), SLOPED) for pair in itertools.pairwise(points)]
    whole = exact(model, contract(book, "index"), SLOPED)["protection_leg"]
    assert sum(part["protection_leg"] for part in parts) == pytest.approx(whole, rel=1e-6)
    assert parts[-1]["protection_leg"] == pytest.approx(0, abs=1e-12 * whole)


def test_names_that_never_default_or_never_lose_cost_nothing():
    book = Portfolio.of(3, [0.0, 0.05, 0.0], recovery=[0.4, 1.0, 0.4])
    model = copula(book, "student_t", correlation=0.3, dof=5)
    for each in (tranche(book, 0, 0.1), contract(book, "nth_to_default", rank=1)):
        assert exact(model, each)["protection_leg"] == pytest.approx(0, abs=1e-12)


def test_a_model_without_one_factor_is_refused():
    book = Portfolio.of(3, 0.02)
    model = model_of(book, kind="davis_lo", enhancement=3, mean_duration=0.5)
    with pytest.raises(InputError, match="DavisLo"):
        exact(model, contract(book, "index"))
