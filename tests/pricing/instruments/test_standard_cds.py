"""The ISDA standard model against Markit's published upfronts, and against QuantLib."""

import datetime

import numpy as np
import pytest
import QuantLib as ql

from cdsim.errors import InputError
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.curves.discount_factors import from_dated_factors
from cdsim.pricing.instruments.standard_cds import StandardCds, bootstrap_standard
from cdsim.pricing.instruments.standard_cds_dates import StandardDates, rolled_maturity

day = datetime.date.fromisoformat
NOTIONAL = 1e7


def quantlib_date(date):
    return ql.Date(date.day, date.month, date.year)


def quantlib_swap(contract, curve, discount):
    """The same contract and curves, with every date worked out by QuantLib."""
    today, calendar = (
        quantlib_date(contract.dates.trade_date),
        ql.BespokeCalendar(str(contract.dates)),
    )
    calendar.addWeekend(ql.Saturday)
    calendar.addWeekend(ql.Sunday)
    for holiday in contract.dates.holidays:
        calendar.addHoliday(quantlib_date(holiday))
    ql.Settings.instance().evaluationDate = today

    def nodes(times):
        return [today, *(today + round(365 * time) for time in times[:-1]), today + 365 * 40]

    pillars = nodes(discount.nodes)
    factors = discount.factor([(pillar - today) / 365 for pillar in pillars])
    rates = ql.DiscountCurve(pillars, list(factors), ql.Actual365Fixed())
    hazards = [curve.hazards[0, 0], *curve.hazards[0]]
    credit = ql.HazardRateCurve(nodes(curve.nodes), hazards, ql.Actual365Fixed())
    schedule = ql.Schedule(
        today, quantlib_date(contract.dates.maturity), ql.Period(ql.Quarterly), calendar,
        ql.Following, ql.Unadjusted, ql.DateGeneration.CDS, False,
    )  # fmt: skip
    swap = ql.CreditDefaultSwap(
        ql.Protection.Buyer, NOTIONAL, 0.0, contract.coupon, schedule, ql.Following,
        ql.Actual360(), True, True, today, calendar.advance(today, 3, ql.Days),
        ql.FaceValueClaim(), ql.Actual360(True), True, today, 3,
    )  # fmt: skip
    credit, rates = (
        ql.DefaultProbabilityTermStructureHandle(credit),
        ql.YieldTermStructureHandle(rates),
    )
    swap.setPricingEngine(ql.IsdaCdsEngine(credit, contract.recovery, rates, False))
    return swap


def trade_dates():
    """Random days, weekends included, and the days around coupon and roll dates."""
    rng = np.random.default_rng(7)
    offsets = [datetime.timedelta(int(n)) for n in rng.integers(0, 7000, 60)]
    twentieths = [
        datetime.date(year, month, 20) for year in (2020, 2024) for month in (3, 6, 9, 12)
    ]
    around = [date + datetime.timedelta(n) for date in twentieths for n in range(-3, 4)]
    return [day("2010-01-01") + offset for offset in offsets] + around


def random_market(rng):
    """Curves of any shape, with rates that may be negative."""
    rates = DiscountCurve(np.array([90, 400, 1500, 4000]) / 365, rng.uniform(-0.02, 0.07, 4))
    hazards = rng.uniform(0.1, 1.0, (1, 4)) * rng.choice([0.003, 0.03, 0.3])
    return CreditCurves(np.array([200, 800, 1900, 3700]) / 365, hazards), rates


def last_day_allowance(contract, curve):
    """QuantLib ends the last period on the eve of its payment, a day from maturity or, after
    holidays, more. For a name that defaults in those days, the premium differs by their accrual.
    """
    schedule = contract.dates.schedule
    days = max(round(365 * (schedule.payment_times[-1] - schedule.maturity)) - 1, 1)
    accrual = (days + 1.5) / 360
    return NOTIONAL * contract.coupon * curve.hazards.max() * days / 365 * accrual + 1e-4


def holidays_around(trade_date, rng):
    """A third of the days near the trade, and of those that follow each coupon date."""
    near = [trade_date + datetime.timedelta(n) for n in range(-3, 9)]
    years = range(trade_date.year - 1, trade_date.year + 12)
    due = [datetime.date(y, m, d) for y in years for m in (3, 6, 9, 12) for d in (20, 21, 22)]
    return tuple(each for each in sorted({*near, *due}) if rng.random() < 1 / 3)


@pytest.mark.parametrize("has_holidays", [False, True])
@pytest.mark.parametrize("trade_date", trade_dates(), ids=str)
def test_values_match_quantlib(trade_date, has_holidays):
    rng = np.random.default_rng(trade_date.toordinal())
    months = int(rng.choice([6, 9, 12, 36, 60, 120]))
    maturity = rolled_maturity(trade_date, months)
    period = ql.Period(months, ql.Months)
    rule = ql.DateGeneration.CDS2015
    assert quantlib_date(maturity) == ql.cdsMaturity(quantlib_date(trade_date), period, rule)

    holidays = holidays_around(trade_date, rng) if has_holidays else ()
    contract = StandardCds(
        StandardDates(trade_date, maturity, holidays), rng.choice([0.01, 0.05]), 0.35
    )
    curve, discount = random_market(rng)
    value, swap = contract.value(curve, discount), quantlib_swap(contract, curve, discount)
    allowance = last_day_allowance(contract, curve)
    assert NOTIONAL * value.protection_leg == pytest.approx(swap.defaultLegNPV(), abs=1e-4)
    assert NOTIONAL * value.accrued == pytest.approx(swap.accrualRebate().amount(), abs=1e-6)
    assert NOTIONAL * value.upfront == pytest.approx(NOTIONAL * swap.fairUpfront(), abs=allowance)
    assert value.par_spread == pytest.approx(swap.fairSpread(), rel=1e-4)


@pytest.mark.parametrize(
    "spreads", [(40, 60, 95, 130), (2500, 1900, 1600, 1400)], ids=["rising", "inverted"]
)
@pytest.mark.parametrize("rate", [-0.01, 0.04])
def test_quantlib_reprices_quotes_on_a_bootstrapped_curve(spreads, rate):
    today, discount = day("2024-09-20"), DiscountCurve.flat(rate)
    dates = [StandardDates(today, rolled_maturity(today, 12 * years)) for years in (1, 3, 5, 10)]
    contracts = [StandardCds(each, 0.01, 0.4) for each in dates]
    upfronts = [c.upfront(s * 1e-4, discount) for c, s in zip(contracts, spreads, strict=True)]
    curve = bootstrap_standard(contracts[::-1], upfronts[::-1], discount)
    for contract, spread, upfront in zip(contracts, spreads, upfronts, strict=True):
        ours = contract.value(curve, discount).upfront
        assert contract.quoted_spread(ours, discount) == pytest.approx(spread * 1e-4, rel=1e-10)
        theirs = quantlib_swap(contract, curve, discount).fairUpfront()
        assert NOTIONAL * abs(theirs - upfront) < last_day_allowance(contract, curve)


@pytest.mark.parametrize(
    ("maturity", "spread_bp", "recovery", "published"),
    [
        ("2010-06-20", 10, 0.2, -97798.29358),
        ("2010-06-20", 1000, 0.4, 894985.6298),
        ("2012-06-20", 10, 0.2, -274298.9203),
        ("2012-06-20", 1000, 0.4, 2147972.527),
        ("2019-06-20", 10, 0.2, -797501.1422),
        ("2019-06-20", 1000, 0.4, 4042340.999),
    ],
)
def test_markit_upfronts(validation_data, maturity, spread_bp, recovery, published):
    rows = np.loadtxt(validation_data / "usd_discount_2009-05-21.csv", str, delimiter=",")[1:]
    today = day("2009-05-21")
    discount = from_dated_factors(rows[:, 0].astype("M8[D]"), rows[:, 1].astype(float), today)
    contract = StandardCds(StandardDates(today, day(maturity)), 0.01, recovery)
    assert NOTIONAL * contract.upfront(spread_bp * 1e-4, discount) == pytest.approx(
        published, abs=0.01
    )


@pytest.mark.parametrize(
    ("trade_date", "start", "days", "settlement"),
    [
        ("2024-06-18", "2024-03-20", 91, "2024-06-21"),
        ("2024-06-19", "2024-06-20", 0, "2024-06-24"),
        ("2020-06-20", "2020-03-20", 93, "2020-06-24"),  # The coupon moves to Monday the 22nd.
    ],
)
def test_accrual_around_a_coupon_date(trade_date, start, days, settlement):
    dates = StandardDates(day(trade_date), day("2029-06-20"))
    assert (str(dates.accrual_starts[0]), dates.accrued_days) == (start, days)
    assert str(dates.cash_settlement) == settlement


def test_a_riskless_name_pays_every_coupon_through_the_last_day():
    contract = StandardCds(StandardDates(day("2024-06-14"), day("2025-06-20")), 0.01, 0.4)
    assert contract.upfront(0.0, DiscountCurve.flat(0.0)) == pytest.approx(-0.01 * 371 / 360)


@pytest.mark.parametrize(("upfront", "fault"), [(0.7, "too high"), (-0.2, "too low")])
def test_an_impossible_upfront_is_refused(upfront, fault):
    contract = StandardCds(StandardDates(day("2024-06-14"), day("2029-06-20")), 0.01, 0.4)
    with pytest.raises(InputError, match=f"2029-06-20 .* {fault}"):
        contract.quoted_spread(upfront, DiscountCurve.flat(0.03))


def test_a_matured_contract_is_refused():
    with pytest.raises(InputError, match="must be after the valuation date"):
        StandardDates(day("2024-06-20"), day("2024-06-20"))
