"""Amortisation and forward starts, in both engines, their sensitivities and implied correlation."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from pydantic import ValidationError

from cdsim.errors import InputError
from cdsim.market.portfolio import Portfolio
from cdsim.models.abilities import with_portfolio
from cdsim.pricing.implied_correlation import CorrelationSolver, Quote
from cdsim.pricing.market_data import MarketData
from cdsim.pricing.sensitivities.bumps import Bumps, with_wider_spreads
from cdsim.pricing.sensitivities.monte_carlo import monte_carlo_sensitivities
from cdsim.pricing.sensitivities.semi_analytic import semi_analytic_sensitivities
from tests.pricing.desk import (
    SLOPED,
    agrees,
    chunk_of,
    contract,
    copula,
    exact,
    mixed_book,
    scenarios,
    simulated,
    tranche,
)

amortising = partial(tranche, amortise_recoveries=True)
BOOKS = {
    "unequal": mixed_book(),
    "no common unit": replace(mixed_book(), notional=np.sqrt(np.arange(2.0, 10))),
    "random": replace(mixed_book(), recovery_sd=np.full(8, 0.2)),
}


@pytest.mark.parametrize("start", [0, 1.3])
@pytest.mark.parametrize("book", BOOKS.values(), ids=BOOKS)
def test_the_whole_structure_with_amortisation_is_the_index(book, start):
    model = copula(book, correlation=0.4)
    index, whole = contract(book, "index", start=start), amortising(book, 0, 1, start=start)
    expected = exact(model, index, SLOPED)
    assert exact(model, whole, SLOPED) == pytest.approx(expected, rel=1e-5)
    drawn = [simulated(model, each, SLOPED, 2000) for each in (index, whole)]
    for key in expected:
        assert drawn[1][key].value == pytest.approx(drawn[0][key].value, rel=1e-12)


@pytest.mark.parametrize("start", [0, 1.3])
@pytest.mark.parametrize("book", BOOKS.values(), ids=BOOKS)
def test_the_engines_agree_on_a_tranche_that_both_ends_reach(book, start):
    model, layer = copula(book, correlation=0.5), amortising(book, 0.3, 0.85, start=start)
    drawn = simulated(model, layer, SLOPED, 50_000)
    assert all(agrees(drawn[key], value) for key, value in exact(model, layer, SLOPED).items())


def test_a_forward_swap_on_a_flat_hazard_has_its_closed_form():
    book = Portfolio.of(1, 0.07)
    model, figures = copula(book, correlation=0.2), []
    for kind, terms in [("cds", {"reference": "name_1"}), ("nth_to_default", {"rank": 1})]:
        figures.append(exact(model, contract(book, kind, start=2.1, **terms)))
    defaults = np.exp(-0.07 * 2.1) - np.exp(-0.07 * 5)
    for each in figures:
        assert each["protection_leg"] == pytest.approx(0.6 * defaults, rel=1e-6)
        assert each["risky_annuity"] == pytest.approx(defaults / 0.07, rel=1e-6)


def test_a_default_before_the_start_or_on_it_costs_a_tranche_nothing():
    book = Portfolio.of(10)
    chunk = chunk_of(book, [[(0, 0.5), (1, 2.0)], [(0, 0.5), (1, 3.0)]])
    assert tranche(book, 0, 0.1, start=2).path_legs(chunk).ravel() == pytest.approx(
        [0, 0.6, 0, 1.2]
    )
    senior = amortising(book, 0.5, 1, start=2).path_legs(chunk)
    assert senior.ravel() == pytest.approx([0, 0, 2 * 3, 3 + 0.4 * 2])


def _forward_instruments(book):
    return [
        amortising(book, 0.1, 0.9, id="spot", coupon_bp=500),
        amortising(book, 0.1, 0.7, id="forward", start=1.3, coupon_bp=500),
        contract(book, "nth_to_default", rank=3, start=1.3, coupon_bp=500),
    ]


def test_each_names_sensitivities_are_those_of_repricing_and_of_simulation():
    book = Portfolio.of(4, [0.1, 0.2, 0.15, 0.3], [1, 2, 3, 1.5], [0.4, 0.7, 0.8, 0.6])
    model, instruments = copula(book, correlation=0.3), _forward_instruments(book)
    job = partial(with_portfolio, model), MarketData(book, SLOPED), instruments
    bumps = Bumps(np.array([1]), spread=0.01)
    found, drawn = (
        {(each.instrument, each.risk): each.value_change for each in rows if each.name}
        for rows in (
            semi_analytic_sensitivities(*job, bumps),
            monte_carlo_sensitivities(*job, bumps, scenarios(20_000)),
        )
    )
    wider = with_portfolio(model, with_wider_spreads(book, 0.01, 1))
    for each in instruments:
        change = exact(wider, each, SLOPED)["upfront"] - exact(model, each, SLOPED)["upfront"]
        assert found[each.id, "spread"].value == pytest.approx(change, rel=1e-3)
    assert len(found) == 6
    assert all(agrees(drawn[key], figure.value) for key, figure in found.items())


@pytest.mark.filterwarnings("ignore:.*more than one")
def test_quotes_under_the_conventions_imply_the_correlation_that_made_them():
    book = Portfolio.of(10, 0.05)
    model = copula(book, correlation=0.35)
    layers = [amortising(book, *ends, start=1) for ends in [(0, 0.1), (0.1, 0.3)]]
    quotes = [Quote(each, exact(model, each, SLOPED)["par_spread_bp"] / 1e4) for each in layers]
    for implied in CorrelationSolver(model, SLOPED).imply(quotes):
        assert implied.base.correlations == pytest.approx([0.35], abs=1e-4)


def test_what_cannot_be_priced_is_refused():
    book = replace(Portfolio.of(2, 0.02), exponential_exposure=np.array([True, False]))
    with pytest.raises(InputError, match="exposure: exponential"):
        amortising(book, 0, 1)
    with pytest.raises(ValidationError, match=r"start \(5\) must be before maturity"):
        contract(book, "index", start=5)
