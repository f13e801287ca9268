"""Under every model, market values and a downturn LGD hold or are refused by name."""

import numpy as np
import pytest

from cdsim.errors import InputError
from cdsim.pipeline.check import check
from tests.conformance.internals import run_quietly
from tests.conformance.model_examples import (
    EXAMPLES,
    MATCHED,
    MINIMAL,
    matched_spec_of,
    merged,
    spec_of,
)
from tests.conformance.test_positions import figure, folder, saved

__all__ = ["folder"]

PATHS = 2000
WITH_HAZARDS = {"affine", "das_geng", "forward_hazard", "jump_intensity", "log_factor"}
WITH_STATE = WITH_HAZARDS | {"lognormal_intensity", "rating_migration"}
SPREADS = {"AAA": 50, "BB": 300, "B": 500, "CCC": 1200}
TERMS = [
    {"maturity": 7, "coupon_bp": 900, "frequency": 2},
    {"maturity": 6, "coupon_bp": 700, "amortisation": "linear"},
    {"maturity": 4, "coupon_bp": 500, "side": "short", "notional": 0.5},
]


def bonds(spec, is_marked=True):
    risk = {"levels": [0.9], "contributions": True, "period": 1}
    if is_marked:
        risk |= {"basis": "market_value"}
        risk |= {"spreads_bp": SPREADS} if spec["model"]["kind"] == "rating_migration" else {}
        spec = spec | {"discount": {"rate": 0.02}}
    simulation = {"paths": PATHS, "horizon": 2, "save_events": True}
    return merged(spec, {"portfolio": {"groups": TERMS}, "risk": risk, "simulation": simulation})


def assert_consistent(run, path):
    """Contributions add up to ES, and an exact expected loss is the paths' mean."""
    shares = run.table("position_contributions")
    assert shares["es"].sum() == pytest.approx(figure(run, "es")[0], rel=1e-4)
    losses = run.table("loss_distribution")
    mean = losses["loss"] @ losses["probability"]
    error = np.sqrt(3 * (losses["loss"] - mean) ** 2 @ losses["probability"] / PATHS)
    assert abs(figure(run, "expected_loss")[0] - mean) < 4 * error
    if (exact := check(path).book.get("expected_loss")) is not None:
        assert figure(run, "expected_loss") == (pytest.approx(exact, rel=1e-3), 0)
    return mean


CASES = [(label, False) for label in MINIMAL] + [
    (label, True) for label in MATCHED if label in WITH_STATE
]


@pytest.mark.parametrize(("label", "is_matched"), CASES)
def test_market_value_under_every_model(folder, label, is_matched):
    spec = matched_spec_of(MATCHED[label]) if is_matched else spec_of(EXAMPLES[label])
    path = saved(folder, bonds(spec))
    if spec["model"]["kind"] not in WITH_STATE:
        with pytest.raises(InputError, match=r"risk\.basis: market_value needs a model in which"):
            check(path)
        return
    run = run_quietly(path, "simulate", folder / "runs")
    assert_consistent(run, path)
    # Survivors change value too, so there are losses that no set of defaults gives.
    assert len(run.table("loss_distribution")) > len(set(run.table("events")["path"])) / 4
    assert run.table("loss_distribution")["loss"].min() < 0
    assert not any("no effect" in warning and "coupon" in warning for warning in run.warnings)


@pytest.mark.parametrize("label", ["lognormal_intensity", "forward_hazard", "own_affine"])
def test_a_hazard_that_follows_its_curve_changes_no_value(folder, label):
    model = EXAMPLES[label]
    still = {"own": {"volatility": 0}} if "own" in model else {"volatility": 0}
    spec = bonds(spec_of(merged(model, still), "sloped"))
    spec["simulation"]["horizon"] = 1.5
    run = run_quietly(saved(folder, spec), "simulate", folder / "runs")
    losses, events = run.table("loss_distribution"), run.table("events")
    assert losses["loss"] @ losses["probability"] == pytest.approx(events["loss"].sum() / PATHS)
    is_zero = losses["loss"] == 0
    assert losses["probability"][is_zero].sum() == pytest.approx(
        1 - events["path"].nunique() / PATHS
    )


@pytest.mark.parametrize("label", [*MINIMAL, "normal+matrix", "normal+factor_correlation"])
def test_a_downturn_lgd_under_every_model(folder, label):
    spec = bonds(spec_of(EXAMPLES[label] | {"lgd": "frye_jacobs"}), is_marked=False)
    path = saved(folder, spec)
    has_no_factors = label in ("mixture", "marshall_olkin", "normal+matrix")
    if spec["model"]["kind"] != "copula" or has_no_factors:
        with pytest.raises(InputError, match=r"model\.lgd: .*default rate.*factors"):
            check(path)
        return
    run = run_quietly(path, "simulate", folder / "runs")
    assert_consistent(run, path)
    assert run.table("events").query("issuer == 'A'")["loss"].std() > 0.02


@pytest.mark.parametrize("is_marked", [False, True])
@pytest.mark.parametrize("is_matched", [False, True])
def test_migration_with_every_feature_at_once(folder, is_matched, is_marked):
    label = "rating_migration+copula"
    spec = matched_spec_of(MATCHED[label]) if is_matched else spec_of(EXAMPLES[label])
    keys = {"importance_sampling": True, "horizon": 2.5}
    spec = merged(bonds(spec, is_marked), {"model": {"lgd": "frye_jacobs"}, "simulation": keys})
    run = run_quietly(path := saved(folder, spec), "simulate", folder / "runs")
    assert_consistent(run, path)
    assert run.table("events")["weight"].std() > 0
