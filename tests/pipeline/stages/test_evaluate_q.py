import numpy as np
import pandas as pd
import pytest

from cdsim.errors import InputError
from tests.dasgeng import small

SPEC = """
seed: 1
panel: {path: panel.csv, values: hazard, unit: fraction}
search: {replications: 40}
simulation: {horizon: 2, paths: 1000}
risk: {levels: [0.95]}
"""
PRICED = """
discount: {rate: 0.02}
instruments: [{id: equity, kind: tranche, attach: 0, detach: 0.05, maturity: 2}]
"""
PARTS = ["mean_model", "copula", "marginals"]


@pytest.fixture(autouse=True)
def panel_file(tmp_path):
    panel = small.panel(ragged=True)
    index = pd.MultiIndex.from_arrays([panel.issuers, panel.classes], names=["issuer", "rating"])
    pd.DataFrame(panel.hazard.T, index, panel.dates.astype(str)).to_csv(tmp_path / "panel.csv")


def labels(rows):
    return rows[PARTS].agg("/".join, axis=1).tolist()


def test_the_q_table_follows_from_the_exceedance_table(run_spec):
    folder = run_spec(SPEC, command="evaluate-q")
    table, curves = folder.table("q_table"), folder.table("exceedance")
    assert table["rank"].tolist() == list(range(1, 57))
    assert table["q"].is_monotonic_increasing
    wide = curves.pivot(index=["class", "side", "level"], columns="source", values="correlation")
    q = np.sqrt((wide[labels(table)].sub(wide["empirical"], axis=0) ** 2).mean())
    np.testing.assert_allclose(table["q"], q)
    assert (curves["band_low"] <= curves["band_high"])[curves["source"] != "empirical"].all()
    family = folder.table("copulas").groupby("family")["log_likelihood"].sum().idxmax()
    assert labels(table[table["best_supported"]]) == labels(table[table["copula"] == family])[:1]
    assert table["tied_with_winner"][0]


@pytest.mark.parametrize(
    "setting",
    [
        "seed=2",
        "search.replications=30",
        "search.mean_models=[jump]",
        "search.copulas=[frank, survival_gumbel]",
        "search.marginals=[l1]",
        "search.exceedance.series=levels",
        "search.exceedance.conditioning=all",
        "fit.copula_scope=all",
    ],
)
def test_each_search_key_changes_q(run_spec, setting):
    base, changed = (run_spec(SPEC, *each, command="evaluate-q") for each in ([], [setting]))
    assert changed.table("q_table")["q"].mean() != base.table("q_table")["q"].mean()


def test_holdout_ranks_on_the_later_dates_and_keeps_the_in_sample_q(run_spec):
    plain = run_spec(SPEC, command="evaluate-q").table("q_table")
    held = run_spec(SPEC, "search.holdout=0.4", command="evaluate-q").table("q_table")
    both = held.merge(plain, on=PARTS, suffixes=("", "_plain"))
    assert held["q"].is_monotonic_increasing
    assert both["q_in_sample"].equals(both["q_plain"])
    assert (both["q"] != both["q_plain"]).all()


def test_holdout_simulates_the_same_whatever_the_later_quotes(run_spec, tmp_path):
    def exceedance():
        search = "search={holdout: 0.55, replications: 5, copulas: [normal], marginals: [normal]}"
        folder = run_spec(SPEC, "panel.classes={quantiles: 2}", search, command="evaluate-q")
        table = folder.table("exceedance")
        is_data = table["source"] == "empirical"
        return [table["correlation"][rows].tolist() for rows in (~is_data, is_data)]

    panel = small.panel()
    table = pd.DataFrame(panel.hazard.copy(), pd.Index(panel.dates, name="date"), panel.issuers)
    table.to_csv(tmp_path / "panel.csv")
    before = exceedance()
    table.iloc[43:] = table.to_numpy()[43:, ::-1].copy()
    table.to_csv(tmp_path / "panel.csv")
    after = exceedance()
    assert before[0] == after[0]
    assert before[1] != after[1]


def test_a_specification_is_the_same_by_word_label_or_mapping(run_spec):
    def risk(choice):
        return run_spec(SPEC, f"model={{kind: das_geng, specification: {choice}}}").table("risk")

    table = run_spec(SPEC, command="evaluate-q").table("q_table")
    supported = table[table["best_supported"]]
    assert risk("lowest_q").equals(risk(labels(table)[0]))
    assert risk("best_supported").equals(risk(supported[PARTS].iloc[0].to_dict()))
    assert not risk("lowest_q").equals(risk(labels(table)[-1]))


@pytest.mark.parametrize("setting", ["start: mean", "thresholds: {family: clayton, tau: 0.4}"])
def test_each_model_key_changes_the_risk(run_spec, setting):
    changed = run_spec(SPEC, f"model={{kind: das_geng, {setting}}}")
    assert not changed.table("risk").equals(run_spec(SPEC).table("risk"))


def test_comparing_those_not_rejected_takes_one_of_each_kind(run_spec):
    folder = run_spec(SPEC + PRICED, "model={kind: das_geng, compare: not_rejected}")
    table = folder.table("q_table")
    standing = table[(table["p_value"] > 0.05) | (table["rank"] == 1)]
    expected = labels(standing.drop_duplicates(["mean_model", "copula"]))
    assert len(expected) > 1
    assert folder.table("price_comparison")["specification"].tolist() == expected


def test_a_rejected_specification_and_lost_dependence_are_warned_of(run_spec):
    table = run_spec(SPEC, command="evaluate-q").table("q_table")
    rejected = labels(table[table["p_value"] <= 0.05])[-1]
    model = f"model={{kind: das_geng, specification: {rejected}, compare: [lowest_q]}}"
    folder = run_spec(SPEC, model)
    assert any(f"rejects {rejected}" in each for each in folder.warnings)
    assert any("fit.copula_scope: all" in each for each in folder.warnings)
    assert len(folder.table("diagnostics")) == 3


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("model={kind: das_geng, specification: lowest}", "Did you mean 'lowest_q'"),
        ("model={kind: das_geng, specification: jump/gauss/l1}", "not 'gauss'"),
        ("model={kind: das_geng, specification: jump/frank/l1}", "Add it to search.copulas"),
        ("model={kind: das_geng, compare: [jump/frank/l1]}", "Add it to search.copulas"),
        ("search.marginals=[l1, l1]", "listed 2 times"),
        ("search.holdout=0.9", "Hold out less"),
        ("search.holdout=0.02", "no exceedance correlation"),
    ],
)
def test_bad_settings_are_refused_with_a_remedy(run_spec, setting, words):
    with pytest.raises(InputError, match=words):
        run_spec(SPEC, setting)


def test_the_correlation_sensitivity_is_on_shared_random_numbers(run_spec):
    model = "model={kind: das_geng, specification: regime/student_t/l2}"
    moves = "pricing.sensitivities={by_name: false}", "simulation.paths=5000"
    folder = run_spec(SPEC + PRICED, model, *moves, command="price")
    (row,) = folder.table("sensitivities").query("risk == 'correlation'").itertuples()
    assert row.value_change_se < 0.1 * folder.table("prices")["upfront_se"][0]
