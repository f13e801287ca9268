"""What is particular to some models; `tests/conformance` has what holds of all."""

import json

import numpy as np
import pytest

from tests.build.models.examples import DATA, MODELS, groups_for

PANEL = {"path": str(DATA / "synthetic_panel.csv"), "values": "pd", "unit": "percent"}
SPECS = {
    label: {"model": model, "portfolio": {"groups": groups_for(label)}}
    for label, model in MODELS.items()
}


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
    job = {"panel": PANEL, "model": model, "simulation": {"paths": 50, "horizon": 1}}
    folder = run_spec(json.dumps(job), command="simulate")
    assert not any("does not use them" in warning for warning in folder.warnings)


def test_the_static_davis_lo_model_writes_its_exact_counts(run_spec):
    folder = run_spec(json.dumps(SPECS["static_davis_lo"] | {"simulation": {"paths": 20_000}}))
    exact, drawn = (
        folder.table(name)["probability"] for name in ("exact_default_counts", "default_counts")
    )
    assert exact[0] == pytest.approx(np.exp(-0.75))
    assert (np.abs(drawn - exact) < 4.5 * np.sqrt(exact * (1 - exact) / 20_000)).all()
