"""Every model, from a spec to prices."""

import json
from typing import get_args

import numpy as np
import pytest

from cdsim.errors import InputError
from cdsim.spec.models.registry import AnyModelSpec
from tests.spec.models.examples import DATA, MODELS, groups_for

PANEL = {
    "panel": {"path": str(DATA / "synthetic_panel.csv"), "values": "pd", "unit": "percent"},
    "search": {
        "replications": 10,
        "mean_models": ["jump"],
        "copulas": ["normal"],
        "marginals": ["normal"],
    },
}
SPECS = {
    label: {"model": model, "portfolio": {"groups": groups_for(label)}}
    for label, model in MODELS.items()
} | {
    "copula": {
        "model": {"kind": "copula", "copula": {"family": "normal", "correlation": 0.3}},
        "portfolio": {"groups": groups_for("copula")},
    },
    "das_geng": {
        "model": {"kind": "das_geng"},
        "portfolio": {"groups": groups_for("rating_migration")},
        **PANEL,
    },
}
INSTRUMENTS = {
    **{name: {"kind": "cds", "reference": name} for name in ("A", "B_1", "B_2")},
    **{f"rank_{rank}": {"kind": "nth_to_default", "rank": rank} for rank in (1, 2, 3)},
    "junior": {"kind": "tranche", "attach": 0, "detach": 0.2},
    "senior": {"kind": "tranche", "attach": 0.2, "detach": 1},
    "index": {"kind": "index"},
}


def test_every_registered_kind_has_an_example():
    members = get_args(get_args(AnyModelSpec)[0])
    kinds = {get_args(member.model_fields["kind"].annotation)[0] for member in members}
    assert kinds == {spec["model"]["kind"] for spec in SPECS.values()}


@pytest.mark.parametrize("label", SPECS)
def test_contributions_sum_to_the_total_under_every_model(run_spec, label):
    groups = [
        group | {"sector": group["id"], "recovery_sd": 0.2}
        for group in SPECS[label]["portfolio"]["groups"]
    ]
    risk = {"levels": [0.5, 0.97], "contributions": True}
    job = {"portfolio": {"groups": groups}, "simulation": {"paths": 3000}, "risk": risk}
    folder = run_spec(json.dumps(SPECS[label] | job))
    totals = folder.table("risk").groupby("measure")["value"].agg(list)
    for table in ("contributions", "sector_contributions"):
        sums = folder.table(table).groupby("level")[["expected_loss", "es"]].sum()
        assert sums["es"].tolist() == pytest.approx(totals["es"], rel=1e-9)
        assert sums["expected_loss"].tolist() == pytest.approx(totals["expected_loss"] * 2)


@pytest.mark.parametrize("label", ["barrier", "rating_migration", "first_passage"])
def test_a_wider_spread_scales_survival_whatever_the_source_of_risk(run_spec, label):
    instruments = [
        {"id": "swap", "kind": "cds", "reference": "A", "maturity": 2.3, "coupon_bp": 0},
        {"id": "index", "kind": "index", "maturity": 5, "coupon_bp": 0},
    ]
    job = {"simulation": {"paths": 20_000}, "discount": {"rate": 0}, "instruments": instruments}
    moves = "pricing.sensitivities={spread_bp: 300, names: [A]}"
    folder = run_spec(json.dumps(SPECS[label] | job), moves, command="price")
    prices = folder.table("prices").set_index("instrument")
    rows = folder.table("sensitivities").query("risk == 'spread'")
    assert rows["issuer"].tolist() == ["", "", "A", "A"]
    # Each name's hazard rises by 0.03 / 0.6, which takes that share of what was not yet lost.
    for row, whole, maturity in [(0, 0.6, 2.3), (1, 1.8, 5), (2, 0.6, 2.3)]:
        found, share = rows.iloc[row], -np.expm1(-0.05 * maturity)
        price = prices.loc[found["instrument"]]
        error = np.hypot(found["value_change_se"], share * price["protection_leg_se"])
        assert abs(found["value_change"] - share * (whole - price["protection_leg"])) < 4 * error


@pytest.mark.parametrize("label", ["barrier", "rating_migration"])
def test_curves_that_a_model_cannot_use_get_a_warning(run_spec, label):
    overrides = "portfolio.groups.0.hazard=0.02", "simulation.paths=500"
    folder = run_spec(json.dumps(SPECS[label]), *overrides)
    assert any("does not use them" in warning for warning in folder.warnings)


def test_a_panel_lends_no_curves_to_assets_with_a_barrier(run_spec):
    model = MODELS["barrier"] | {"barrier": 0.5}
    job = {"panel": PANEL["panel"], "model": model, "simulation": {"paths": 50, "horizon": 1}}
    folder = run_spec(json.dumps(job), command="simulate")
    assert not any("does not use them" in warning for warning in folder.warnings)


def test_a_copula_refuses_a_starting_hazard(run_spec):
    with pytest.raises(InputError, match="initial_hazard for 'A'"):
        run_spec(json.dumps(SPECS["copula"]), "portfolio.groups.0.initial_hazard=0.3")


@pytest.mark.parametrize("label", SPECS)
def test_every_model_prices_every_instrument(run_spec, label):
    instruments = [{"id": key, "maturity": 5, **terms} for key, terms in INSTRUMENTS.items()]
    job = {"simulation": {"paths": 4000}, "discount": {"rate": 0}, "instruments": instruments}
    folder = run_spec(json.dumps(SPECS[label] | job))
    prices = folder.table("prices").set_index("instrument")
    leg = prices["protection_leg"]
    assert (prices["par_spread_bp"] > 0).all() and (prices["par_spread_bp_se"] > 0).all()
    # Each way of cutting up the book's loss adds back to it, path by path.
    for parts in (["A", "B_1", "B_2"], ["rank_1", "rank_2", "rank_3"], ["junior", "senior"]):
        assert leg[parts].sum() == pytest.approx(leg["index"])
    assert leg["junior"] == pytest.approx(leg["rank_1"])
    loss = folder.table("risk").query("subject == 'portfolio' and measure == 'expected_loss'")
    error = np.hypot(loss["std_error"].item(), prices["protection_leg_se"]["index"])
    assert leg["index"] == pytest.approx(loss["value"].item(), abs=4.5 * error)


def test_the_static_davis_lo_model_writes_its_exact_counts(run_spec):
    folder = run_spec(json.dumps(SPECS["static_davis_lo"] | {"simulation": {"paths": 20_000}}))
    exact, drawn = (
        folder.table(name)["probability"] for name in ("exact_default_counts", "default_counts")
    )
    assert exact[0] == pytest.approx(np.exp(-0.75))
    assert (np.abs(drawn - exact) < 4.5 * np.sqrt(exact * (1 - exact) / 20_000)).all()
