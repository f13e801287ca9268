"""Every model, from a spec to prices."""

import json
from typing import get_args

import numpy as np
import pytest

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
