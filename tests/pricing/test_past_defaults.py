"""Instruments on a book in which names have already defaulted."""

import numpy as np
import pytest
import yaml

from cdsim.errors import InputError

ALIVE = {"id": "alive", "count": 8, "hazard": 0.08}
# Of the 10 names, 2 have lost 1.2 and recovered 0.8.
GONE = {"id": "gone", "count": 2, "pd": 1}
FIGURES = ["protection_leg", "risky_annuity", "notional"]


def spec(instruments, groups=(ALIVE, GONE), **pricing):
    return yaml.safe_dump(
        {
            "portfolio": {"groups": list(groups)},
            "model": {"kind": "copula", "copula": {"family": "normal", "correlation": 0.3}},
            "discount": {"rate": 0.03},
            "simulation": {"paths": 5000},
            "pricing": {"engine": "semi_analytic"} | pricing,
            "instruments": [{"id": key, "maturity": 5} | each for key, each in instruments.items()],
        }
    )


def layer(attach, detach, **terms):
    return {"kind": "tranche", "attach": attach, "detach": detach, **terms}


@pytest.mark.parametrize("engine", ["semi_analytic", "monte_carlo"])
def test_past_defaults_are_the_restated_contracts_on_the_survivors(run_spec, engine):
    pairs = {
        "eaten": (layer(0.1, 0.2), layer(0, 0.1)),
        "above": (layer(0.2, 0.4, start=1), layer(0.1, 0.35, start=1)),
        "top": (layer(0.4, 1, amortise_recoveries=True), layer(0.35, 1, amortise_recoveries=True)),
        "whole": (layer(0, 1, amortise_recoveries=True), {"kind": "index"}),
        "index": ({"kind": "index", "names": ["alive", "gone"]}, {"kind": "index"}),
        "basket": (
            {"kind": "nth_to_default", "rank": 2, "names": ["alive_1", "alive_2", "gone_1"]},
            {"kind": "nth_to_default", "rank": 1, "names": ["alive_1", "alive_2"]},
        ),
    }
    moves = {"engine": engine, "sensitivities": {"names": ["alive_1"]}}
    original, restated = (
        run_spec(spec({key: pair[side] for key, pair in pairs.items()}, groups, **moves))
        for side, groups in enumerate([(ALIVE, GONE), (ALIVE,)])
    )
    prices = original.table("prices").set_index("instrument")
    np.testing.assert_allclose(prices[FIGURES], restated.table("prices")[FIGURES], rtol=1e-5)
    assert not any("real-world" in each for each in original.warnings)
    assert prices.loc["index", "index_factor"] == pytest.approx(0.8)
    points = prices.loc["above", ["restated_attach", "restated_detach"]]
    assert points.tolist() == pytest.approx([0.1, 0.35])
    for table, column, subject in [
        ("sensitivities", "value_change", "instrument"),
        ("risk", "value", "subject"),
    ]:
        found, expected = (
            each.table(table).query(f"{subject} in ['eaten', 'above', 'top']")[column]
            for each in (original, restated)
        )
        np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-9)


def test_the_risk_of_a_forward_tranche_is_that_of_its_own_years(run_spec):
    run = run_spec(spec({"all": layer(0, 1, start=2)}))
    risk = run.table("risk").query("subject == 'all' and measure == 'expected_loss'").iloc[0]
    assert abs(risk["value"] - 8 * 0.6 * (np.exp(-0.16) - np.exp(-0.4))) < 4 * risk["std_error"]


@pytest.mark.parametrize("beside", [{}, {"index": {"kind": "index"}}])
def test_what_past_defaults_have_used_up_is_worth_nothing(run_spec, beside):
    ended = {
        "equity": layer(0, 0.12, quoted_spread_bp=900),
        "repaid": layer(0.92, 1, amortise_recoveries=True),
        "second": {"kind": "nth_to_default", "rank": 2},
        "empty": {"kind": "index", "names": ["gone"]},
    }
    run = run_spec(spec(ended | beside, sensitivities=True), report=True)
    prices = run.table("prices").set_index("instrument").loc[list(ended)]
    assert (prices[FIGURES] == 0).all(axis=None)
    assert prices["par_spread_bp"].isna().all()
    assert sum("leave nothing of" in each for each in run.warnings) == len(ended)
    assert set(run.table("risk")["subject"]) == {"portfolio"}


def test_the_base_curve_starts_at_the_first_tranche_that_is_left(run_spec):
    layers = {
        "gone": layer(0, 0.1),
        "a": layer(0.1, 0.2),
        "b": layer(0.2, 0.3),
        "c": layer(0.11, 0.25),
    }
    prices = run_spec(spec(layers), command="price").table("prices").set_index("instrument")
    for key in "ab":
        layers[key]["quoted_spread_bp"] = float(prices.loc[key, "par_spread_bp"])
    run = run_spec(spec(layers), command="price")
    assert run.table("implied_correlations")["base_correlation"].tolist() == pytest.approx(
        [0.3] * 2, abs=1e-4
    )
    (bespoke,) = run.table("bespoke_prices")["par_spread_bp"]
    assert bespoke == pytest.approx(prices.loc["c", "par_spread_bp"], rel=1e-4)
    assert not any("outside the base curve" in each for each in run.warnings)


@pytest.mark.parametrize(
    "terms",
    [
        {"kind": "cds", "reference": "gone_1"},
        {"kind": "cds", "reference": "alive_1", "seller": "gone_1"},
        {"kind": "bond", "issuer": "gone_1"},
    ],
)
def test_a_contract_on_one_name_in_default_is_refused(run_spec, terms):
    with pytest.raises(InputError, match=r"instruments\.0\.\w+: 'gone_1' has already defaulted"):
        run_spec(spec({"one": terms}), command="price")
