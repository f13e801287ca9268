import numpy as np
import pytest
from scipy import stats

from cdsim.errors import InputError

SPEC = """\
portfolio:
  groups:
    - {id: a, count: 30, notional: 2, recovery: 0.5, hazard: 0.02, sector: banks}
    - {id: b, count: 1, notional: 2, recovery: 0.5, hazard: 0.02, sector: mines}
    - {id: c, count: 1, notional: 2, recovery: 0.5, hazard: 0.02, sector: mines}
model: {kind: copula, copula: {family: normal, correlation: 0}}
simulation: {paths: 20000}
risk: {levels: [0.9, 0.99]}
"""
COUNTS = stats.binom(32, 1 - np.exp(-0.1))


def book_risk(run):
    return (
        run.table("risk").query("subject == 'portfolio'").fillna(0).set_index(["measure", "level"])
    )


def test_independent_names_give_the_binomial_law(run_spec):
    run = run_spec(SPEC)
    var = COUNTS.ppf(0.9)
    exact = {
        ("expected_loss", 0): COUNTS.mean(),
        ("expected_defaults", 0): COUNTS.mean(),
        ("diversity_score", 0): 32,
        ("standard_deviation", 0): COUNTS.std(),
        ("economic_capital", 0.9): var - COUNTS.mean(),
        ("var", 0.9): var,
        ("es", 0.9): var + COUNTS.expect(lambda k: k - var, lb=var) / 0.1,
    }
    for key, value in exact.items():
        row = book_risk(run).loc[key]
        assert abs(row["value"] - value) <= 4 * row["std_error"] + 1e-12
    counts = run.table("default_counts").head(9)
    assert np.all(abs(counts.probability - COUNTS.pmf(counts.defaults)) < 4 * counts.probability_se)
    assert run.table("loss_distribution")["probability"].sum() == pytest.approx(1)


def test_saved_events_give_back_every_table(run_spec):
    run = run_spec(
        SPEC,
        "simulation.save_events=true",
        "risk={levels: [0.9], period: 2.5, pairs: [[b, c]], horizons: [3], contributions: true}",
    )
    events, paths = run.table("events"), 20_000
    assert not events.duplicated(["path", "issuer"]).any()
    shares = run.table("contributions")["expected_loss"]
    assert shares.tolist() == pytest.approx([COUNTS.mean() / 32] * 32)
    assert abs(events.loss.sum() / paths - shares.sum()) < 4 * COUNTS.std() / np.sqrt(paths)
    for table in "contributions", "sector_contributions":
        assert run.table(table)["es"].sum() == pytest.approx(book_risk(run).value["es", 0.9])
    both = events.query("issuer in ['b', 'c'] and time <= 3").groupby("path").size() == 2
    assert run.table("default_correlation").joint_probability[0] == pytest.approx(
        both.sum() / paths
    )
    late = events.query("time > 2.5").groupby("path").size().reindex(range(paths), fill_value=0)
    assert run.table("periods").defaults[1] == np.quantile(late, 0.9, method="inverted_cdf")
    chances = run.table("period_counts").query("start == 2.5").set_index("defaults").probability
    assert chances[3] == pytest.approx((late >= 3).mean())


def test_a_target_error_stops_the_run_or_is_warned_of(run_spec):
    run = run_spec(SPEC, "simulation={paths: 1e8, target_error: 0.004}")
    rows = book_risk(run).loc[["expected_loss", "es"]]
    assert 0.002 < (rows.std_error / rows.value).max() <= 0.004
    assert run.manifest.stages["simulate"].facts["paths"] < 1e6
    missed = run_spec(SPEC, "simulation.target_error=0.0001")
    assert any("did not reach simulation.target_error" in text for text in missed.warnings)


@pytest.mark.parametrize(("paths", "warned"), [(1000, True), (2000, False)])
def test_fewer_than_twenty_paths_in_the_tail_are_warned_of(run_spec, paths, warned):
    run = run_spec(SPEC, f"simulation.paths={paths}")
    assert any("Too few paths for the 99% level" in text for text in run.warnings) == warned


def test_a_tranche_that_no_path_reached_is_warned_of(run_spec):
    tranche = "instruments=[{id: top, kind: tranche, attach: 0.45, detach: 1, maturity: 5}]"
    run = run_spec(SPEC, tranche, "discount={rate: 0}", command="simulate")
    assert any("No path gave 'top' a loss" in text and "0.00528" in text for text in run.warnings)


def test_a_tranche_loses_nothing_after_it_matures(run_spec):
    tranche = "instruments=[{id: all, kind: tranche, attach: 0, detach: 1, maturity: 1}]"
    run = run_spec(SPEC, tranche, "discount={rate: 0}", "simulation.horizon=5", command="simulate")
    row = (
        run.table("risk").set_index(["subject", "measure"]).sort_index().loc["all", "expected_loss"]
    )
    assert abs(row["value"].item() - 32 * (1 - np.exp(-0.02))) < 4 * row["std_error"].item()


def test_importance_sampling_is_refused_where_the_model_has_none(run_spec):
    model = "model={kind: common_shock, shocks: [{rate: 0.04, hit_probability: 0.5}]}"
    with pytest.raises(InputError, match=r"importance_sampling.*common shock"):
        run_spec(SPEC, model, "simulation.importance_sampling=true")
