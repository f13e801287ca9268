import itertools

import numpy as np
import pytest

from cdsim.errors import CdsimWarning, InputError
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.portfolio import Portfolio
from cdsim.pricing.implied_correlation import CorrelationSolver, Quote
from cdsim.spec.market.portfolio import PortfolioSpec
from tests.build.books import build_portfolio
from tests.pricing.desk import copula, exact, tranche

DISCOUNT = DiscountCurve.flat(0.05)
POOL = Portfolio.of(40, 0.01)


def solver(book=POOL):
    return CorrelationSolver(copula(book, correlation=0.5), DISCOUNT)


def legs_off(book, curve, attach, detach):
    """Protection and annuity as the difference of two tranches that attach at zero."""

    def base(point):
        if point == 0:
            return np.zeros(2)
        found = exact(copula(book, correlation=curve[point]), tranche(book, 0, point), DISCOUNT)
        return np.array([found["protection_leg"], found["risky_annuity"]])

    return base(detach) - base(attach)


def quotes_from(book, curve):
    """The equity tranche by its upfront at 500 bp, and the others by their par spreads."""
    quotes = []
    for attach, detach in itertools.pairwise([0, *curve]):
        protection, annuity = legs_off(book, curve, attach, detach)
        upfront = (protection - 0.05 * annuity) / (detach * book.total_notional)
        market = (protection / annuity, 0.0) if attach else (0.05, upfront)
        quotes.append(Quote(tranche(book, attach, detach), *market))
    return quotes


def spread_at(correlation, layer):
    return exact(copula(POOL, correlation=correlation), layer, DISCOUNT)["par_spread_bp"] / 1e4


def test_quotes_on_the_cdx_names_give_their_curve_back(validation_data):
    book = build_portfolio(
        PortfolioSpec(path=validation_data / "cdx_ig7_spreads.csv"), {}, DISCOUNT
    )
    curve = {0.03: 0.14, 0.07: 0.26, 0.1: 0.34, 0.15: 0.44, 0.3: 0.66}
    implied = solver(book).imply(quotes_from(book, curve))
    found = [root for each in implied for root in each.base.correlations]
    assert found == pytest.approx(list(curve.values()), abs=1e-5)


def test_a_bespoke_tranche_is_priced_off_the_interpolated_curve():
    curve = {0.03: 0.2, 0.07: 0.3, 0.15: 0.46}
    implied = solver().imply(quotes_from(POOL, curve)[::-1])
    assert [each.base.correlations[0] for each in implied] == pytest.approx([0.2, 0.3, 0.46], 1e-5)
    bespoke = solver().price_bespoke(tranche(POOL, 0.05, 0.11), implied)
    protection, annuity = legs_off(POOL, {0.05: 0.25, 0.11: 0.38}, 0.05, 0.11)
    assert bespoke.figures["par_spread_bp"] == pytest.approx(1e4 * protection / annuity, rel=1e-4)
    assert bespoke.arbitrage is None
    with pytest.warns(CdsimWarning, match="outside the base curve"):
        solver().price_bespoke(tranche(POOL, 0.1, 0.2), implied)


@pytest.mark.parametrize("correlation", [0.1, 0.2])
def test_a_mezzanine_has_two_compound_correlations(correlation):
    layer = tranche(POOL, 0.05, 0.08)
    spread = spread_at(correlation, layer)
    with pytest.warns(CdsimWarning, match="more than one compound"):
        (found,) = solver().imply([Quote(layer, spread)])
    low, high = found.compound.correlations
    assert (found.compound.status, found.base.status) == ("two_roots", "no_base_below")
    assert low == pytest.approx(correlation, abs=1e-5)
    assert spread_at(high, layer) == pytest.approx(spread, rel=1e-5)


def test_two_close_roots_are_told_from_none():
    layer = tranche(POOL, 0.05, 0.08)
    peak = max(spread_at(correlation, layer) for correlation in np.arange(0.15, 0.5, 0.01).tolist())
    assert solver().imply([Quote(layer, peak * 0.9999)])[0].compound.status == "two_roots"
    with pytest.warns(CdsimWarning, match="no compound correlation"):
        assert solver().imply([Quote(layer, peak * 1.001)])[0].compound.status == "no_root"


def test_a_quote_with_no_root_ends_the_base_curve():
    quotes = [Quote(tranche(POOL, 0, 0.03), 0.05, 0.99), Quote(tranche(POOL, 0.03, 0.07), 0.03)]
    assert [each.base.status for each in solver().imply(quotes)] == ["no_root", "no_base_below"]


def test_the_whole_pool_says_nothing_of_correlation():
    whole = tranche(POOL, 0, 1)
    assert solver().imply([Quote(whole, spread_at(0.3, whole))])[0].base.status == "insensitive"


def test_negative_expected_loss_is_reported():
    implied = solver().imply(quotes_from(POOL, {0.03: 0.05, 0.1: 0.5}))
    with pytest.warns(CdsimWarning, match="negative expected loss"):
        bespoke = solver().price_bespoke(tranche(POOL, 0.09, 0.1), implied)
    assert bespoke.arbitrage == "negative_expected_loss"
    assert bespoke.least_loss < 0


def test_a_family_without_a_correlation_is_refused():
    clayton = CorrelationSolver(copula(POOL, "clayton", tau=0.2), DISCOUNT)
    with pytest.raises(InputError, match=r"(?i)clayton"):
        clayton.imply([Quote(tranche(POOL, 0, 0.03), 0.1)])
