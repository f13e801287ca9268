import datetime

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError

from cdsim.build.market.curves import build_curve, build_discount
from cdsim.build.pricing.standard_cds import build_standard_cds
from cdsim.errors import CdsimWarning, InputError
from cdsim.market.curves.cds_legs import CdsSchedule, cds_legs
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.curves.merton import Firm
from cdsim.spec.instruments import StandardCdsSpec
from cdsim.spec.market.curves import CurveSpec
from cdsim.spec.market.discount import DiscountSpec

CURVE = TypeAdapter(CurveSpec)
RATES = DiscountCurve.flat(0.03)
TODAY = datetime.date(2024, 6, 14)


def build(kind, discount=RATES, **keys):
    spec = CURVE.validate_python({"kind": kind, **keys})
    assert CURVE.validate_python(spec.model_dump(mode="json", exclude_none=True)) == spec
    return build_curve(spec, discount, TODAY)


def test_lis_marginal_default_probabilities():
    """Li (2000), section 4, from Moody's rates for single-B names; the tenors are shuffled."""
    values = [0.2945, 0.0727, 0.1994, 0.1387, 0.2503]
    curve = build("cumulative_pd", tenors=["5Y", "12M", 3, 2, "4y"], values=values)
    marginal = -100 * np.expm1(-curve.hazards[0])
    assert marginal == pytest.approx([7.27, 7.12, 7.05, 6.36, 5.90], abs=0.005)


@pytest.mark.parametrize(
    ("kind", "keys", "hazards"),
    [
        ("hazard", {"hazard": 0.0}, [0.0]),
        ("hazard", {"spread_bp": 300, "recovery": 0.5}, [0.06]),
        ("hazard", {"tenors": [5, 1], "values": [0.03, 0.01]}, [0.01, 0.03]),
        ("cumulative_pd", {"tenors": [1], "values": [0.8]}, [1.609438]),
        ("cumulative_pd", {"tenors": [1, 2], "values": [0, 0]}, [0, 0]),
        ("bond_spread", {"tenors": [1, 3], "spreads_bp": [60, 120]}, [0.01, 0.025]),
        ("bond_spread", {"tenors": [2], "values": [0.01], "recovery": 0.2}, [0.0125]),
    ],
)
def test_hazards(kind, keys, hazards):
    assert build(kind, **keys).hazards[0] == pytest.approx(hazards)


def test_a_cds_curve_reprices_at_its_own_frequency():
    curve = build("cds", tenors=[5, 1], spreads_bp=[300, 100], recovery=0.25, frequency=1)
    legs = cds_legs(curve, RATES, CdsSchedule.undated(5, frequency=1))
    assert 0.75 * legs.protection / legs.annuity == pytest.approx(0.03, rel=1e-12)


def test_a_merton_curve_takes_its_rate_from_discount_and_may_have_a_drift():
    keys = {"equity": 3, "equity_volatility": 0.8, "debt": 10, "maturity": 2, "tenors": [2, 0.5]}
    firm = Firm.from_equity(3, 0.8, 10, 2, 0.03)
    for more, drift in [
        ({}, 0.03),
        ({"rate": 0.03, "discount": None}, 0.03),
        ({"drift": 0.1}, 0.1),
    ]:
        found = build("merton", **keys, **more).default_probability([0.5, 2])[0]
        assert found == pytest.approx(firm.default_probability([0.5, 2], drift))


@pytest.mark.parametrize(
    ("kind", "keys", "message"),
    [
        ("cumulative_pd", {"tenors": [1, 2], "values": [0.2, 0.1]}, "0.1 at 2Y, after 0.2 at 1Y"),
        ("cumulative_pd", {"tenors": [1], "values": [1]}, "at 1Y is 1"),
        ("bond_spread", {"tenors": [1, 2], "spreads_bp": [500, 100]}, "at 2Y.*negative hazard"),
        ("cds", {"tenors": [1, 2], "spreads_bp": [500, 100]}, "2Y.*negative hazard"),
        ("hazard", {"tenors": [1, "12M"], "values": [0.1, 0.2]}, "1Y is given twice"),
        ("merton", {"equity": 1, "equity_volatility": 1, "debt": 1, "discount": None}, "rate"),
        ("merton", {"equity": 1, "equity_volatility": 1, "debt": 1e9}, "same unit"),
        ("standard_cds", {"tenors": ["5Y", "2029-06-20"], "par_spreads_bp": [9, 9]}, "Two quotes"),
    ],
)
def test_impossible_curves_are_refused(kind, keys, message):
    with pytest.raises(InputError, match=message):
        build(kind, **keys)


@pytest.mark.parametrize(
    ("kind", "keys", "message"),
    [
        ("hazard", {"hazard": 0.1, "recovery": 0.3}, "recovery has no effect"),
        ("hazard", {"hazard": 0.1, "tenors": [1]}, "together"),
        ("cds", {"tenors": [1, 2], "spreads_bp": [1]}, "2 tenors and 1 spreads_bp"),
        ("cds", {"tenors": ["five"], "spreads_bp": [1]}, "not a tenor"),
        ("cds", {"tenors": [5], "values": [120]}, "spreads_bp"),
        ("cumulative_pd", {"tenors": [1], "values": [7.27]}, "percent"),
        ("standard_cds", {"tenors": ["4M"], "par_spreads_bp": [1]}, "whole quarters"),
        ("standard_cds", {"tenors": [5], "upfronts": [0.01]}, "give coupon_bp"),
    ],
)
def test_malformed_curves_are_refused(kind, keys, message):
    with pytest.raises(ValidationError, match=message):
        build(kind, **keys)


@pytest.mark.parametrize(
    ("key", "quotes", "column", "scale"),
    [
        ("quoted_spreads_bp", [400, 250], "quoted_spread_bp", 1),
        ("upfronts", [-0.02, -0.03], "upfront", 1e7),
        ("par_spreads_bp", [400, 250], "par_spread_bp", 1),
    ],
)
def test_a_standard_curve_gives_its_quotes_back(key, quotes, column, scale):
    coupon = {} if key == "par_spreads_bp" else {"coupon_bp": 500}
    tenors = ["5Y", datetime.date(2025, 6, 20)]
    curves = {"X": build("standard_cds", tenors=tenors, recovery=0.25, **coupon, **{key: quotes})}
    terms = {"id": "a", "kind": "standard_cds", "notional": 1e7, "coupon_bp": 500, "recovery": 0.25}
    for maturity, quote in zip((5, "1Y"), quotes, strict=True):
        row = build_standard_cds(
            StandardCdsSpec(maturity=maturity, curve="X", **terms), RATES, TODAY, curves
        ).figures
        assert row[column] == pytest.approx(quote * scale, rel=1e-10)


def test_a_quoted_spread_goes_to_an_upfront_and_back():
    terms = {"id": "a", "kind": "standard_cds", "maturity": "5Y", "notional": 1e7, "coupon_bp": 100}
    there = build_standard_cds(
        StandardCdsSpec(quoted_spread_bp=237, **terms), RATES, TODAY, {}
    ).figures
    back = build_standard_cds(
        StandardCdsSpec(upfront=there["upfront"], **terms), RATES, TODAY, {}
    ).figures
    assert back == pytest.approx(there, rel=1e-11)
    assert back["quoted_spread_bp"] == pytest.approx(237)
    assert there["upfront"] - there["dirty_upfront"] == pytest.approx(1e5 * 87 / 360)
    with pytest.warns(CdsimWarning, match="read as money"):
        build_standard_cds(StandardCdsSpec(upfront=2.5, **terms), RATES, TODAY, {})
    with pytest.raises(InputError, match="valuation_date"):
        build_standard_cds(StandardCdsSpec(upfront=0, **terms), RATES, None, {})


def test_zero_rates_may_be_negative_and_in_any_order():
    curve = build_discount(DiscountSpec(tenors=["10Y", "6M"], zero_rates=[0.02, -0.01]), None)
    assert curve.factor([0.25, 0.5, 10]) == pytest.approx(np.exp([0.0025, 0.005, -0.2]))


def test_dated_factors_are_seen_from_the_valuation_date(tmp_path):
    path = tmp_path / "factors.csv"
    path.write_text("date,factor\n2026-01-01,0.9\n2025-01-01,1\n2027-01-01,0.72\n")
    spec = DiscountSpec(path=path)
    assert build_discount(spec, None).factor([1, 2, 3]) == pytest.approx([0.9, 0.72, 0.576])
    with pytest.warns(CdsimWarning, match="rebased"):
        assert build_discount(spec, datetime.date(2026, 1, 1)).factor(1) == pytest.approx(0.8)
    with pytest.raises(InputError, match="end on 2027-01-01"):
        build_discount(spec, datetime.date(2027, 1, 1))
    path.write_text("date,factor\n2026-01-01,0.9\n2027-01-01,0.72\n")
    assert build_discount(spec, datetime.date(2025, 1, 1)).factor([1, 2]) == pytest.approx(
        [0.9, 0.72]
    )
    with pytest.raises(InputError, match="valuation_date"):
        build_discount(spec, None)
