from dataclasses import replace

import numpy as np
import pytest

from cdsim.errors import CdsimWarning
from cdsim.estimate import Estimate
from cdsim.market.portfolio import Portfolio
from cdsim.numerics.moments import Moments
from cdsim.parallel import Workers
from cdsim.pricing.engines.monte_carlo import price_by_monte_carlo
from tests.pricing.desk import (
    SLOPED,
    contract,
    copula,
    every_instrument,
    exact,
    mixed_book,
    scenarios,
    tranche,
)


def test_merged_moments_give_the_textbook_error_of_a_ratio():
    rng = np.random.default_rng(1)
    values, weight = rng.gamma(2, size=(2, 1000)) + rng.random(1000), rng.uniform(0.5, 1.5, 1000)
    moments = Moments.of(values[:, :300], weight[:300]) + Moments.of(values[:, 300:], weight[300:])
    found = moments.estimates(lambda mean: {"ratio": mean[0] / mean[1]})["ratio"]
    top, bottom = values * weight
    ratio = top.mean() / bottom.mean()
    assert found.value == pytest.approx(ratio)
    error = np.std(top - ratio * bottom, ddof=1) / np.sqrt(1000) / bottom.mean()
    assert found.std_error == pytest.approx(error, rel=1e-6)


@pytest.mark.parametrize("tilted", [False, True])
def test_intervals_cover_the_exact_price_over_200_seeds(tilted):
    book = Portfolio.of(50, 0.01)
    model, layer = copula(book, correlation=0.3), tranche(book, 0.07, 0.15, coupon_bp=100)
    truth = exact(model, layer, SLOPED)
    model = model.tilted(5.0, 0.99) if tilted else model
    covered = dict.fromkeys(truth, 0)
    for seed in range(200):
        (price,) = price_by_monte_carlo(model, [layer], SLOPED, scenarios(2000, seed))
        for key, figure in price.figures.items():
            covered[key] += abs(figure.value - truth[key]) <= 1.96 * figure.std_error
    assert all(180 <= count < 200 for count in covered.values()), covered


def test_a_tranche_that_no_path_reached_has_a_bound_and_no_error():
    book = Portfolio.of(100, 0.01)
    model, senior = copula(book, correlation=0.1), tranche(book, 0.3, 1)
    with pytest.warns(CdsimWarning, match="None of 1,000 paths reached"):
        (price,) = price_by_monte_carlo(model, [senior], SLOPED, scenarios(1000))
    assert np.isnan(price.figures["protection_leg"].std_error)
    largest = 30 * np.exp(0.013)
    assert price.upper_bounds["protection_leg"] == pytest.approx((1 - 0.05**0.001) * largest)
    assert 0 < exact(model, senior, SLOPED)["par_spread_bp"] < price.upper_bounds["par_spread_bp"]


def test_the_bound_on_a_spread_allows_for_a_premium_that_the_seller_stops():
    book = Portfolio.of(2, [1e-7, 2.0])
    swap = contract(book, "cds", reference="name_1", seller="name_2")
    (price,) = price_by_monte_carlo(copula(book, correlation=0), [swap], SLOPED, scenarios(1000))
    bounds, annuity = price.upper_bounds, price.figures["risky_annuity"].value
    assert bounds["par_spread_bp"] > 1e4 * bounds["protection_leg"] / annuity


def test_a_tranche_that_no_loss_can_reach_is_exactly_zero():
    book = Portfolio.of(10, 0.5)
    job = copula(book, correlation=0.5), [tranche(book, 0.6, 1)], SLOPED, scenarios(1000)
    assert price_by_monte_carlo(*job)[0].figures["protection_leg"] == Estimate(0.0, 0.0)


def test_target_error_stops_early_or_warns():
    book = Portfolio.of(20, 0.02)
    job = copula(book, correlation=0.3), [tranche(book, 0.1, 0.2)], SLOPED
    (price,) = price_by_monte_carlo(*job, scenarios(10**7), target_error=0.008)
    spread = price.figures["par_spread_bp"]
    assert 0.004 < spread.std_error / spread.value <= 0.008
    with pytest.warns(CdsimWarning, match="missed the target error"):
        price_by_monte_carlo(*job, scenarios(1000), target_error=0.008)


def test_prices_do_not_depend_on_the_workers():
    book = mixed_book()
    job = copula(book, correlation=0.3), every_instrument(book), SLOPED
    alone = price_by_monte_carlo(*job, scenarios(20_000))
    shared = price_by_monte_carlo(*job, replace(scenarios(20_000), workers=Workers(2)))
    assert [each.figures for each in alone] == [each.figures for each in shared]
