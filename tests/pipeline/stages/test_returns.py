"""Estimation from returns, through the stages."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cdsim.dependence.synthetic_prices import TRUE_COPULA
from cdsim.errors import InputError

ROOT = Path(__file__).parents[3]
PRICES = pd.read_csv(ROOT / "data" / "synthetic_prices.csv", index_col=0).iloc[:501, [0, 1, 5]]


@pytest.fixture
def fit(run_spec, tmp_path):
    def fit_table(table=PRICES, *overrides, values="prices"):
        table.to_csv(tmp_path / "history.csv")
        spec = f"returns: {{path: history.csv, values: {values}}}"
        return run_spec(spec, *(f"returns.{override}" for override in overrides))

    return fit_table


def dof(folder):
    return folder.table("dof_test")["dof"].item()


def warned(folder, *words):
    return any(all(word in warning for word in words) for warning in folder.warnings)


def test_the_example_recovers_its_copula_and_prices_under_it(run_spec):
    settings = "returns.gamma=0.7", "simulation.paths=50000"
    folder = run_spec(ROOT / "configs" / "mnz_returns.yaml", *settings)
    test, pairs = folder.table("dof_test").iloc[0], folder.table("kendall")
    assert test["dof_low"] < TRUE_COPULA.dof < test["dof_high"]
    assert folder.table("copulas").sort_values("aic")["family"].iloc[0] == "student_t"
    truth = TRUE_COPULA.correlation.matrix()[np.triu_indices(10, 1)]
    np.testing.assert_allclose(pairs["correlation"], truth, atol=4 / 1500**0.5)

    curve = folder.table("dof_profile").set_index("dof")["likelihood_ratio"]
    inside = (curve.index > test["dof_low"]) & (curve.index < test["dof_high"])
    assert ((curve < 1.7 * 6.634897) == inside).all()
    assert (curve.idxmin(), curve[np.inf]) == (test["dof"], test["normal_ratio"])

    names = ["BANK_1", "BANK_2", "BANK_3", "RETAIL_1", "RETAIL_2"]
    matrix = pairs.pivot(index="first", columns="second", values="correlation")
    matrix = matrix.reindex(index=names, columns=names).fillna(0).to_numpy()
    law = stats.multivariate_t(shape=matrix + matrix.T + np.eye(5), df=test["dof"], seed=1)
    none = law.cdf(np.full(5, stats.t.ppf(np.exp(-0.05), test["dof"])), maxpts=50_000)
    found = folder.table("default_counts").query("defaults == 0")["probability"].item()
    assert found == pytest.approx(none, abs=4 * (none * (1 - none) / 50_000) ** 0.5)


def test_the_profile_is_finely_drawn_around_a_sharp_peak(run_spec):
    folder = run_spec(f"returns: {{path: {ROOT}/data/synthetic_prices.csv, values: prices}}")
    test, dofs = folder.table("dof_test").iloc[0], folder.table("dof_profile")["dof"]
    assert dofs.between(test["dof_low"], test["dof_high"]).sum() >= 12


def test_fitted_degrees_of_freedom_serve_a_book_of_other_names(run_spec, tmp_path):
    PRICES.to_csv(tmp_path / "history.csv")
    spec = """
        returns: {path: history.csv, values: prices}
        portfolio: {groups: [{id: pool, count: 20, hazard: 0.02, recovery: 0.4}]}
        model: {kind: copula, copula: {family: student_t, correlation: 0.2, dof: fitted}}
        simulation: {horizon: 5, paths: 2000}
    """
    fitted = run_spec(spec)
    given = run_spec(spec, f"model.copula.dof={dof(fitted)!r}")
    pd.testing.assert_frame_equal(fitted.table("risk"), given.table("risk"))


@pytest.mark.parametrize("marginals", ["empirical", "student_t"])
def test_the_form_order_and_scale_of_the_file_do_not_matter(fit, marginals):
    setting, logs = f"marginals={marginals}", np.log(PRICES).diff().iloc[1:]
    expected = pytest.approx(dof(fit(PRICES, setting)), rel=1e-4)
    assert dof(fit(PRICES.iloc[::-1, ::-1], setting)) == expected
    assert dof(fit(logs * 1e-4, setting, values="log_returns")) == expected
    assert dof(fit(100 * np.expm1(logs), setting, "unit=percent", values="returns")) == expected


def test_monthly_returns_run_between_month_ends_of_the_period(fit):
    folder = fit(PRICES, "frequency=monthly", "start=2015-03-01", "end=2016-10-31")
    returns = folder.table("returns").query("name == 'BANK_1'")["log_return"]
    assert len(returns) == 19
    assert returns.iloc[0] == pytest.approx(
        np.log(PRICES["BANK_1"]["2015-04-30"] / PRICES["BANK_1"]["2015-03-31"])
    )


def test_debt_gives_asset_returns_by_name_or_from_a_file(fit, tmp_path):
    (tmp_path / "debt.csv").write_text(
        "date,BANK_1\n2015-06-30,150\n2016-06-30,150\n2017-06-30,150\n"
    )
    settings = "rate=0.02", "debt_maturity=3"
    equity, levered = fit(), fit(PRICES, "debt={BANK_1: 150}", *settings)
    scale = levered.table("return_marginals")["scale"] / equity.table("return_marginals")["scale"]
    assert 0.2 < scale[0] < 0.6 and scale[1:].tolist() == pytest.approx([1, 1])
    assert warned(levered, "No debt", "BANK_2")
    from_file = fit(PRICES, "debt={path: debt.csv}", *settings)
    pd.testing.assert_frame_equal(from_file.table("returns"), levered.table("returns"))
    for setting in settings:
        assert dof(fit(PRICES, "debt={BANK_1: 150}", setting)) != dof(levered)


@pytest.mark.parametrize("marginals", ["empirical", "student_t"])
def test_flat_stale_and_disjoint_names_are_reported(fit, marginals):
    returns = np.log(PRICES).diff().iloc[1:].assign(FLAT=0.0)
    returns["STALE"] = np.random.default_rng(1).normal(0, 0.01, 500) * (np.arange(500) % 5 < 2)
    returns.iloc[:250, 0] = returns.iloc[250:, 1] = np.nan
    folder = fit(returns, f"marginals={marginals}", "gamma={bootstrap: 20}", values="log_returns")
    assert warned(folder, "FLAT", "flat") and warned(folder, "STALE", "Stale")
    assert warned(folder, "5 of the 10 pairs", "BANK_1", "BANK_2")
    assert folder.table("return_marginals")["scale"].min() > 1e-4
    assert not folder.table("kendall").isna().any(axis=None)
    assert np.isfinite(folder.table("copulas")["aic"]).all()
    assert folder.table("copulas").set_index("family")["parameters"]["normal"] == 10 - 5


def test_sixty_names_on_twenty_four_dates_are_repaired_and_fitted_in_blocks(fit):
    returns = pd.DataFrame(np.random.default_rng(1).normal(0, 0.01, (24, 60)), PRICES.index[:24])
    folder = fit(returns.add_prefix("N"), values="log_returns")
    assert (folder.table("copulas")["repair_largest"] > 0).all()
    assert warned(folder, "8 smaller blocks")


def test_a_bound_that_was_hit_is_reported(fit):
    sample = stats.multivariate_t(shape=np.eye(3), df=1, seed=1).rvs(500)
    folder = fit(pd.DataFrame(sample * 1e-4, PRICES.index[1:], [*"ABC"]), values="log_returns")
    assert dof(folder) == 2 and warned(folder, "lower bound")


@pytest.mark.parametrize(
    ("table", "values", "overrides", "message"),
    [
        (PRICES, "returns", [], "values: prices"),
        (PRICES.diff(), "prices", [], "values: returns"),
        (100 * PRICES.pct_change(), "returns", [], "unit: percent"),
        (PRICES, "prices", ["names=[BANK_1, BANK2]"], "Did you mean 'BANK_2'"),
        (PRICES, "prices", ["start=2030-01-01"], "2015-01-02 to 2016-12-02"),
        (PRICES.iloc[:100], "prices", ["frequency=monthly"], "4 monthly returns"),
        (PRICES.iloc[:, :1], "prices", [], "two names"),
        (PRICES.assign(BANK_1=5.0, BANK_2=7.0), "prices", [], "flat or missing"),
        (PRICES, "prices", ["debt={BANK_9: 1}"], "debt for 'BANK_9'"),
        (PRICES, "prices", ["debt={BANK_1: 5e9}"], "debt for each share"),
        (PRICES, "prices", ["rate=0.02"], "no effect without debt"),
    ],
)
def test_bad_input_gets_a_remedy(fit, table, values, overrides, message):
    with pytest.raises(InputError, match=message):
        fit(table, *overrides, values=values)


@pytest.mark.parametrize(
    ("names", "empirical", "student_t"),
    [("[AA, AXP, T, BA, CAT]", 8, 8), ("[C, KO, DD, EK, XOM]", 9, 10)],
)
def test_mashal_naldi_and_zeevis_table_5(run_spec, validation_data, names, empirical, student_t):
    spec = (
        f"returns: {{path: {validation_data}/djia_1991_2000.csv, values: prices, names: {names}}}"
    )
    assert dof(run_spec(spec)) == pytest.approx(empirical, abs=0.5)
    assert dof(run_spec(spec, "returns.marginals=student_t")) == pytest.approx(student_t, abs=1)
