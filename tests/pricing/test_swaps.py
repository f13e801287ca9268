import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from cdsim.errors import InputError
from cdsim.market.curves.cds_legs import CdsSchedule, cds_legs
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.portfolio import Portfolio
from tests.pricing.desk import (
    SLOPED,
    agrees,
    chunk_of,
    contract,
    copula,
    exact,
    mixed_book,
    simulated,
    tranche,
)


@pytest.mark.parametrize(
    ("recovery", "rate", "terms", "figure", "expected"),
    [
        (0.4, 0.0, {}, "par_spread_bp", 120.00),
        (0.2, 0.0, {}, "par_spread_bp", 160.00),
        (0.4, 0.0, {"accrual_on_default": False}, "par_spread_bp", 120.30),
        (0.4, 0.03, {}, "par_spread_bp", 120.45),
        (0.4, -0.02, {}, "par_spread_bp", 119.70),
        (0.4, 0.0, {"maturity": 0.1}, "par_spread_bp", 120.00),
        (0.4, 0.0, {"maturity": 0.75}, "par_spread_bp", 120.00),
        (0.4, 0.0, {"maturity": 5.1}, "par_spread_bp", 120.00),
        (0.4, 0.0, {"coupon_bp": 100}, "upfront", 95.16),
        (0.4, 0.0, {"coupon_bp": 500}, "upfront", -1808.09),
    ],
)
def test_base_cds(recovery, rate, terms, figure, expected):
    book = Portfolio.of(["A"], 0.02, 1e4, recovery)
    job = copula(book, correlation=0), contract(book, "cds", reference="A", **terms)
    assert exact(*job, DiscountCurve.flat(rate))[figure] == pytest.approx(expected, abs=0.005)
    assert agrees(simulated(*job, DiscountCurve.flat(rate))[figure], expected)


@given(st.floats(0.01, 12), st.sampled_from([1, 2, 4, 12]), st.booleans(), st.booleans())
def test_index_is_the_sum_of_closed_form_swaps(maturity, frequency, accrual, waits):
    book = mixed_book(3)
    settlement = "period_end" if waits else "at_default"
    terms = {"frequency": frequency, "accrual_on_default": accrual, "settlement": settlement}
    index = contract(book, "index", maturity=maturity, **terms)
    found = exact(copula(book, correlation=0), index, SLOPED)
    legs = cds_legs(book.curves, SLOPED, CdsSchedule.undated(maturity, frequency, accrual, waits))
    assert found["protection_leg"] == pytest.approx(legs.protection @ book.loss_given_default, 1e-6)
    assert found["risky_annuity"] == pytest.approx(legs.annuity @ book.notional, 1e-6)


@pytest.mark.parametrize(("names", "hazard"), [(5, 0.02), (200, 0.5)])
def test_first_to_default_on_independent_names_adds_their_spreads(names, hazard):
    book = Portfolio.of(names, hazard)
    job = copula(book, correlation=0), contract(book, "nth_to_default", rank=1)
    assert exact(*job)["par_spread_bp"] == pytest.approx(names * hazard * 6000, rel=1e-5)
    assert agrees(simulated(*job, paths=100_000 // names)["par_spread_bp"], names * hazard * 6000)


@pytest.mark.parametrize(("correlation", "value"), [(0, 0.58234), (1, 0.16484)])
def test_li_first_to_default(correlation, value):
    book = Portfolio.of(5, 0.1, recovery=0)
    basket = contract(book, "nth_to_default", rank=1, maturity=2)
    found = exact(copula(book, correlation=correlation), basket, DiscountCurve.flat(0.1))
    assert found["protection_leg"] == pytest.approx(value, abs=5e-6)


def test_all_ranks_together_pay_every_loss():
    book = mixed_book(5)
    model = copula(book, correlation=0.5)
    ranks = [contract(book, "nth_to_default", rank=rank) for rank in range(1, 6)]
    total = sum(exact(model, each, SLOPED)["protection_leg"] for each in ranks)
    assert total == pytest.approx(
        exact(model, contract(book, "index"), SLOPED)["protection_leg"], 1e-5
    )


def test_simultaneous_defaults_pay_their_mean_loss_in_any_order():
    book = Portfolio.of(4, 0.02, notional=[1, 2, 6, 100], recovery=0)
    second = contract(book, "nth_to_default", rank=2, names=["name_1", "name_2", "name_3"])
    paths = [
        [(0, 1.0), (1, 1.0), (2, 1.0), (3, 1.0)],
        [(2, 1.0), (1, 1.0), (0, 1.0)],
        [(2, 2.0), (0, 1.0), (1, 2.0)],
        [(3, 0.5), (0, 1.0)],
        [],
        [(0, 1.0), (1, 6.0)],
    ]
    assert second.path_legs(chunk_of(book, paths))[0].tolist() == [3, 3, 4, 0, 0, 0]


@pytest.mark.parametrize("rank", [1, 3])
def test_names_that_always_default_together_pay_their_mean_loss(rank):
    book = Portfolio.of(3, 0.05, notional=[1, 2, 6], recovery=0)
    job = copula(book, correlation=1), contract(book, "nth_to_default", rank=rank)
    assert exact(*job)["par_spread_bp"] == pytest.approx(500, rel=1e-5)
    assert agrees(simulated(*job)["par_spread_bp"], 500)


@pytest.mark.parametrize("outlives", [False, True])
def test_an_independent_risky_seller(outlives):
    book = Portfolio.of(["A", "B"], [0.06, 0.1], recovery=0.5)
    swap = contract(
        book, "cds", reference="B", seller="A", maturity=3, premium_outlives_seller=outlives
    )
    protection = 0.5 * 0.1 * -np.expm1(-0.48) / 0.16
    spread = 1e4 * protection / (-np.expm1(-0.3) / 0.1) if outlives else 500
    job = copula(book, correlation=0), swap
    assert exact(*job)["protection_leg"] == pytest.approx(protection, rel=1e-6)
    assert exact(*job)["par_spread_bp"] == pytest.approx(spread, rel=1e-6)
    assert agrees(simulated(*job)["par_spread_bp"], spread)


def test_a_seller_that_defaults_with_the_reference_pays_nothing():
    book = Portfolio.of(["A", "B"], 0.1)
    job = copula(book, correlation=1), contract(book, "cds", reference="B", seller="A")
    assert exact(*job)["protection_leg"] == pytest.approx(0, abs=1e-9)
    assert simulated(*job, paths=1000)["protection_leg"].value == 0


@given(st.integers(0, 10**6), st.floats(0, 0.5), st.floats(0.01, 0.5))
def test_tranche_kernel_equals_a_plain_cash_flow_count(seed, attach, width):
    book, rng = mixed_book(), np.random.default_rng(seed)
    times = rng.exponential(6, (6, 8)).round(1) + 0.01
    paths = [[(row, time) for row, time in enumerate(path) if time < 7] for path in times]
    layer = tranche(
        book, attach, attach + width, frequency=1, settlement="period_end", accrual_on_default=False
    )
    dates, (low, high) = np.arange(1.0, 6), layer.layer(book)
    loss = np.clip((times[:, None] <= dates[:, None]) @ book.loss_given_default, low, high) - low
    expected = np.array([np.diff(loss, prepend=0), loss]) @ SLOPED.factor(dates)
    assert layer.path_legs(chunk_of(book, paths, SLOPED)) == pytest.approx(expected, abs=1e-10)


def test_a_loss_equal_to_the_attachment_does_not_reach_the_tranche():
    book = Portfolio.of(10, 0.02, recovery=0.7)
    chunk = chunk_of(book, [[(row, 1.0) for row in range(4)]])
    assert tranche(book, 0.12, 0.2).path_legs(chunk)[0, 0] == 0


def test_a_default_on_a_payment_date_forgoes_that_coupon_only_without_accrual():
    book = Portfolio.of(["A"], 0.02)
    chunk = chunk_of(book, [[(0, 0.1 * 3 / 1.2)]])
    for accrual, forgone in [(True, 4.75), (False, 5.0)]:
        swap = contract(book, "cds", reference="A", accrual_on_default=accrual)
        assert swap.path_legs(chunk)[1, 0] == pytest.approx(forgone)


@pytest.mark.parametrize(
    ("kind", "terms", "message"),
    [
        ("cds", {"reference": "name_1", "maturity": 0}, "greater than 0"),
        ("cds", {"reference": "name_9"}, "not a name"),
        ("cds", {"reference": "name_1", "seller": "name_1"}, "itself"),
        ("cds", {"reference": "name_1", "premium_outlives_seller": True}, "no effect"),
        ("nth_to_default", {"rank": 3, "names": ["name_1", "name_2"]}, "basket of 2"),
        ("index", {"names": ["name_1", "name_1"]}, "twice"),
        ("tranche", {"attach": 0.1, "detach": 0.1}, "below detach"),
        ("tranche", {"attach": 0, "detach": 0.1, "quoted_upfront": 0.2}, "coupon_bp"),
        ("bond", {"issuer": "name_1", "frequency": 2}, "no effect"),
    ],
)
def test_bad_terms_are_refused(kind, terms, message):
    with pytest.raises((InputError, ValidationError), match=message):
        contract(mixed_book(), kind, **terms)
