"""Scenarios through the pipeline, against closed forms and the specs that they stand for."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr, ndtri

from cdsim.errors import InputError
from cdsim.pipeline.check import check
from cdsim.report.views import table_views
from tests.conformance.model_files import write_files

BOOK = """\
portfolio: {groups: [{id: loans, count: 40, pd: 0.02, recovery: 0.55, sector: energy}]}
model: {kind: copula, copula: {family: normal, correlation: 0.2}}
simulation: {horizon: 1, paths: 4000}
risk: {levels: [0.99]}
"""
PRICED = f"""{BOOK}\
discount: {{rate: 0.03}}
instruments:
  - {{id: junior, kind: tranche, attach: 0, detach: 0.05, maturity: 2, coupon_bp: 500}}
  - {{id: index, kind: index, maturity: 2}}
  - {{id: bond, kind: bond, issuer: loans_1, maturity: 2, recovery_of: market_value}}
"""
TAPE = """\
borrower_id,facility_id,ead,pd,lgd,Country,sector,maturity
a,a1,10,0.1,0.5,FR,oil,5
a,a2,20,,0.4,DE,,0.5
b,b1,30,0.2,0.6,DE,oil,5
c,c1,40,0.05,0.5,IT,tech,5
"""
ON_TAPE = BOOK.replace(BOOK.splitlines()[0], "portfolio: {path: tape.csv}")


def with_scenarios(spec, *scenarios):
    return spec + "scenarios:\n" + "".join(f"  - {each}\n" for each in scenarios)


def risk(run):
    return run.table("scenario_risk").set_index(["scenario", "measure"])


def vasicek(pd, correlation, factor):
    return ndtr((ndtri(pd) - np.sqrt(correlation) * factor) / np.sqrt(1 - correlation))


def test_parts_combine_and_expected_losses_are_exact(run_spec):
    scenario = (
        "{id: all, set: {model.copula.correlation: 0.4}, factors: {market: -2}, hazard_times: 2, "
        "add: {groups: [{id: new, notional: 5, pd: 0.03, sector: energy}]}, recovery_add: -0.1, "
        "where: {sector: Energy}}"
    )
    row = risk(run_spec(with_scenarios(BOOK, scenario))).loc["all", "expected_loss"]
    expected = 22 * vasicek(1 - 0.98**2, 0.4, -2) + 3.5 * vasicek(1 - 0.97**2, 0.4, -2)
    assert (row.value, row.change) == pytest.approx((expected, expected - 0.36))
    assert row.std_error == row.change_se == 0


def test_migration_within_one_period_has_exact_stressed_losses(run_spec, tmp_path):
    (tmp_path / "matrix.csv").write_text(",A,B,D\nA,0.9,0.09,0.01\nB,0.1,0.8,0.1\nD,0,0,1\n")
    spec = with_scenarios(BOOK, "{id: s, hazard_times: 2, factors: {market: -2}}")
    model = "model.kind=rating_migration", "model.matrix.path=matrix.csv"
    table = risk(run_spec(spec, *model, "portfolio.groups=[{id: a, rating: B, recovery: 0}]"))
    probability, deviation = vasicek(0.19, 0.2, -2), table.loc["s", "standard_deviation"]
    assert table.value["s", "expected_loss"] == pytest.approx(probability)
    expected = np.sqrt(probability * (1 - probability))
    assert deviation.value == pytest.approx(expected, abs=4 * deviation.std_error + 1e-3)


def test_a_shock_leaves_basels_correlation_alone(run_spec):
    spec = with_scenarios(BOOK, "{id: s, hazard_times: 5, factors: {market: -2}}")
    table = risk(run_spec(spec, "model.copula.correlation=basel"))
    weight = np.expm1(-50 * 0.02) / np.expm1(-50)
    expected = 18 * vasicek(1 - 0.98**5, 0.12 * weight + 0.24 * (1 - weight), -2)
    assert table.value["s", "expected_loss"] == pytest.approx(expected)


@pytest.mark.parametrize("setting", ["simulation.importance_sampling=true", "seed=2"])
def test_a_small_loan_adds_at_most_its_own_loss(run_spec, setting):
    scenario = "{id: s, add: {groups: [{id: new, notional: 0.01, pd: 0.1, recovery_sd: 0.2}]}}"
    run = run_spec(with_scenarios(BOOK, scenario), setting, "portfolio.groups.0.recovery_sd=0.25")
    row = risk(run).loc["s", "es"]
    assert 0 < 3 * row.change_se < row.change < 0.01 < row.std_error


def test_segments_and_new_positions_of_a_tape(run_spec, tmp_path):
    (tmp_path / "tape.csv").write_text(TAPE)
    (tmp_path / "deal.csv").write_text(
        "borrower_id,ead,lgd,pd,country\nb,-30,0.6,,DE\nd,5,1,0.3,DE"
    )
    scenarios = [
        "{id: positions, where: {country: DE, sector: oil}, recovery_add: -0.1}",
        "{id: obligors, where: {Country: [FR, IT]}, hazard_times: 2}",
        "{id: named, where: {position_id: c1, issuer: c}, recovery_add: 0.5}",
        "{id: deal, add: {path: deal.csv}}",
        "{id: both, add: {path: deal.csv}, where: {country: DE}, recovery_add: 1}",
    ]
    run = run_spec(with_scenarios(ON_TAPE, *scenarios))
    half = 1 - 0.9**0.5
    expected = [2 * half + 0.6, 5 * 0.09 + 8 * (0.1 - half) + 20 * 0.0475, -1, 1.5 - 3.6]
    changes = risk(run).xs("expected_loss", level="measure").change
    np.testing.assert_allclose(changes, [*expected, -8 * half - 3.6])
    assert any("'obligors': 'a' also has positions outside" in each for each in run.warnings)


def test_added_rows_are_read_as_the_books_are(run_spec):
    spec = with_scenarios(BOOK, "{id: s, add: {groups: [{id: x, rating: B}, {id: y, pd: 0.19}]}}")
    scale = "portfolio.master_scale={A: 0.01, B: 0.36}", "portfolio.pd_horizon=2"
    run = run_spec(spec, *scale, "portfolio.groups=[{id: a, count: 9, rating: A}]")
    assert risk(run).change["s", "expected_loss"] == pytest.approx(0.6 * (0.2 + 0.1))


def test_a_shock_to_hazards_is_a_loss_of_market_value_at_once(run_spec):
    spec = """\
portfolio: {groups: [{id: bond, notional: 100, hazard: 0.02, recovery: 0, maturity: 5}]}
model: {kind: forward_hazard, volatility: 0, correlation: 0}
simulation: {horizon: 1, paths: 4000}
risk: {basis: market_value, levels: [0.5]}
"""
    new = "{id: new, add: {groups: [{id: x, hazard: 0.02, recovery: 0, maturity: 5}]}}"
    table = risk(run_spec(with_scenarios(spec, "{id: s, hazard_times: 3}", new)))
    assert table.change["new", "var"] == pytest.approx(0, abs=1e-9)
    assert table.change["s", "var"] == pytest.approx(100 * (np.exp(-0.08) - np.exp(-0.24)))


def test_a_downturn_lgd_follows_the_fixed_factor(run_spec):
    new = "add: {groups: [{id: new, notional: 10, pd: 0.02, recovery: 0.55}]}"
    spec = with_scenarios(BOOK, f"{{id: s, factors: {{market: -2}}, {new}}}")
    row = risk(run_spec(spec, "model.lgd=frye_jacobs")).loc["s", "expected_loss"]
    expected = 50 * vasicek(0.009, 0.2, -2)
    assert (row.value, row.change) == pytest.approx((expected, expected - 0.36))


def test_a_factor_that_acts_after_the_horizon_is_in_doubt(run_spec):
    model = "model={kind: lognormal_intensity, volatility: 1, mean_reversion: 1, correlation: 0.5}"
    run = run_spec(with_scenarios(BOOK, "{id: s, factors: {market: -3}}"), model)
    assert any("'s': The factors changed nothing" in each for each in run.doubts)


@pytest.mark.parametrize("engine", ["monte_carlo", "semi_analytic"])
def test_a_factor_on_which_nothing_loads_puts_prices_in_doubt(run_spec, engine):
    spec = with_scenarios(PRICED, "{id: s, factors: {market: -3}}")
    run = run_spec(spec, "model.copula.correlation=0", f"pricing.engine={engine}", command="price")
    assert any("'s': The factors changed nothing" in each for each in run.doubts)


def test_a_loan_that_the_tail_hardly_shows_is_in_doubt(run_spec):
    run = run_spec(with_scenarios(BOOK, "{id: s, add: {groups: [{id: new, pd: 1e-5}]}}"))
    assert any("of the paths in the 99% tail" in each for each in run.doubts)


def test_copulas_of_other_families_share_their_random_numbers(run_spec):
    keys = ["family: student_t, model.copula.dof: 200", "family: clayton, model.copula.tau: 0.05"]
    scenarios = [f"{{id: {n}, set: {{model.copula.{each}}}}}" for n, each in enumerate(keys)]
    table = risk(run_spec(with_scenarios(BOOK, *scenarios), "portfolio.groups.0.count=400"))
    rows = table.xs("standard_deviation", level="measure")
    # On independent paths the ratio would be about 1.4.
    assert (rows.change_se < [0.4, 0.8] * rows.std_error).all()


@pytest.mark.parametrize(
    "copula", ["{family: student_t, correlation: 0.3, dof: 5}", "{family: gumbel, tau: 0.2}"]
)
def test_both_engines_agree_on_every_scenario(run_spec, copula):
    spec = with_scenarios(
        PRICED,
        "{id: slump, factors: {market: -1.5}}",
        "{id: wider, hazard_times: 2, recovery_add: -0.2}",
        "{id: more, add: {groups: [{id: new, notional: 3, pd: 0.1, recovery: 0.55}]}}",
    )
    settings = f"model.copula={copula}", "simulation.paths=20000"
    simulated = run_spec(spec, *settings, command="price")
    exact = run_spec(spec, *settings, "pricing.engine=semi_analytic", command="price")
    assert set(exact.table("scenario_prices").engine) == {"semi_analytic"}
    for name, figure in [
        ("prices", "par_spread_bp"),
        ("prices", "upfront"),
        ("bond_prices", "price"),
    ]:
        found, truth = (run.table(f"scenario_{name}") for run in (simulated, exact))
        assert set(simulated.table(name)) < set(found)
        for key in (figure, f"{figure}_change"):
            assert (abs(found[key] - truth[key]) <= 4 * found[f"{key}_se"] + 1e-9).all()
    assert exact.table("scenario_bond_prices").price_change[0] < 0


def test_a_scenario_has_the_prices_of_the_spec_that_it_stands_for(run_spec):
    exact = "pricing.engine=semi_analytic"
    keys = "discount.rate: 0.05, model.copula.family: clayton, model.copula.tau: 0.2"
    scenario = f"{{id: s, set: {{{keys}}}, recovery_add: -0.15}}"
    found = run_spec(with_scenarios(PRICED, scenario), exact, command="price")
    settings = ["discount.rate=0.05", "model.copula={family: clayton, tau: 0.2}"]
    settings += ["portfolio.groups.0.recovery=0.4"]
    expected = run_spec(PRICED, exact, *settings, command="price").table("prices")
    table = found.table("scenario_prices")
    pd.testing.assert_frame_equal(table[list(expected)], expected, atol=1e-9)
    np.testing.assert_allclose(table.upfront - table.upfront_change, found.table("prices").upfront)


def test_another_kind_drops_what_does_not_apply(run_spec):
    scenario = "{id: s, set: {model.kind: first_passage, model.correlation: 0.2}}"
    settings = "pricing.engine=semi_analytic", "simulation.importance_sampling=true"
    run = run_spec(with_scenarios(PRICED, scenario), *settings, report=True)
    index = run.table("scenario_prices").iloc[1]
    assert index.engine == "monte_carlo"
    assert abs(index.par_spread_bp_change) < 4 * index.par_spread_bp_change_se
    assert risk(run).change["s", "expected_loss"] == pytest.approx(0, abs=1e-12)
    assert sum(each.startswith("Scenario 's'") for each in run.warnings) == 2
    assert table_views(run, "scenario_risk")[0].rows[0][:2] == ["s", "Expected loss"]
    assert len(list(run.path.glob("figure-scenarios-*.svg"))) == 4


def test_files_are_hashed_and_the_resolved_spec_gives_the_same(run_spec, tmp_path):
    loadings = tmp_path / "loadings.csv"
    loadings.write_text("name,market\nloans,0.7\n")
    spec = with_scenarios(
        BOOK, "{id: 1.10, set: {model.copula.correlation: {loadings: loadings.csv}}}"
    )
    first = run_spec(spec)
    again = run_spec(first.path / "spec.yaml", force=True)
    pd.testing.assert_frame_equal(risk(first), risk(again))
    loadings.write_text("name,market\nloans,0.1\n")
    changed = run_spec(spec)
    assert [each.reused for each in changed.manifest.stages.values()] == [True, False]
    assert risk(first).change["1.10", "es"] > 0 > risk(changed).change["1.10", "es"]


def test_a_fitted_model_is_fitted_for_its_scenario(run_spec, tmp_path):
    write_files(tmp_path)
    base = """\
panel: {path: panel.csv, values: hazard, unit: fraction, classes: {quantiles: 2}}
model: {kind: copula, copula: {family: normal, correlation: 0.2}}
simulation: {horizon: 1, paths: 4000}
risk: {levels: [0.9]}
"""
    fitted = "{id: fitted, set: {model.copula.correlation: fitted}}"
    spec = with_scenarios(base, "{id: s, set: {model.kind: log_factor}}", fitted)
    run = run_spec(spec, "fit.copula_scope=all", command="simulate")
    assert "fit-copula" in run.manifest.stages
    alone = run_spec(base, "model={kind: log_factor}", command="simulate").table("risk").iloc[0]
    row = risk(run).loc["s", "expected_loss"]
    assert abs(row.value - alone.value) < 4 * np.hypot(row.std_error, alone.std_error)


def test_a_target_error_sets_the_paths(run_spec):
    spec = with_scenarios(PRICED, "{id: s, hazard_times: 2}")
    run = run_spec(spec, "simulation.paths=1e9", "simulation.target_error=0.05")
    assert run.manifest.stages["scenario-risk"].facts["paths"] < 100_000


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ("set: {model.copula.corelation: 0.3}", "corelation: unknown key. Did you mean"),
        ("set: {model.copula.correlation: 2}", "set.model.copula.correlation: should be"),
        ("set: {model.kind: davis_lo, model.volatility: 1}", "volatility: unknown key"),
        ("set: {model.kind: log_factor}", "needs a `panel`"),
        ("set: {model.kind.x: 1}", "inside a single value"),
        ("set: {portfolio: {path: absent.csv}}", "there is no file"),
        ("set: {seed: 2}", "seed cannot differ"),
        ("set: {simulation: {paths: 10}}", "may set simulation.horizon"),
        ("set: {risk.levels: [0.5]}", "the same figures"),
        ("where: {sector: energy}", "no effect without"),
        ("where: {sector: enrgy}, hazard_times: 2", "Did you mean 'energy'"),
        ("where: {sectr: energy}, hazard_times: 2", "Did you mean 'sector'"),
        ("factors: {oil: -1}", "no factor 'oil'"),
        ("factors: {market: -1}, set: {model.copula.correlation: -0.01}", "no named"),
        ("add: {groups: [{id: loans_3, pd: 0.5}]}", "another default probability"),
        ("add: {groups: [{id: new}]}", "credit curve for every name"),
        ("add: {groups: [{id: new, pd: 0.1}, {id: gone, pd: 1}]}", "already defaulted"),
    ],
)  # fmt: skip
def test_check_refuses_a_bad_scenario_at_its_line(tmp_path, scenario, message):
    path = tmp_path / "spec.yaml"
    path.write_text(with_scenarios(BOOK, "{id: good, hazard_times: 2}", f"{{id: bad, {scenario}}}"))
    with pytest.raises(InputError, match=f"line 7: scenarios.1.*{message}"):
        check(path)


@pytest.mark.parametrize("key", ["match_curves: true", "specification: jump/normal/normal"])
def test_set_keeps_the_default_kind_of_model(tmp_path, key):
    write_files(tmp_path)
    base = f"""\
panel: {{path: panel.csv, values: hazard, unit: fraction, classes: {{quantiles: 2}}}}
model: {{kind: das_geng, {key}}}
"""
    (tmp_path / "spec.yaml").write_text(
        with_scenarios(base, "{id: s, set: {simulation.horizon: 2}}")
    )
    assert "scenario-risk" in check(tmp_path / "spec.yaml").stages


def test_new_names_leave_the_base_its_diversity_score(run_spec):
    spec = BOOK.replace("correlation: 0.2", "diversity_score: 20, diversity_horizon: 1")
    new = "{id: s, add: {groups: [{id: new, count: 160, pd: 0.02, notional: 1e-6}]}}"
    run = run_spec(with_scenarios(spec, new), "simulation.paths=20000")
    row = risk(run).loc["s", "standard_deviation"]
    assert abs(row.value - row.change - 18 * np.sqrt(0.02 * 0.98 / 20)) < 4 * row.change_se
    assert row.change > 4 * row.change_se
    assert "`diversity_score` is matched again" in " ".join(run.warnings)


def test_a_key_that_moves_the_unchanged_value_says_by_how_much(run_spec):
    spec = """\
portfolio: {groups: [{id: bond, notional: 100, hazard: 0.02, recovery: 0, maturity: 5}]}
model: {kind: forward_hazard, volatility: 0, correlation: 0}
simulation: {horizon: 1, paths: 1000}
risk: {basis: market_value, levels: [0.5]}
"""
    wider = "{id: s, set: {portfolio.groups.0.hazard: 0.06}}"
    run = run_spec(with_scenarios(spec, wider, "{id: shock, hazard_times: 3}"))
    (note,) = (each for each in run.warnings if "unchanged credit" in each)
    assert f"{100 * (np.exp(-0.08) - np.exp(-0.24)):.1f} below the base's" in note


def test_a_hedge_without_its_loans_recovery_gets_a_note(run_spec):
    bare = "{id: bare, add: {groups: [{id: loans_1, notional: -1}]}}"
    full = "{id: full, add: {groups: [{id: loans_1, notional: -1, recovery: 0.55}]}}"
    run = run_spec(with_scenarios(BOOK, bare, full))
    changes = risk(run).xs("expected_loss", level="measure").change
    assert changes.tolist() == pytest.approx([-0.02 * 0.6, -0.02 * 0.45])
    (note,) = (each for each in run.warnings if "default recovery" in each)
    assert "'bare'" in note
