"""Under every model, a book of positions loses what its obligors' defaults imply."""

import json

import numpy as np
import pytest

from cdsim.errors import InputError
from cdsim.pipeline.check import check
from cdsim.valuation.expected_loss import expected_losses
from cdsim.valuation.positions import Positions
from tests.conformance.internals import models_drawn, run_quietly
from tests.conformance.model_examples import EXAMPLES, HORIZON, MINIMAL, NAMES, spec_of
from tests.conformance.model_files import write_files

PATHS = 2000
TERMS = {
    "A": [
        {"notional": 3, "maturity": 2.5, "amortisation": "linear"},
        {"notional": 1, "recovery": 0},
    ],
    "B": [{"notional": 2, "maturity": 1.3}, {"notional": 1, "side": "short", "maturity": 2}],
    "C": [{"notional": -2, "recovery": 0.5}],
}


def loss_at(group, time):
    """The loss of one name of a group, written out by hand from `TERMS`."""
    by_group = {
        "A": 1.8 * np.maximum(1 - time / 2.5, 0) + 1,
        "B": 1.2 * (time <= 1.3) - 0.6 * (time <= 2),
        "C": -1.0,
    }
    return np.select([group == key for key in by_group], list(by_group.values()))


def spec_with_positions(label):
    spec = spec_of(EXAMPLES[label])
    groups = [
        group | {"recovery": 0.4, "position_id": f"{group['id']}{n}"} | terms
        for group in spec["portfolio"]["groups"]
        for n, terms in enumerate(TERMS[group["id"]])
    ]
    spec["portfolio"]["groups"] = [{"id": "gone", "pd": 1, "notional": 50}, *groups]
    return spec | {"simulation": {"paths": PATHS, "horizon": HORIZON, "save_events": True}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_files(path := tmp_path_factory.mktemp("positions"))
    return path


def saved(folder, spec):
    (path := folder / "spec.yaml").write_text(json.dumps(spec))
    return path


def figure(run, measure, subject="portfolio"):
    row = run.table("risk").query("subject == @subject and measure == @measure").iloc[0]
    return row["value"], row["std_error"]


@pytest.mark.parametrize("label", MINIMAL)
def test_positions_under_every_model(folder, label):
    risk = {"levels": [0.9], "contributions": True, "period": 1, "by": ["group"], "basel": True}
    path = saved(folder, spec_with_positions(label) | {"risk": risk})
    with models_drawn() as models:
        run = run_quietly(path, "run", folder / "runs")
    events = run.table("events")
    by_hand = loss_at(events["issuer"].str[0].to_numpy(), events["time"].to_numpy())
    np.testing.assert_allclose(events["loss"], by_hand, atol=1e-12)
    assert (models[0].portfolio.names, list(run.table("defaulted")["issuer"])) == (NAMES, ["gone"])

    losses = np.sort(np.bincount(events["path"], by_hand, PATHS))
    assert figure(run, "es")[0] == pytest.approx(losses[-PATHS // 10 :].mean(), rel=1e-4, abs=1e-9)
    for table in "contributions", "position_contributions", "segment_contributions":
        assert run.table(table)["es"].sum() == pytest.approx(figure(run, "es")[0], rel=1e-4)
    assert figure(run, "standard_deviation")[0] == pytest.approx(losses.std(), rel=1e-4)
    assert run.table("periods")["expected_loss"].sum() == pytest.approx(
        figure(run, "expected_loss")[0]
    )
    assert figure(run, "irb_capital")[0] == pytest.approx(0.08 * run.table("basel")["rwa"].sum())

    held = Positions(
        NAMES, tuple("abcdefg"), np.array([0, 0, 1, 1, 2, 2, 3]),
        np.array([1.8, 1, 1.2, -0.6, 1.2, -0.6, -1]), np.zeros(7),
        maturity=np.array([2.5, np.inf, 1.3, 2, 1.3, 2, np.inf]), amortises=np.arange(7) == 0,
    )  # fmt: skip
    if (exact := expected_losses(models[0], held, HORIZON)) is not None:
        assert abs(exact.sum() - losses.mean()) < 4.5 * losses.std() / np.sqrt(PATHS)
        assert check(path).book["expected_loss"] == pytest.approx(exact.sum())
        assert figure(run, "expected_loss") == (pytest.approx(exact.sum()), 0)


def test_importance_sampling_weighs_the_losses_of_positions(folder):
    spec = spec_with_positions("normal")
    spec["simulation"]["importance_sampling"] = True
    events = run_quietly(saved(folder, spec), "run", folder / "runs").table("events")
    weighted = np.bincount(events["path"], events["loss"] * events["weight"], PATHS)
    exact = check(folder / "spec.yaml").book["expected_loss"]
    assert abs(weighted.mean() - exact) < 4.5 * weighted.std() / np.sqrt(PATHS)


@pytest.mark.parametrize("engine", ["monte_carlo", "semi_analytic"])
def test_instruments_see_net_notionals_and_no_maturities(folder, engine):
    index = {"id": "index", "kind": "index", "maturity": HORIZON, "names": ["A", "B"]}
    basket = index | {"id": "first", "kind": "nth_to_default", "rank": 1}
    priced = {"discount": {"rate": 0.02}, "instruments": [index, basket]}
    priced["pricing"] = {"engine": engine}
    spec, plain = spec_with_positions("normal") | priced, spec_with_positions("normal") | priced
    net = {"A": {"notional": 4, "recovery": 0.3}, "B": {"count": 2}, "C": {}}
    plain["portfolio"] = {"groups": [{"id": key, "hazard": 0.08} | net[key] for key in net]}
    runs = [run_quietly(saved(folder, each), "price", folder / "runs") for each in (spec, plain)]
    legs = [run.table("prices")[["protection_leg", "risky_annuity"]] for run in runs]
    np.testing.assert_allclose(*legs, rtol=1e-9)
    assert any("net notional" in warning for warning in runs[0].warnings)

    tranche = {"id": "t", "kind": "tranche", "maturity": HORIZON, "attach": 0, "detach": 0.5}
    with pytest.raises(InputError, match="net short of 'C'"):
        check(saved(folder, spec | {"instruments": [tranche]}))


def test_a_tranches_risk_ignores_maturities(folder):
    spec = spec_with_positions("normal") | {"discount": {"rate": 0}}
    spec["portfolio"]["groups"].pop()
    spec["portfolio"]["groups"].pop(0)
    spec["instruments"] = [{"id": "t", "kind": "tranche", "maturity": 3, "attach": 0, "detach": 1}]
    run = run_quietly(saved(folder, spec), "simulate", folder / "runs")
    value, error = figure(run, "expected_loss", "t")
    assert abs(value - (2.8 + 1.2) * -np.expm1(-0.08 * HORIZON)) <= 4.5 * error + 1e-9
