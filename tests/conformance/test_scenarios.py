"""Scenarios under every model."""

import numpy as np
import pytest
import yaml

from tests.conformance.model_examples import EXAMPLES, MATCHED, matched_spec_of, spec_of
from tests.conformance.model_files import write_files

LABELS = [
    *("normal", "marshall_olkin", "common_shock", "jump_intensity", "lognormal_intensity+step"),
    *("affine+own", "forward_hazard", "davis_lo", "static_davis_lo", "jarrow_yu", "first_passage"),
    *("barrier", "rating_migration+copula", "das_geng", "log_factor"),
]
WITH_FACTORS = {
    *("normal", "lognormal_intensity+step", "forward_hazard", "first_passage", "barrier"),
    *("rating_migration+copula", "log_factor"),
}
CONTAGIOUS = {"davis_lo", "static_davis_lo"}


def risk_of(run_spec, tmp_path, spec, scenarios):
    write_files(tmp_path)
    spec = spec | {"simulation": {"horizon": 2, "paths": 4000}, "risk": {"levels": [0.9]}}
    run = run_spec(yaml.safe_dump(spec | {"scenarios": scenarios}), command="simulate")
    own = run.table("risk").set_index("measure")
    return run.table("scenario_risk").set_index(["scenario", "measure"]), own


def test_every_kind_is_covered():
    assert {EXAMPLES[label]["kind"] for label in LABELS} == {m["kind"] for m in EXAMPLES.values()}


@pytest.mark.parametrize("label", LABELS)
def test_each_part_of_a_scenario_acts(run_spec, tmp_path, label):
    spec = spec_of(EXAMPLES[label])
    new = spec["portfolio"]["groups"][0] | {"id": "E", "notional": 0.01}
    scenarios = [
        {"id": "same", "where": {"sector": "B"}, "hazard_times": 1},
        {"id": "safe", "hazard_times": 0},
        {"id": "worse", "where": {"sector": ["A", "C"]}, "hazard_times": 2},
        {"id": "lossless", "recovery_add": 1},
        {"id": "new", "add": {"groups": [new]}},
    ]
    scenarios += [{"id": "slump", "factors": {"market": -2}}] * (label in WITH_FACTORS)
    table, own = risk_of(run_spec, tmp_path, spec, scenarios)

    np.testing.assert_allclose(table.loc["same", "change"], 0, atol=1e-9)
    np.testing.assert_allclose(table.loc[["safe", "lossless"], "value"], 0, atol=1e-9)
    for name in {"worse", "slump"} & set(table.index.levels[0]):
        assert table.change[name, "expected_loss"] > 4 * table.change_se[name, "expected_loss"]
    for name in ("same", "new"):
        for measure in ("expected_loss", "standard_deviation", "es"):
            row = table.loc[name, measure]
            error = np.hypot(row.std_error, own.std_error[measure]) + row.change_se
            assert abs(row.value - row.change - own.value[measure]) <= 4 * error + 1e-9
    # With the other defaults as they were, a loan adds at most its own loss on any path.
    assert table.change["new", "es"] > 0
    assert label in CONTAGIOUS or table.change["new", "es"] <= 0.006 + 1e-9


@pytest.mark.parametrize("label", ["barrier", "common_shock", "first_passage", "forward_hazard"])
def test_a_multiple_of_the_hazard_is_a_power_of_survival(run_spec, tmp_path, label):
    spec = spec_of(EXAMPLES[label])
    spec["portfolio"]["groups"] = [spec["portfolio"]["groups"][0] | {"recovery": 0}]
    table, own = risk_of(run_spec, tmp_path, spec, [{"id": "worse", "hazard_times": 3}])
    row = table.loc["worse", "expected_loss"]
    assert row.value == pytest.approx(1 - (1 - own.value["expected_loss"]) ** 3, rel=1e-9)
    assert row.std_error == row.change_se == 0
    # The paths, and not the formula alone: a loss of 0 or 1 has this deviation.
    deviation = table.loc["worse", "standard_deviation"]
    expected = np.sqrt(row.value * (1 - row.value))
    assert deviation.value == pytest.approx(expected, abs=4 * deviation.std_error + 1e-3)


@pytest.mark.parametrize("label", ["jump_intensity", "davis_lo", "rating_migration", "log_factor"])
def test_a_matched_model_is_matched_to_the_shocked_curves(run_spec, tmp_path, label):
    spec = matched_spec_of(MATCHED[label])
    new = spec["portfolio"]["groups"][0] | {"id": "E", "notional": 0.01}
    scenarios = [{"id": "worse", "hazard_times": 2}, {"id": "new", "add": {"groups": [new]}}]
    table, _ = risk_of(run_spec, tmp_path, spec, scenarios)
    assert table.value["worse", "expected_loss"] == pytest.approx(3.4 * -np.expm1(-1.1))
    assert table.change["new", "expected_loss"] == pytest.approx(0.006 * -np.expm1(-0.55))
    assert table.change["worse", "es"] > 0
