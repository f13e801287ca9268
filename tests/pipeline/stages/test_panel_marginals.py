import numpy as np
import pandas as pd
import pytest

from cdsim.dasgeng.synthetic import synthetic_panel
from cdsim.errors import InputError

SPEC = "panel: {path: panel.csv, values: hazard, unit: fraction, classes: {quantiles: 2}}"


@pytest.fixture
def fit_marginals(run_spec, tmp_path):
    """The stage on 24 sound issuers, one that never reverts and one with 30 quotes."""
    panel = synthetic_panel(1, issuers=24, months=100)
    table = pd.DataFrame(panel.hazard, pd.Index(panel.dates, name="date"), panel.issuers)
    table["rising"] = 1e-4 * np.exp(np.random.default_rng(1).normal(0.05, 0.005, 100).cumsum())
    table["late"] = table["SYN10"].iloc[70:] * np.random.default_rng(2).uniform(0.9, 1.1, 30)
    table.to_csv(tmp_path / "panel.csv")
    return lambda *overrides: run_spec(SPEC, *overrides, command="fit-marginals")


def test_every_name_has_a_status_and_every_fit_a_row(fit_marginals):
    folder = fit_marginals()
    issuers = folder.table("issuers").set_index("issuer")
    assert len(issuers) == 26
    assert issuers["status"][["rising", "late"]].tolist() == ["constrained", "excluded"]
    assert ((issuers["reason"] == "") == (issuers["status"] == "fitted")).all()
    assert (issuers["kappa"].isna() == (issuers["status"] == "excluded")).all()
    assert len(folder.table("marginals")) == 25 * 3
    assert len(folder.table("panel")) == 25 * 100
    rows = folder.table("class_means")["model"].value_counts().to_dict()
    assert rows == {"jump": 12, "overall": 8, "regime": 12}
    series = folder.table("class_series").set_index(["class", "date"])["hazard"]
    np.testing.assert_allclose(
        series, folder.table("panel").groupby(["class", "date"])["hazard"].mean()
    )


def test_each_setting_changes_the_fit(fit_marginals):
    def status(folder, name):
        return folder.table("issuers").set_index("issuer")["status"][name]

    dropping = fit_marginals("fit.unfit_issuers=drop")
    assert status(dropping, "rising") == "excluded"
    assert any("'rising'" in warning for warning in dropping.warnings)
    assert status(fit_marginals("fit.min_observations=24"), "late") != "excluded"

    mean = fit_marginals().table("regimes")["hazard"]
    threshold = float(mean.quantile(0.8))
    estimates = fit_marginals(f"fit.regime_threshold={threshold}").table("class_means")
    thetas = estimates.query("model == 'overall' and parameter == 'theta'")["estimate"]
    assert thetas.tolist() == pytest.approx(mean.groupby(mean > threshold).mean().tolist())


def test_a_threshold_in_percent_is_refused_by_its_key(fit_marginals):
    with pytest.raises(InputError, match="leaves one regime empty") as caught:
        fit_marginals("fit.regime_threshold=2")
    assert "fit.regime_threshold" in f"{caught.value.key} {caught.value}"


def test_real_spreads_give_the_least_squares_estimates(run_spec, validation_data):
    path = validation_data / "us_cds_balanced.csv"
    spec = f"panel: {{path: {path}, values: cds_spread, unit: bp}}"
    issuers = run_spec(spec, command="fit-marginals").table("issuers").set_index("issuer")
    quotes = pd.read_csv(path).assign(hazard=lambda rows: rows["spread"] / 6000)
    quotes["mean"] = quotes.groupby(["rating", "date"])["hazard"].transform("mean")
    assert (issuers["status"] != "excluded").sum() == 71
    for name, rows in quotes.groupby("issuer"):
        hazard, mean = rows[["hazard", "mean"]].to_numpy()[:-1].T
        design = np.column_stack([hazard**0, mean, -hazard]) / np.sqrt(12 * hazard)[:, None]
        kappa = np.linalg.lstsq(design, np.diff(rows["hazard"]) / np.sqrt(hazard / 12))[0][2]
        assert issuers["status"][name] == ("fitted" if kappa > 0 else "constrained")
        assert kappa <= 0 or issuers["kappa"][name] == pytest.approx(kappa)
