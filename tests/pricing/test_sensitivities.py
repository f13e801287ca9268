from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from cdsim.errors import CdsimWarning
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio
from cdsim.pricing.engines.semi_analytic import price_semi_analytically
from cdsim.pricing.market_data import MarketData
from cdsim.pricing.sensitivities.bumps import Bumps
from cdsim.pricing.sensitivities.monte_carlo import monte_carlo_sensitivities
from cdsim.pricing.sensitivities.semi_analytic import semi_analytic_sensitivities
from tests.pricing.desk import (
    NO_INTEREST,
    SLOPED,
    agrees,
    contract,
    copula,
    every_instrument,
    mixed_book,
    model_of,
    scenarios,
    tranche,
)

BOOK = mixed_book()
NORMAL = partial(copula, correlation=0.3)
BUMPS = Bumps(np.arange(8), spread=0.005, correlation=0.05, recovery=0.05, rate=0.001)


def by_key(found):
    return {(each.instrument, each.risk, each.name): each for each in found}


@pytest.fixture(scope="module")
def analytic():
    market = MarketData(BOOK, SLOPED)
    return by_key(semi_analytic_sensitivities(NORMAL, market, every_instrument(BOOK), BUMPS))


def with_hazards(book, hazards):
    return replace(book, curves=CreditCurves(book.curves.nodes, hazards))


def repriced(model, discount=SLOPED):
    """The change in each instrument's value from the base market, by two whole pricings."""
    instruments = every_instrument(BOOK)
    before = price_semi_analytically(NORMAL(BOOK), instruments, SLOPED)
    for first, second in zip(
        before, price_semi_analytically(model, instruments, discount), strict=True
    ):
        change = {key: second.figures[key].value - old.value for key, old in first.figures.items()}
        if "price" not in change:
            coupon = first.instrument.coupon or first.figures["par_spread_bp"].value / 1e4
            change["price"] = change["protection_leg"] - coupon * change["risky_annuity"]
        yield first.instrument.id, change["price"]


SEVERITY = 1 - BOOK.recovery[:, None]
RISE = 0.005 / SEVERITY
RECOVERING = replace(BOOK, recovery=BOOK.recovery + 0.05)


@pytest.mark.parametrize(
    ("risk", "name", "book", "correlation", "rate"),
    [
        ("spread", None, with_hazards(BOOK, BOOK.curves.hazards + RISE), 0.3, 0),
        (
            "spread",
            "name_2",
            with_hazards(BOOK, BOOK.curves.hazards + RISE * np.eye(8)[:, [1]]),
            0.3,
            0,
        ),
        (
            "spread",
            "name_4",
            with_hazards(BOOK, BOOK.curves.hazards + RISE * np.eye(8)[:, [3]]),
            0.3,
            0,
        ),
        ("recovery", None, RECOVERING, 0.3, 0),
        (
            "recovery_at_fixed_spreads",
            None,
            with_hazards(RECOVERING, BOOK.curves.hazards * SEVERITY / (SEVERITY - 0.05)),
            0.3,
            0,
        ),
        ("correlation", None, BOOK, 0.35, 0),
        ("rate", None, BOOK, 0.3, 0.001),
    ],
)
def test_semi_analytic_equals_full_repricing(analytic, risk, name, book, correlation, rate):
    for instrument, change in repriced(copula(book, correlation=correlation), SLOPED.shifted(rate)):
        found = analytic.get((instrument, risk, name))
        value = found.value_change.value if found else 0.0
        assert value == pytest.approx(change, rel=1e-4, abs=1e-7), instrument


def test_jump_to_default_is_the_loss_plus_a_repricing_without_the_name(analytic):
    rest = Portfolio.of(7, BOOK.curves.take(np.arange(1, 8)), BOOK.notional[1:], BOOK.recovery[1:])
    loss, (low, high) = BOOK.loss_given_default[0], tranche(BOOK, 0.1, 0.25).layer(BOOK)
    left = np.array([max(low - loss, 0), high - loss]) / rest.total_notional
    before, after = (
        price_semi_analytically(NORMAL(book), [tranche(book, *ends, frequency=2)], SLOPED)[
            0
        ].figures
        for book, ends in [(BOOK, (0.1, 0.25)), (rest, left.tolist())]
    )
    premium = before["par_spread_bp"].value / 1e4 * after["risky_annuity"].value
    expected = max(loss - low, 0) + after["protection_leg"].value - premium
    found = analytic["0.1-0.25", "jump_to_default", "name_1"].value_change.value
    assert found == pytest.approx(expected, rel=1e-5)
    assert analytic["risky", "jump_to_default", "name_1"].value_change.value == pytest.approx(loss)
    first = analytic["first", "jump_to_default", "name_3"].value_change.value
    assert first == pytest.approx(BOOK.loss_given_default[2])


def test_equal_basket_names_move_it_as_a_repricing_does():
    book = Portfolio.of(4, [0.02, 0.03, 0.05, 0.08])
    basket = [contract(book, "nth_to_default", rank=2, coupon_bp=100)]
    bumps = replace(BUMPS, rows=np.array([0]))
    found = by_key(semi_analytic_sensitivities(NORMAL, MarketData(book, SLOPED), basket, bumps))
    wider = Portfolio.of(4, [0.02 + 0.005 / 0.6, 0.03, 0.05, 0.08])
    before, after = (
        price_semi_analytically(NORMAL(each), basket, SLOPED)[0].figures["upfront"].value
        for each in (book, wider)
    )
    change = found["nth_to_default", "spread", "name_1"].value_change.value
    assert change == pytest.approx(after - before, rel=1e-5)


def test_shared_random_numbers_agree_with_semi_analytic(analytic):
    job = NORMAL, MarketData(BOOK, SLOPED), every_instrument(BOOK), BUMPS
    drawn = by_key(monte_carlo_sensitivities(*job, scenarios(30_000)))
    assert drawn.keys() == analytic.keys()
    for key, each in drawn.items():
        found, expected = each.value_change, analytic[key].value_change.value
        if not np.isnan(found.std_error):
            assert agrees(found, expected) or found.value == pytest.approx(expected, abs=1e-6), key
    pool = drawn["0-0.1", "spread", None].value_change
    assert pool.std_error < 0.03 * pool.value


def test_a_move_too_small_for_the_paths_is_flagged():
    job = NORMAL, MarketData(BOOK, SLOPED), [contract(BOOK, "index")], Bumps(np.arange(1))
    with pytest.warns(CdsimWarning, match="only about 0.62 defaults"):
        monte_carlo_sensitivities(*job, scenarios(1000))


def test_random_recoveries_share_their_draws():
    book = replace(Portfolio.of(5, 0.05), recovery_sd=np.full(5, 0.3))
    job = NORMAL, MarketData(book, SLOPED), [contract(book, "index")], Bumps(np.arange(0))
    expected = by_key(semi_analytic_sensitivities(*job))["index", "recovery", None].value_change
    drawn = by_key(monte_carlo_sensitivities(*job, scenarios(20_000)))["index", "recovery", None]
    assert agrees(drawn.value_change, expected.value)
    assert drawn.value_change.std_error < 0.02 * abs(expected.value)


def test_under_contagion_one_names_spread_moves_anothers_swap():
    book = Portfolio.of(["A", "B"], [0.1, 0.02], recovery=0)
    links = [{"primary": "A", "secondary": "B", "increase": 0.3}]
    model_for = partial(model_of, kind="jarrow_yu", links=links)
    swap = [contract(book, "cds", reference="B", coupon_bp=0)]
    job = model_for, MarketData(book, NO_INTEREST), swap, Bumps(np.arange(2), spread=0.02)
    with pytest.warns(CdsimWarning, match="no correlation sensitivity"):
        found = by_key(monte_carlo_sensitivities(*job, scenarios(40_000)))

    def survival(a):
        return np.exp(-0.1) * (0.3 * np.exp(-5 * a) - a * np.exp(-1.5)) / (0.3 - a)

    assert agrees(found["cds", "spread", "A"].value_change, survival(0.1) - survival(0.12))
