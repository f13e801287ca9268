from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml

from cdsim.logfactor.estimation import fit_log_factor
from cdsim.logfactor.synthetic import Truth, synthetic_panel
from cdsim.pipeline.runner import run
from cdsim.report.page import write_report
from cdsim.store.fits.log_factor_fit import log_factor_tables, read_log_factor_fit

PANEL = synthetic_panel(1, Truth(factor_volatility=0.5, class_hazards=(0.02, 0.06)), issuers=24)
SEARCH = {
    "replications": 20,
    "mean_models": ["jump"],
    "copulas": ["normal"],
    "marginals": ["normal"],
}


def run_on(folder, command="simulate", panel=PANEL, frequency="monthly", **keys):
    dates = pd.Index(panel.dates, name="date")
    pd.DataFrame(panel.hazard, dates, panel.issuers).to_csv(folder / "panel.csv")
    source = {"path": "panel.csv", "values": "hazard", "unit": "fraction", "frequency": frequency}
    spec = {
        "panel": source | {"classes": {"quantiles": 2}},
        "model": {"kind": "log_factor"},
        "simulation": {"paths": 4000},
        "risk": {"levels": [0.9, 0.99]},
    }
    (folder / "spec.yaml").write_text(yaml.safe_dump(spec | keys))
    return run(folder / "spec.yaml", command=command, runs_dir=folder / "runs", report=False)


def measure(result, name):
    rows = result.table("risk")
    return rows[rows["measure"] == name].iloc[-1]


def doubted(result, words):
    return any(words in each for each in result.doubts)


def test_the_fit_goes_to_its_tables_and_back():
    hazard = PANEL.hazard.copy()
    hazard[:50, 0] = hazard[-9:, 1] = hazard[70] = np.nan
    fit = fit_log_factor(replace(PANEL, hazard=hazard))
    read = read_log_factor_fit(log_factor_tables(fit).__getitem__, fit.panel)
    for part in ("factor", "own"):
        for key, value in vars(getattr(fit, part)).items():
            assert getattr(getattr(read, part), key) == pytest.approx(value, rel=1e-12)


def test_a_run_says_how_much_dependence_it_holds(tmp_path):
    result = run_on(tmp_path)
    assert not result.doubts
    assert "issuers" not in result.tables
    ours, alone = measure(result, "es"), measure(result, "es_if_independent")
    assert ours.value - alone.value > 4 * np.hypot(ours.std_error, alone.std_error)
    correlation = measure(result, "default_correlation")
    assert correlation.value > 4 * correlation.std_error > 0
    independent = result.table("independent_loss_distribution")
    expected, mean = (
        measure(result, "expected_loss"),
        independent["loss"] @ independent["probability"],
    )
    # Three simulations of about as many paths are behind the two figures.
    assert mean == pytest.approx(expected.value, abs=4 * 3**0.5 * expected.std_error)
    write_report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    for words in ("ES 99% if independent", "The forecast, figure 1", "Losses, figure 3"):
        assert words in page


@pytest.mark.parametrize("kind", ["log_factor", "das_geng"])
def test_the_forecast_starts_at_the_last_quotes_and_covers_proxies(tmp_path, kind):
    model = {"kind": kind} | ({"specification": "jump/normal/normal"} if kind == "das_geng" else {})
    groups = [{"id": "SYN03"}, {"id": "SYN20"}, {"id": "new", "rating": 2}]
    result = run_on(tmp_path, model=model, portfolio={"groups": groups}, search=SEARCH)
    table = result.table("hazard_forecast").set_index(["horizon", "issuer"])
    assert table.index.levels[0].tolist() == pytest.approx([0, 1 / 12, 0.25, 0.5, 1, 2, 3, 4, 5])
    today = table.loc[0.0, "q50"]
    assert today[["SYN03", "SYN20"]].tolist() == pytest.approx(PANEL.hazard[-1, [2, 19]], rel=1e-5)
    assert today[""] == pytest.approx(today[["SYN03", "SYN20", "new"]].mean(), rel=1e-5)
    assert (np.diff(table.loc[1.0, "q05":"q99"]) > 0).all()


def test_a_calm_short_history_and_independent_defaults_are_in_doubt(tmp_path):
    calm = synthetic_panel(1, Truth(factor_volatility=0.02, own_volatility=0.05), months=40)
    result = run_on(tmp_path, panel=calm, simulation={"paths": 40_000})
    for words in ("holds no crisis", "3.2 years of changes", "all but independent"):
        assert doubted(result, words)
    tied = {"kind": "log_factor", "thresholds": {"family": "normal", "correlation": 0.3}}
    assert not doubted(run_on(tmp_path, panel=calm, model=tied), "all but independent")


def test_an_annual_panel_is_simulated_in_annual_steps(tmp_path):
    result = run_on(tmp_path, frequency="annual", fit={"min_observations": 12})
    assert result.table("hazard_forecast")["horizon"].unique().tolist() == [0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize("holdout", [None, 0.3])
def test_its_q_stands_outside_the_table_of_the_search(tmp_path, holdout):
    result = run_on(tmp_path, "evaluate-q", search=SEARCH | {"holdout": holdout})
    (row,) = result.table("log_factor_q").itertuples()
    assert len(result.table("q_table")) == 1
    assert row.p_value > 0.05
    assert 0 < row.q_se < row.q < 2 * row.noise_floor


def test_independent_defaults_fall_on_the_same_positions(tmp_path):
    loans = {"id": "loan", "count": 100, "rating": 2, "maturity": 2, "amortisation": "linear"}
    groups = [loans, {"id": "SYN20", "notional": -5}]
    result = run_on(tmp_path, portfolio={"groups": groups})
    independent, expected = (
        result.table("independent_loss_distribution"),
        measure(result, "expected_loss"),
    )
    assert independent["loss"].min() < 0
    mean = independent["loss"] @ independent["probability"]
    assert mean == pytest.approx(expected.value, abs=4 * (2 + 4) ** 0.5 * expected.std_error)
