"""The keys of market values and downturn LGD, as a user gives them."""

import json

import numpy as np
import pandas as pd
import pytest

from cdsim.errors import InputError
from cdsim.pipeline.check import check
from tests.conformance.model_examples import merged
from tests.valuation.creditmetrics import MATRIX, RATES, STATES

BOND = {"id": "a", "rating": "BBB", "notional": 100, "recovery": 0.5113}
TERMS = {"coupon_bp": 600, "maturity": 5}
SPEC = {
    "portfolio": {"groups": [BOND | TERMS]},
    "model": {"kind": "rating_migration", "matrix": {"path": "matrix.csv"}},
    "simulation": {"horizon": 1, "paths": 20_000},
    "risk": {"levels": [0.99], "basis": "market_value", "forward_curves": {"path": "curves.csv"}},
}
CURVES = pd.DataFrame(RATES, pd.Index(STATES[:-1], name="rating"), ["1Y", "2Y", "3Y", "4Y"])
SPREADS = dict(zip(STATES, [20, 30, 50, 100, 300, 500, 1200], strict=False))
NO_CURVES = {"forward_curves": None}
MEAN_LOSS = 107.531 - 107.069  # From the document's matrix and curves.


@pytest.fixture
def write(tmp_path):
    pd.DataFrame(MATRIX.probabilities, STATES, STATES).to_csv(tmp_path / "matrix.csv")

    def written(keys=None, curves=CURVES / 100):
        curves.to_csv(tmp_path / "curves.csv")
        (path := tmp_path / "spec.yaml").write_text(json.dumps(merged(SPEC, keys or {})))
        return path

    return written


def test_the_bbb_bond_of_creditmetrics(write, run_spec):
    run = run_spec(write())
    risk = run.table("risk").set_index("measure")["value"]
    assert risk["economic_capital"] == pytest.approx(8.99, abs=0.02)
    assert not run.warnings
    assert run_spec(run.path / "spec.yaml").table("risk").equals(run.table("risk"))
    steeper = run_spec(write(curves=CURVES / 90)).table("risk").set_index("measure")["value"]
    assert steeper["var"] > risk["var"]


@pytest.mark.parametrize(
    "curves",
    [
        CURVES.rename(columns=lambda tenor: f"Year {tenor[0]} (%)"),
        CURVES.rename(columns=lambda tenor: tenor[0]).map("{}%".format),
        CURVES.rename(columns=lambda tenor: tenor[0]).rename_axis("") / 100,
        CURVES.rename({"AAA": "Aaa", "BBB": "Baa", "CCC": "CCC/C"}).iloc[::-1, ::-1] / 100,
        CURVES.T.rename_axis("tenor") / 100,
        CURVES.T.set_axis(pd.Index([12, 24, 36, 48], name="Term (months)")) / 100,
    ],
)
def test_layouts_of_forward_curves(write, curves):
    assert check(write(curves=curves)).book["expected_loss"] == pytest.approx(MEAN_LOSS, abs=1e-3)


@pytest.mark.parametrize(
    ("curves", "message"),
    [
        (CURVES, "above 100%.*set `unit`"),
        (CURVES.drop("BB") / 100, "no curve for 'BB'"),
        (CURVES.rename({"BB": "B"}) / 100, "'B' comes twice"),
        (CURVES.rename(columns={"2Y": "12M"}) / 100, "'12M' comes twice"),
        (CURVES.set_axis(list("wxyz"), axis=1) / 100, "is a tenor"),
    ],
)
def test_bad_forward_curves(write, curves, message):
    with pytest.raises(InputError, match=f"risk.forward_curves.*{message}"):
        check(write(curves=curves))


@pytest.mark.parametrize("nested", [False, True])
def test_spreads_are_over_the_discount_curve(write, nested):
    spreads = {"spreads_bp": SPREADS}
    risk = {"forward_curves": {"path": None} | spreads} if nested else NO_CURVES | spreads
    found = check(write({"risk": risk, "discount": {"rate": 0.03}}))
    yields = 0.03 + np.array(list(SPREADS.values())) / 1e4
    values = np.append(6 + np.exp(-np.outer(yields, [1, 2, 3, 4])) @ [6, 6, 6, 106], 51.13)
    assert found.book["expected_loss"] == pytest.approx(
        values[3] - MATRIX.probabilities[3] @ values
    )
    assert not found.warnings


INDEX = {"instruments": [{"id": "i", "kind": "index", "maturity": 1}], "discount": {"rate": 0}}
JUMPS = {"kind": "lognormal_intensity", "matrix": None, "mean_reversion": 0.5, "volatility": 1}
JUMPS |= {"correlation": 0.2}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"risk": NO_CURVES}, "what each rating yields"),
        ({"risk": {"basis": "default"}}, "forward_curves has no effect"),
        ({"risk": {"spreads_bp": SPREADS}}, "only one of"),
        ({"risk": NO_CURVES | {"spreads_bp": {"BBB": 100}}}, "no spread for 'AAA'"),
        ({"discount": {"rate": 0.03}}, "discount has no effect"),
        ({"portfolio": {"groups": [{"maturity": None}]}}, "no position has a maturity"),
        ({"simulation": {"importance_sampling": True}}, "ratings move independently"),
        ({"model": {"lgd": "frye_jacobs"}, **INDEX}, "price in a spec of its own"),
        ({"model": JUMPS, "portfolio": {"groups": [{"pd": 0.01}]}}, "hazards and not ratings"),
    ],
)
def test_refusals(write, keys, message):
    with pytest.raises(InputError, match=message):
        check(write(keys))


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({}, "no maturity for 'b'"),
        ({"maturity": 3}, "no coupon for 'b'"),
        ({"maturity": 30, "coupon_bp": 600}, "forward curve ends at 4"),
        ({"maturity": 30, "coupon_bp": 0}, "'b' is below its recovery"),
    ],
)
def test_what_is_assumed_is_said(write, other, message):
    spec = json.loads((path := write()).read_text())
    spec["portfolio"]["groups"].append(BOND | other | {"id": "b"})
    path.write_text(json.dumps(spec))
    assert message in " ".join(check(path).warnings)
