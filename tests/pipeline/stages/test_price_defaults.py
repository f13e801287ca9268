"""No default overrides what the spec says elsewhere, and no bump builds the model again."""

import numpy as np
import pandas as pd
import pytest

from cdsim.errors import CdsimWarning, Doubt
from cdsim.market.recoveries import AssumedRecoveries

MARKET = """
model: {kind: copula, copula: {family: normal, correlation: 0.2}}
discount: {rate: 0}
"""
SWAP = """
pricing: {engine: semi_analytic}
instruments: [{id: swap, kind: cds, reference: a, maturity: 5}]
"""
GROUP = "portfolio: {groups: [{id: a, curve: own}]}\n"
CDS_CURVE = "curves: {own: {kind: cds, tenors: [5], spreads_bp: [300], recovery: 0.25}}\n"
PANEL = (
    "panel: {path: cds.csv, values: cds_spread, unit: bp, classes: {quantiles: 1}, "
    "recovery: 0.25}\n"
)
STANDARD = """
valuation_date: 2024-06-14
discount: {rate: 0.04}
curves:
  own: {kind: standard_cds, tenors: [5Y], quoted_spreads_bp: [400], coupon_bp: 100, recovery: 0.25}
instruments: [{id: swap, kind: standard_cds, maturity: 5Y, notional: 1e7, coupon_bp: 100,
  curve: own}]
"""
BOND = """
portfolio: {groups: [{id: a, hazard: 3, recovery: 0.8, notional: 100}]}
simulation: {paths: 2000}
instruments: [{id: note, kind: bond, issuer: a, maturity: 5, recovery_of: market_value}]
"""
CONTAGION = "model={kind: davis_lo, enhancement: 2, mean_duration: 1}"
NO_RECOVERY = "portfolio.groups.0.recovery=0"


@pytest.fixture
def price(run_spec):
    return lambda spec, *overrides: run_spec(spec, *overrides, command="price")


@pytest.fixture
def panel(tmp_path):
    """Synthetic spreads, whose last is 300 bp for every name."""
    steps = np.random.default_rng(1).normal(0, 0.05, (60, 4)).cumsum(axis=0)
    dates = pd.date_range("2015-01-31", periods=60, freq="ME", name="date")
    spreads = pd.DataFrame(300 * np.exp(steps - steps[-1]), dates, list("abcd"))
    spreads.to_csv(tmp_path / "cds.csv")


def spread(folder):
    return folder.table("prices")["par_spread_bp"][0]


def says(folder, words):
    return any(words in warning for warning in folder.warnings)


@pytest.mark.parametrize(
    "curve",
    [
        CDS_CURVE,
        "curves: {own: {kind: hazard, spread_bp: 300, recovery: 0.25}}\n",
        "curves: {own: {kind: bond_spread, tenors: [5], spreads_bp: [300], recovery: 0.25}}\n",
    ],
)
def test_a_group_takes_its_curves_recovery_and_so_does_the_resolved_spec(price, curve):
    first = price(MARKET + SWAP + GROUP + curve)
    assert spread(first) == pytest.approx(300)
    assert first.warnings == []
    assert spread(price(first.path / "spec.yaml", "curves.own.recovery=0.6")) == pytest.approx(300)


@pytest.mark.parametrize(
    "book",
    [
        "issuer,notional,curve\na,1,own\n",
        "issuer,recovery,curve\na,,own\nb,0.25,own\n",
        "issuer,notional,curve\na,6,own\na,4,\n",
    ],
)
def test_a_book_file_takes_its_curves_recovery(price, tmp_path, book):
    (tmp_path / "book.csv").write_text(book)
    folder = price(MARKET + SWAP + CDS_CURVE + "portfolio: {path: book.csv}")
    assert spread(folder) == pytest.approx(300)


@pytest.mark.parametrize(("count", "name"), [(1, "a"), (2, "a_2")])
def test_a_new_position_takes_the_recovery_of_its_obligors_curve(price, count, name):
    add = f"{{groups: [{{id: a, count: {count}, position_id: more}}]}}"
    spec = MARKET + SWAP + GROUP + CDS_CURVE + f"scenarios: [{{id: s, add: {add}}}]"
    folder = price(spec, f"portfolio.groups.0.count={count}", f"instruments.0.reference={name}")
    row = folder.table("scenario_prices").iloc[0]
    assert (row.notional, row.par_spread_bp) == pytest.approx((2, 300))


@pytest.mark.parametrize(("recovery", "expected"), [(0.4, 300), (0.1, 375)])
def test_a_mean_recovery_that_misses_the_names_spread_is_a_doubt(price, recovery, expected):
    rows = f"{{id: a, spread_bp: 300}}, {{id: a, position_id: junior, recovery: {recovery}}}"
    folder = price(MARKET + SWAP + f"portfolio: {{groups: [{rows}]}}")
    assert spread(folder) == pytest.approx(expected)
    assert ["mean recovery" in each for each in folder.doubts] == [True] * (expected != 300)


def test_a_swap_on_a_fully_hedged_name_is_worth_nothing(price):
    rows = "{id: a, hazard: 0.01}, {id: a, position_id: hedge, side: short}, {id: b, hazard: 0.01}"
    folder = price(MARKET + SWAP + f"portfolio: {{groups: [{rows}]}}")
    assert folder.table("prices")["upfront"][0] == 0
    assert says(folder, "Net notionals of 0 leave nothing of 'swap'")
    assert folder.doubts == []


def test_a_stated_recovery_stands_with_a_warning(price):
    folder = price(MARKET + SWAP + GROUP + CDS_CURVE, "portfolio.groups.0.recovery=0.4")
    assert spread(folder) == pytest.approx(300 * 0.6 / 0.75)
    assert says(folder, "'a' is not the 0.25 at which the curve 'own'")


@pytest.mark.parametrize(
    ("group", "expected", "warns"),
    [
        (None, 300, False),
        ("{id: a}", 300, False),
        ("{id: a, recovery: 0.4}", 240, True),
        ("{id: a, hazard: 0.01}", 60, False),
        ("{id: a, hazard: 0.01}, {id: a, position_id: more}", 60, False),
    ],
)
def test_names_on_the_panels_quotes_take_its_recovery(price, panel, group, expected, warns):
    book = f"portfolio: {{groups: [{group}]}}" if group else ""
    folder = price(MARKET + SWAP + PANEL + book)
    assert spread(folder) == pytest.approx(expected)
    assert says(folder, "at which the panel") == warns


def test_recoveries_that_differ_by_name_get_a_note_but_no_doubt():
    assumed, no_credit = AssumedRecoveries(panel=0.4), np.zeros(2, dtype=bool)
    for stated, category in (([0.3, 0.5], CdsimWarning), ([0.3, 0.3], Doubt)):
        with pytest.warns(CdsimWarning) as caught:
            assumed.resolve("ab", np.array(stated), ["", ""], no_credit)
        assert [each.category for each in caught] == [category]


def test_a_standard_cds_takes_its_curves_recovery(price):
    # QuantLib 1.44's ISDA engine gives this upfront.
    assert price(STANDARD).table("prices")["upfront"][0] == pytest.approx(1212186.63, abs=1)
    assert says(price(STANDARD, "instruments.0.recovery=0.4"), "'swap' is not the 0.25")


def test_a_cds_takes_its_curves_frequency(price):
    annual = MARKET + SWAP + GROUP + CDS_CURVE, "curves.own.frequency=1", "discount.rate=0.05"
    assert spread(price(*annual)) == pytest.approx(300)
    assert spread(price(*annual, "instruments.0.frequency=4")) < 296


def test_a_bond_on_yield_spreads_is_told_their_convention(price):
    curve = "curves: {own: {kind: bond_spread, tenors: [5], spreads_bp: [300], recovery: 0.25}}\n"
    spec = MARKET + GROUP + curve + "instruments: [{id: b, kind: bond, issuer: a, maturity: 5}]"
    assert says(price(spec), "set `recovery_of: market_value`")
    agreed = price(spec, "instruments.0.recovery_of=market_value")
    assert agreed.table("bond_prices")["yield_spread_bp"][0] == pytest.approx(300)
    assert agreed.warnings == []


def test_a_curve_that_no_price_rests_on_is_not_blamed(price):
    spare = "curves.spare={kind: cumulative_pd, tenors: [1], values: [0.01]}"
    spec = MARKET + SWAP + GROUP + CDS_CURVE
    assert not says(price(spec, spare), "real-world")
    assert says(price(spec, spare, "portfolio.groups.0.curve=spare"), "real-world")


def test_a_bump_does_not_match_the_diversity_score_again(price):
    spec = """
portfolio: {groups: [{id: g, count: 20, notional: 1e6, hazard: 0.01}]}
model: {kind: copula, copula: {family: normal, diversity_score: 10, diversity_horizon: 5}}
discount: {rate: 0.03}
pricing: {engine: semi_analytic, sensitivities: {spread_bp: 0.01}}
instruments: [{id: senior, kind: tranche, attach: 0.15, detach: 0.4, maturity: 5}]
"""
    changes = price(spec).table("sensitivities").query("risk == 'spread'")["value_change"]
    assert changes.iloc[1:].sum() == pytest.approx(changes.iloc[0], rel=1e-3)


@pytest.mark.parametrize("hazard", [3, 20])
@pytest.mark.parametrize(
    "how",
    [
        "pricing.engine=monte_carlo",
        "pricing.engine=semi_analytic",
        "model={kind: first_passage, correlation: 0.2}",
    ],
)
def test_market_value_recovery_needs_no_surviving_path(price, how, hazard):
    folder = price(
        MARKET + BOND, how, f"portfolio.groups.0.hazard={hazard}", "pricing.sensitivities=true"
    )
    bond, exact = folder.table("bond_prices").iloc[0], 100 * np.exp(-0.2 * hazard * 5)
    assert (bond["price"], bond["price_se"]) == (pytest.approx(exact), 0)
    changes = folder.table("sensitivities").query("risk == 'spread'")["value_change"]
    assert changes.tolist() == pytest.approx([exact * np.expm1(-5e-4)] * 2)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ([CONTAGION], "survived on none"),
        ([NO_RECOVERY, "instruments.0.recovery_of=face"], "survived on none"),
        (["instruments.0.recovery_of=face"], "the same price"),
        (["instruments.0.recovery_of=treasury"], "the same price"),
    ],
)
def test_a_bond_that_always_defaults_claims_no_error(price, changes, words):
    folder = price(MARKET + BOND, "portfolio.groups.0.hazard=6", *changes)
    assert np.isnan(folder.table("bond_prices")["price_se"][0])
    assert says(folder, words)


def test_few_survivors_are_doubted(price):
    folder = price(MARKET + BOND, CONTAGION, "portfolio.groups.0.hazard=1")
    assert says(folder, "survived on only")


def test_a_swap_that_always_pays_claims_no_error_for_its_protection(price):
    swap = "instruments=[{id: swap, kind: cds, reference: a, maturity: 5}]"
    row = price(MARKET + BOND, swap, "portfolio.groups.0.hazard=6").table("prices").iloc[0]
    assert np.isnan(row["protection_leg_se"])
    assert row["risky_annuity_se"] > 0


def test_quadrature_doubts_a_price_that_is_lost_in_rounding(price):
    changes = NO_RECOVERY, "instruments.0.recovery_of=face", "pricing.engine=semi_analytic"
    assert says(price(MARKET + BOND, *changes, "portfolio.groups.0.hazard=10"), "lost in the error")
