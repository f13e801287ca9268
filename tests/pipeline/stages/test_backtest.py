import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import cdsim
from cdsim.errors import InputError
from cdsim.parallel import Workers
from cdsim.pipeline.check import check
from cdsim.report.page import render_page
from cdsim.report.views import stage_views
from tests.forecasting.histories import walking_hazards

TABLES = ("backtest", "backtest_forecasts", "backtest_origins")
BARE = "panel: {path: panel.csv, values: hazard, unit: fraction, classes: {quantiles: 2}}\n"
SPEC = (
    BARE
    + """
model: {kind: das_geng, specification: regime/normal/normal}
search: {copulas: [normal]}
simulation: {paths: 200, horizon: 1}
backtest: {paths: 100}
"""
)


@pytest.fixture
def write_panel(tmp_path):
    def write(hazard, frequency="ME"):
        dates = pd.date_range("1980-01-01", periods=len(hazard), freq=frequency, name="date")
        names = [f"Name {n}" for n in range(hazard.shape[1])]
        pd.DataFrame(hazard, dates, names).to_csv(tmp_path / "panel.csv")

    write(walking_hazards(1))
    return write


@pytest.fixture
def backtest(run_spec, write_panel):
    return lambda *overrides, **options: run_spec(SPEC, *overrides, command="backtest", **options)


def facts(run):
    return run.manifest.stages["backtest"].facts


def summary(run):
    return " ".join(run.manifest.stages["backtest"].notes)


def assert_same_tables(run, other):
    for name in TABLES:
        assert_frame_equal(run.table(name), other.table(name), check_exact=True)


def test_the_command_needs_no_section_and_says_that_the_search_flatters(write_panel, tmp_path):
    search = "search: {copulas: [normal], marginals: [normal], replications: 20}"
    (tmp_path / "bare.yaml").write_text(BARE + search)
    run = cdsim.run(tmp_path / "bare.yaml", command="backtest", runs_dir=tmp_path / "runs")
    winner = run.manifest.stages["evaluate-q"].facts["lowest_q"]
    assert f"ran as {winner}" in summary(run)
    assert "flatters" in summary(run)
    assert {"random_walk", "das_geng"} <= set(run.table("backtest")["model"])
    assert "backtest" not in check(tmp_path / "bare.yaml").stages


def test_run_includes_it_and_reports_it(run_spec, write_panel):
    run = run_spec(SPEC, report=True)
    assert "evaluate-q" in run.manifest.stages
    assert "flatters" not in summary(run)
    assert len(list(run.path.glob("figure-backtest-*.svg"))) == len(
        set(run.table("backtest").model)
    )
    page = render_page(run, run.path)
    assert page.count("forecast single names best") == 1
    assert stage_views(run, "backtest")[0].title in page


def test_the_tables_agree_with_the_file_and_with_each_other(backtest):
    run = backtest("backtest.horizons=[1, 0.25]")
    scores, forecasts = run.table("backtest"), run.table("backtest_forecasts")
    assert list(run.manifest.stages) == ["backtest"]
    assert scores.groupby("horizon")["origins"].max().to_dict() == {0.25: 6, 1: 5}
    best = scores.groupby(["horizon", "subject"])["crps"].transform("min")
    assert scores["crps_gap"].to_numpy() == pytest.approx(scores["crps"] - best)
    walk = forecasts.query("model == 'random_walk' and horizon == 1")
    assert walk["realised"].to_numpy() == pytest.approx(
        np.mean(1 - np.exp(-walking_hazards(1)[59::6]), axis=1)
    )
    assert [str(walk[each].iloc[0])[:10] for each in ("origin", "date")] == [
        "1983-12-31",
        "1984-12-31",
    ]
    forecasts["held"] = forecasts["realised"].between(forecasts["q05"], forecasts["q95"])
    book = scores[scores["subject"] == "book"].set_index(["model", "horizon"])
    held = forecasts.groupby(["model", "horizon"])["held"].mean()
    assert held.to_dict() == pytest.approx(book["coverage_90"].to_dict())


@pytest.mark.parametrize("backend", ["threads", "processes"])
def test_results_do_not_depend_on_the_workers(backtest, backend):
    steps = []
    workers = Workers(2, backend, lambda *step: steps.append(step))
    assert_same_tables(backtest(), backtest(workers=workers, force=True))
    assert steps[-1] == ("origins", 5, 5)


def test_tomorrows_run_reuses_the_origins_that_did_not_change(backtest, write_panel):
    hazard = walking_hazards(1)
    write_panel(hazard[:-1])
    assert facts(backtest())["origins"] == 4
    write_panel(hazard)
    tomorrow = backtest()
    assert (facts(tomorrow)["origins"], facts(tomorrow)["origins_reused"]) == (5, 4)
    assert "4 of the 5 origins were reused" in summary(tomorrow)
    afresh = backtest(force=True)
    assert facts(afresh)["origins_reused"] == 0
    assert_same_tables(tomorrow, afresh)
    hazard[62, 0] *= 1.01
    write_panel(hazard)
    assert facts(backtest())["origins_reused"] == 3


@pytest.mark.parametrize(
    "change",
    [
        "seed=2",
        "backtest.paths=101",
        "backtest.horizons=[0.75, 1]",
        "fit.copula_scope=all",
        "model.start=mean",
        "model.specification=regime/normal/student_t",
        "panel.classes.quantiles=1",
    ],
)
def test_a_changed_setting_reuses_only_the_models_that_it_does_not_touch(backtest, change):
    short = "panel.end=1985-06-30"
    before, after = backtest(short), backtest(short, change)
    of_das_geng = change.startswith(("fit", "model"))
    assert (facts(after)["fits"], facts(after)["fits_reused"]) == (6, 4 * of_das_geng)
    assert ("das_geng was fitted afresh at 2" in summary(after)) == of_das_geng
    assert_same_tables(after, backtest(short, change, force=True))
    assert not before.table("backtest").equals(after.table("backtest"))


def test_scores_on_other_names_are_not_reused(backtest, write_panel):
    hazard = walking_hazards(1, dates=66)
    hazard[:, 0] *= np.exp(np.linspace(0, 2, 66) ** 3)
    write_panel(hazard)
    dropped = backtest("fit.unfit_issuers=drop")
    assert dropped.table("backtest_origins")["names"].max() < 8
    for change in ("backtest.models=[log_factor, random_walk]", "fit.unfit_issuers=constrain"):
        run = backtest(change)
        assert set(run.table("backtest_origins")["names"]) == {8}
        assert_same_tables(run, backtest(change, force=True))


def test_a_damaged_earlier_table_is_not_reused(backtest):
    (backtest().path / "backtest_origins.parquet").write_bytes(b"damaged")
    assert facts(backtest("backtest.every=1"))["origins_reused"] == 0


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["panel.end=1985-05-31"], "too short.*65 dates.*need 66"),
        (["backtest.horizons=[1, 5]"], "too short.*60 for the longest horizon"),
        (["fit.min_observations=70"], "too short.*at 1 of the origins.*70 quotes"),
        (["panel.exclude=[Name 0, Name 1, Name 2]"], "Only 5 issuers"),
        (["backtest.horizons=[0.04]"], "no quote 0.04 years after another"),
        (["backtest.horizons=[1, 1.01]"], "the same date"),
        (["backtest.horizons=[1, 1]"], "listed twice"),
        (["backtest.models=[das-geng]"], "Did you mean 'das_geng'"),
    ],
)
def test_check_and_the_command_refuse_alike(backtest, tmp_path, overrides, message):
    with pytest.raises(InputError, match=message):
        backtest(*overrides)
    with pytest.raises(InputError, match=message):
        check(tmp_path / "spec.yaml", overrides)


def test_it_needs_a_panel(run_spec):
    book = "portfolio: {groups: [{id: a, count: 2, hazard: 0.01}]}\n"
    book += "model: {kind: copula, copula: {family: normal, correlation: 0.2}}\n"
    with pytest.raises(InputError, match="backtest needs a `panel`"):
        run_spec(book, command="backtest")
    with pytest.raises(InputError, match="no effect without a panel"):
        run_spec(book + "backtest: {}")


@pytest.mark.parametrize(
    ("frequency", "code", "a_year", "dates", "origins"),
    [
        ("daily", "B", 252, 1386, 2),
        ("weekly", "W", 52, 312, 3),
        ("quarterly", "QE", 4, 44, 3),
        ("annual", "YE", 1, 40, 4),
    ],
)
def test_every_frequency(backtest, write_panel, frequency, code, a_year, dates, origins):
    hazard = 0.01 * (walking_hazards(1, dates) / 0.01) ** min(1, (12 / a_year) ** 0.5)
    write_panel(hazard, code)
    forecasts = backtest(f"panel.frequency={frequency}").table("backtest_forecasts")
    assert set(forecasts.groupby("model").size()) == {origins}
    assert (forecasts["date"] - forecasts["origin"]).dt.days.between(350, 366).all()


def rising(dates=120):
    """Each hazard is calm until the first origins have passed, and then climbs."""
    climb = 0.04 * np.maximum(np.arange(dates) - 56, 0)[:, None]
    return 0.01 * np.exp(climb + 0.05 * np.random.default_rng(1).normal(size=(dates, 8)))


def test_origins_at_which_one_model_fails_are_dropped_for_all_and_reused(backtest, write_panel):
    write_panel(rising())
    threshold = "fit.regime_threshold=0.02"
    run = backtest(threshold)
    origins = run.table("backtest_origins")
    failed = origins[origins["failure"] != ""]
    assert set(failed["model"]) == {"das_geng"}
    assert set(run.table("backtest")["origins"]) == {11 - len(failed)}
    assert set(origins[~origins["counted"]]["origin"]) == set(failed["origin"])
    assert any(f"fitted at {len(failed)} of the 11 origins" in each for each in run.warnings)
    again = backtest(threshold, "panel.end=2030-01-01")
    assert facts(again)["origins_reused"] == 11
    assert_same_tables(run, again)


def test_a_model_that_never_fits_is_left_out_and_puts_the_run_in_doubt(backtest):
    run = backtest("fit.regime_threshold=5")
    assert "das_geng" not in set(run.table("backtest")["model"])
    assert "could not score das_geng" in run.doubts[0]
    with pytest.raises(InputError, match=r"no origin is left.*das_geng could not be fitted"):
        backtest("fit.regime_threshold=5", "backtest.models=[das_geng]")


def test_only_the_model_in_use_puts_the_run_in_doubt(backtest, write_panel):
    write_panel(rising())
    run = backtest("model.start=mean", strict=True)
    worse, narrow = run.doubts
    assert "worse than a random walk" in worse
    assert "held less than 75%" in narrow
    assert run.manifest.held_back
    other = backtest("model={kind: copula, copula: {family: normal, correlation: 0.2}}",
                     "backtest.models=[random_walk]")  # fmt: skip
    assert not other.doubts
    assert "not fitted to the panel" in summary(other)


def test_on_real_pds_the_log_factor_model_is_best_and_das_geng_is_in_doubt(
    backtest, validation_data
):
    file = f"path: {validation_data / 'bank_pds.csv'}, values: pd, unit: fraction"
    run = backtest(f"panel={{{file}, classes: {{quantiles: 2}}}}", "backtest={every: 1}")
    assert facts(run)["best_names"] == facts(run)["best_book"] == "log_factor"
    assert any("held less than 75%" in each and "log_factor" in each for each in run.doubts)
