from pathlib import Path

import numpy as np
import pytest
import yaml

from cdsim.errors import InputError

CONFIGS = Path(__file__).parents[3] / "configs"
SPEC = """
portfolio:
  groups: [{id: pool, count: 10, notional: 100, hazard: 0.02}]
model: {kind: copula, copula: {family: normal, correlation: 0.2}}
simulation: {paths: 2000}
discount: {rate: 0.03}
instruments:
  - {id: layer, kind: tranche, attach: 0.03, detach: 0.1, maturity: 5, coupon_bp: 100}
  - {id: senior, kind: tranche, attach: 0.55, detach: 1, maturity: 1}
  - {id: bond, kind: bond, issuer: pool_1, maturity: 5}
"""
EXACT = "pricing.engine=semi_analytic"


@pytest.fixture
def price(run_spec):
    return lambda *overrides, spec=SPEC: run_spec(spec, *overrides, command="price")


def test_tables_of_both_engines(price):
    drawn, exact = price(), price(EXACT)
    layer, senior = (row for _, row in drawn.table("prices").iterrows())
    truth = exact.table("prices").iloc[0]
    assert (layer["engine"], truth["engine"]) == ("monte_carlo", "semi_analytic")
    assert abs(layer["upfront"] - truth["upfront"]) < 4 * layer["upfront_se"]
    assert truth["upfront"] == pytest.approx(truth["protection_leg"] - truth["risky_annuity"] / 100)
    assert truth["upfront_se"] == 0
    assert np.isnan(senior["par_spread_bp_se"])
    assert senior["par_spread_bp_upper"] > exact.table("prices")["par_spread_bp"][1]
    assert any("reached 'senior'" in warning for warning in drawn.warnings)
    bond = exact.table("bond_prices").iloc[0]
    assert bond["price"] == pytest.approx(100 * (np.exp(-0.25) + 0.16 * -np.expm1(-0.25)))


@pytest.mark.parametrize(
    "change",
    [
        "instruments.0.frequency=1",
        "instruments.0.coupon_bp=200",
        "instruments.0.accrual_on_default=false",
        "instruments.0.settlement=period_end",
        "simulation.importance_sampling=true",
    ],
)
def test_each_key_changes_the_price(price, change):
    assert price(change).table("prices")["upfront"][0] != price().table("prices")["upfront"][0]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("model={kind: davis_lo, enhancement: 3, mean_duration: 0.5}", "davis.lo"),
        ("model.copula={family: normal, correlation: -0.05}", "normal"),
    ],
)
def test_semi_analytic_refuses_other_models_by_name(price, change, named):
    with pytest.raises(InputError, match=f"(?i){named}"):
        price(EXACT, change)


def test_an_unknown_name_is_blamed_on_its_key(price):
    with pytest.raises(InputError, match="not a name") as caught:
        price("instruments.2.issuer=pool_l")
    assert "instruments.2.issuer" in f"{caught.value.key} {caught.value}"


@pytest.mark.parametrize("engine", ["semi_analytic", "monte_carlo"])
def test_sensitivities_table(price, engine):
    overrides = f"pricing.engine={engine}", "simulation.paths=20000"
    table = price(*overrides, spec=CONFIGS / "sensitivities.yaml").table("sensitivities")
    index = table[table["instrument"] == "index"].set_index(["risk", "issuer"])["value_change"]
    whole = ["spread", "recovery", "recovery_at_fixed_spreads", "correlation", "rate"]
    assert [risk for risk, issuer in index.index if not issuer] == whole
    assert index["jump_to_default"].index.tolist() == ["strong_1", "middling_1", "weak"]
    # The loss of 7.5 million, less the worth of 600 bp of protection bought for 100 bp.
    # Those two factors have three digits each, which leaves their product good to 5,000.
    row = table.query("instrument == 'index' and risk == 'jump_to_default'").iloc[-1]
    tolerance = 5000 + 4 * row["value_change_se"]
    assert row["value_change"] == pytest.approx(7.5e6 - 0.0502 * 3.83e7, abs=tolerance)
    assert tolerance < 0.02 * row["value_change"]


def test_standard_cds_sensitivities_equal_repricings(price):
    spec = """
    valuation_date: 2024-06-14
    discount: {rate: 0.04}
    curves: {firm: {kind: hazard, tenors: [2, 9], values: [0.02, 0.05]}}
    instruments:
      - {id: a, kind: standard_cds, maturity: 5Y, notional: 1e7, coupon_bp: 100, curve: firm}
    """
    table = price("pricing.sensitivities={spread_bp: 6}", spec=spec).table("sensitivities")
    found, before = table.set_index("risk"), price(spec=spec).table("prices").iloc[0]
    recovery = "instruments.0.recovery=0.41"
    for risk, moves in {
        "spread": ["curves.firm.values=[0.021, 0.051]"],
        "recovery": [recovery],
        "recovery_at_fixed_spreads": [recovery, f"curves.firm.values={[1.2 / 59, 3 / 59]}"],
        "rate": ["discount.rate=0.0401"],
    }.items():
        after = price(*moves, spec=spec).table("prices").iloc[0]
        for change, figure in [("value_change", "upfront"), ("spread_change_bp", "par_spread_bp")]:
            assert found[change][risk] == pytest.approx(after[figure] - before[figure])
    paid = 6e6 - before["accrued"]
    assert found["value_change"]["jump_to_default"] == pytest.approx(paid - before["dirty_upfront"])
    with pytest.raises(InputError, match="correlation"):
        price("pricing.sensitivities={correlation: 0.02}", spec=spec)


POOL = "portfolio.groups=[{id: pool, count: 10, %s}]"


@pytest.mark.parametrize(
    ("changes", "source"),
    [
        ([], None),
        ([POOL % "pd: 0.02"], "the portfolio's `pd`"),
        (
            [POOL % "curve: B", "curves={B: {kind: cumulative_pd, tenors: [1], values: [0.07]}}"],
            "the curve 'B'",
        ),
        ([POOL % "curve: B", "curves={B: {kind: cds, tenors: [1], spreads_bp: [70]}}"], None),
        (
            [
                POOL % "rating: B",
                "model={kind: rating_migration}",
                f"model.matrix={{path: {CONFIGS.parent / 'data' / 'synthetic_transitions.csv'}}}",
            ],
            "the transition matrix",
        ),
    ],
)
def test_prices_on_real_world_probabilities_are_said_to_hold_no_premium(price, changes, source):
    said = [each for each in price(*changes).warnings if "no risk premium" in each]
    assert [f"of {source} are" in each for each in said] == [True] * bool(source)


def test_quotes_are_refused_under_a_model_that_cannot_imply(price):
    model = "model={kind: davis_lo, enhancement: 3, mean_duration: 0.5}"
    with pytest.raises(InputError, match="Implied correlation needs"):
        price(model, "instruments.0.quoted_spread_bp=300")


def test_quotes_are_refused_on_random_exposures(price):
    with pytest.raises(InputError, match="needs fixed notionals"):
        price("portfolio.groups.0.exposure=exponential", "instruments.0.quoted_spread_bp=300")


def test_quotes_give_correlation_tables(price):
    folder = price(spec=CONFIGS / "base_correlation.yaml")
    implied = folder.table("implied_correlations").set_index("instrument")
    assert implied["base_correlation"].is_monotonic_increasing
    assert implied.loc["3-7", "compound_status"] == "two_roots"
    bespoke = folder.table("bespoke_prices").iloc[0]
    assert bespoke["attach_correlation"] == pytest.approx(implied["base_correlation"][:2].mean())
    assert 75 < bespoke["par_spread_bp"] < 220


@pytest.mark.parametrize(
    "config",
    [
        "affine",
        "common_shock",
        "davis_lo",
        "first_passage",
        "forward_hazard",
        "jarrow_yu",
        "jump_intensity",
        "lognormal_intensity",
        "rating_migration",
    ],
)
def test_bonds_under_every_model(price, config):
    spec = CONFIGS / f"{config}.yaml"
    *others, group = yaml.safe_load(spec.read_text())["portfolio"]["groups"]
    issuer = group["id"] + ("_1" if group.get("count", 1) > 1 else "")
    bonds = [
        {"id": basis, "kind": "bond", "issuer": issuer, "maturity": 5, "recovery_of": basis}
        for basis in ("face", "treasury", "market_value")
    ]
    swap = {"id": "swap", "kind": "cds", "reference": issuer, "maturity": 5}
    settings = "discount={rate: 0}", "simulation.paths=1000", f"instruments={[*bonds, swap]}"
    folder = price(*settings, f"portfolio.groups.{len(others)}.exposure=fixed", spec=spec)
    face, treasury, market = (row for _, row in folder.table("bond_prices").iterrows())
    protection = folder.table("prices").iloc[0]
    # Without interest, a zero-coupon bond and protection on it are together riskless, path by path.
    assert face["price"] == pytest.approx(treasury["price"])
    assert 0 < protection["protection_leg"] == pytest.approx(face["face"] - face["price"])
    assert 0 < market["price"] < face["price"] + 4 * np.hypot(market["price_se"], face["price_se"])
