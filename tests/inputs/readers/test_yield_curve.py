"""Curves in their publishers' layouts. The numbers are synthetic."""

import datetime

import numpy as np
import pytest
import QuantLib as ql
from pydantic import ValidationError

from cdsim.build.market.curves import build_discount
from cdsim.errors import CdsimWarning, Doubt, InputError
from cdsim.market.curves.yields import from_par_yields, from_zero_rates
from cdsim.spec.market.discount import DiscountSpec

TODAY = datetime.date(2025, 1, 20)
YEARS, RATES = [1, 2, 10], [-0.005, 0.01, 0.03]
SPOT = "AAA yield curve - {0}-year spot rate (YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_{0}Y)"
LAYOUTS = {
    "newest first, with gaps": 'Date,"1 Mo","1.5 Month","1 Yr","2 Yr","10 Yr"\n'
    "01/21/2025,9,9,9,9,9\n01/17/2025,,N/A,-0.5,1,3\n01/16/2025,8,,8,8,8\n",
    "Federal Reserve": '"Note: Not an official release."\n\nSeries,Compounding,Mnemonic(s)\n'
    "Zero-coupon yield,Continuously Compounded,SVENYXX\nPar yield,Coupon-Equivalent,SVENPYXX\n\n"
    "Date,BETA0,SVEN1F01,SVENF01,SVENPY01,SVENY01,SVENY02,SVENY10,SVENY30,TAU1\n"
    "2025-01-17,3.9,5,5,5,-0.5,1,3,NA,1.5\n2025-01-20,NA,NA,NA,NA,NA,NA,NA,NA,NA\n",
    "ECB, wide": f"DATE,TIME PERIOD,{','.join(map(SPOT.format, YEARS))}\n"
    "2025-01-16,16 Jan 2025,8,8,8\n2025-01-17,17 Jan 2025,-0.5,1,3\n",
    "ECB, long": "FREQ,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE,DECIMALS\nB,BETA0,2025-01-17,1.2,6\n"
    "B,IF_1Y,2025-01-17,7,6\nB,SR_10Y,2025-01-16,8,6\nB,SR_10Y,2025-01-17,3,6\nB,PY_1Y,2025-01-17,7,6\n"
    "B,SR_1Y,2025-01-17,-0.5,6\nB,SR_2Y,2025-01-17,1,6\nB,TAU1,2025-01-17,1.2,6\n",
    "Bank of England": ",UK nominal spot curve,,,\n,,,,\nMaturity,,,,\nyears:,0.5,1,2,10\n"
    "Refresh,#VALUE!,,,\n17 Jan 25,,-0.5,1,3\n20 Jan 25,,,,\n",
    "months across": "months:,12,24,120\n17 Jan 2025,-0.5,1,3\n",
    "Japan": "Interest Rate,,,,(Unit : %)\nDate,1Y,2Y,10Y,40Y\n2025/1/16,8,8,8,-\n"
    "2025/1/17,-0.5,1,3,-\n,,,,\nIf you cannot download the latest data, clear the cache.,,,,\n",
    "Japan, by era": "国債金利情報,,,(単位 : %)\n基準日,1年,2年,10年\nS49.9.24,8,8,8\n"
    "H31.4.26,8,8,8\nR7.1.17,-0.5,1,3\nR7.1.21,9,9,9\n",
    "notes under the header": "Series,1-year,2-year,10-year\nMultiplier:,1,1,1\nTime Period,a,b,c\n"
    "2025-01-17,-0.5,1,3\n2025-01-20,ND,ND,ND\n",
    "Canada": "Date, ZC100YR, ZC200YR, ZC1000YR\n2025-01-17,-0.5,1,3\n",
    "plain years across": "Date,1,2,10\n20250116,8,8,8\n20250117,-0.5,1,3\n",
    "one row": "1Y,2Y,10Y\n-0.5,1,3\n",
    "no header": "1,-0.5\n2,1\n10,3\n",
    "down": "Par yield;Tenor;Zero rate\n7,0;10Y;3,0\n7,0;12M;-0,5\n7,0;2 years;1,0\n",
    "down, in months": "Term (months),Rate\n0,0\n12,-0.5\n24,1\n120,3\n",
    "down, dates across": "Maturity,2025-01-17,2025-01-21\n1,-0.5,9\n2,1,9\n10,3,9\n",
    "long": "date,tenor,rate\n2025-01-17,1,-0.5\n2025-01-17,2,1\n2025-01-17,10,3\n2025-01-21,1,9\n",
    "maturity dates": "Maturity,Zero rate\n2026-01-20,-0.5\n2027-01-20,1\n2035-01-18,3\n",
}


def curve(path, today=TODAY, **keys):
    keys = {"values": "zero_rates", "unit": "percent"} | keys
    return build_discount(DiscountSpec(path=path, **keys), today)


def assert_is_the_curve(found):
    assert found.nodes.tolist() == YEARS
    assert -np.log(found.factor(YEARS)) / YEARS == pytest.approx(RATES)


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_one_curve_in_every_layout(saved, no_warnings, text):
    assert_is_the_curve(curve(saved(text)))


def test_a_workbook_with_a_curve_for_each_country(workbook, no_warnings):
    head = [[None, "Main menu", "Euro", "Japan"], [None, None, "EUR_31_12_2024", "JPY_31_12_2024"]]
    terms = [[None, "Coupon_freq", 1, 2], [None, "LLP", 20, 30], [None, "CRA", 10, 10]]
    rates = [[None, years, 0.07, rate] for years, rate in zip(YEARS, RATES, strict=True)]
    path = workbook(RFR_spot_no_VA=head + terms + rates)
    assert_is_the_curve(curve(path, unit="fraction", columns={"value": "Japan"}))
    with pytest.raises(InputError, match=r"'Euro', 'Japan'.*`columns.value`"):
        curve(path, unit="fraction")


def test_a_holiday_takes_the_day_before_and_bills_pay_simple_interest(saved, no_warnings):
    path = saved("observation_date,DGS1MO,DGS6MO,DGS30\n2025-01-17,5,4,3\n2025-01-20,.,.,.\n")
    found = curve(path, values="par_yields", compounding="semiannual")
    assert found.factor([1 / 12, 0.5]) == pytest.approx([1 / (1 + 0.05 / 12), 1 / 1.02])
    assert 0.015 * found.factor(np.arange(1, 61) / 2).sum() + found.factor(30) == pytest.approx(1)


@pytest.mark.parametrize("frequency", [1, 2])
@pytest.mark.parametrize("shift", [0, -0.035])
def test_par_yields_give_quantlibs_curve(frequency, shift):
    months, yields = (
        [3, 6, 12, 18, 24, 60, 360],
        np.array([45, 43, 40, 37, 35, 30, 38]) / 1e3 + shift,
    )
    today, basis = ql.Date(15, 1, 2025), ql.Thirty360(ql.Thirty360.BondBasis)
    ql.Settings.instance().evaluationDate = today
    bonds = []
    for length, coupon in zip(months, yields, strict=True):
        dates = ql.Schedule(
            today, today + ql.Period(length, ql.Months), ql.Period(frequency), ql.NullCalendar(),
            ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False,
        )  # fmt: skip
        par = ql.QuoteHandle(ql.SimpleQuote(100))
        bonds.append(ql.FixedRateBondHelper(par, 0, 100, dates, [coupon], basis, ql.Unadjusted))
    theirs = ql.PiecewiseLogLinearDiscount(today, bonds, basis)
    ours, times = from_par_yields(np.array(months) / 12, yields, frequency), np.arange(1, 120) / 4
    assert ours.factor(times) == pytest.approx([theirs.discount(t) for t in times], abs=1e-10)


@pytest.mark.parametrize(
    ("frequency", "rate"), [(None, 0.04), (1, np.log(1.04)), (2, 2 * np.log(1.02))]
)
@pytest.mark.parametrize("build", [from_par_yields, from_zero_rates])
def test_a_flat_curve_has_its_closed_form(build, frequency, rate):
    found = build(np.array([1.0, 3, 150]), np.full(3, 0.04), frequency)
    assert found.forwards == pytest.approx(rate, rel=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "Tenor,Rate (%)\n1Y,-0.5\n2Y,1\n10Y,3\n",
        "Tenor,Rate\n1Y,-0.5%\n2Y,1%\n10Y,300bp\n",
        LAYOUTS["Japan"],
    ],
)
def test_a_file_may_state_its_unit(saved, no_warnings, text):
    assert_is_the_curve(curve(saved(text), unit=None))


@pytest.mark.parametrize(
    "text", ["Tenor,DF\n1Y,{}\n2Y,{}\n10Y,{}\n", "Date,1Y,2Y,10Y\n2025-01-17,{},{},{}\n"]
)
def test_discount_factors_may_go_by_tenor(saved, no_warnings, text):
    path = saved(text.format(*np.exp(-np.multiply(RATES, YEARS))))
    assert_is_the_curve(curve(path, values="discount_factors", unit=None))


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("Tenor,Rate\n1Y,0.03\n2Y,0.03\n", {"unit": None}, "Set `unit` to percent"),
        ("Tenor,Rate\n1Y,3\n2Y,3\n", {"unit": "fraction"}, "100% or more"),
        ("Tenor,Rate (bp)\n1Y,3\n2Y,3\n", {}, "says bp, and `unit` says percent"),
        ("Tenor,Rate\n1Y,3\n2YY,3\n5Y,3\n", {}, "line 3, column 1: '2YY' is not a tenor"),
        ("Tenor,Rate\n1Y,3\n2Y,x\n5Y,3\n", {}, "line 3, column 2: 'x' is not a number"),
        ("Tenor,Rate\n1Y,3\n12M,3\n5Y,3\n", {}, "'12M' is the same tenor as '1Y'"),
        ("Tenor,Forward\n1Y,3\n5Y,3\n", {}, "forward rates"),
        ("Date,1Y,2Y\n2025-02-03,3,3\n", {}, "after the valuation date"),
        ("Date,1Y,2Y\n2025-01-17,3,3\n2025-01-17,3,4\n", {}, "is also at line 2"),
        ("Date,1Y,2Y\n2025-01-16,3,3\n2025-01-17,3,3\nx,3,4\n", {}, "where a date should"),
        ("Date,USD,EUR\n2025-01-16,3,1\n2025-01-17,4,2\n", {}, "no row or column of tenors"),
        ("Tenor,Rate\n10Y,1\n11Y,25\n", {"values": "par_yields", "compounding": "annual"}, "11Y"),
    ],
)
def test_what_cannot_be_a_curve_is_refused(saved, text, keys, message):
    with pytest.raises(InputError, match=message):
        curve(saved(text), **keys)


@pytest.mark.parametrize(
    "name", ["newest first, with gaps", "Federal Reserve", "one row", "down, in months", "long"]
)
def test_rates_read_as_factors_advise_the_keys(saved, name):
    with pytest.raises(InputError, match="set `values` to `zero_rates` or `par_yields`"):
        curve(saved(LAYOUTS[name]), values="discount_factors", unit=None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Tenor,Rate\n1Y,0.03\n2Y,0.03\n", "largest rate is read as 0.03%"),
        ("Date,1Y,2Y\n2024-01-16,3,3\n2024-01-17,3,3\n", "369 days before"),
        ("Date,DGS1,DGS2\n2025-01-17,3,3\n", "says that it holds par yields"),
        ("Tenor,Rate\n6,3\n12,3\n60,3\n", "look like months"),
        ("Date,1Y,2Y,5Y\n2025-01-16,3,3,3\n2025-01-17,3,,\n", "1 of the 3 tenors"),
    ],
)
def test_what_may_be_misread_is_a_doubt(saved, text, message):
    with pytest.warns(Doubt, match=message):
        curve(saved(text))


def test_a_history_without_a_valuation_date_gives_its_last_curve(saved):
    with pytest.warns(CdsimWarning, match="that of 2025-01-17"):
        assert_is_the_curve(curve(saved(LAYOUTS["ECB, wide"]), today=None))


def test_a_unit_needs_rates():
    with pytest.raises(ValidationError, match="set values to zero_rates or par_yields"):
        DiscountSpec(path="curve.csv", unit="percent")
