"""`model.match_curves` in whole runs, and the doubt that is raised without it."""

import json

import numpy as np
import pandas as pd
import pytest

from cdsim.errors import InputError
from cdsim.report.views import table_views
from tests.conformance.internals import run_quietly
from tests.conformance.model_files import write_files

LOGNORMAL = {"kind": "lognormal_intensity", "mean_reversion": 0.3, "volatility": 1}
LOGNORMAL |= {"correlation": 0.5}
SPELLS = {"kind": "davis_lo", "enhancement": 4, "mean_duration": 1}
COPULA = {"kind": "copula", "copula": {"family": "normal", "correlation": 0.3}}
MATCH = {"match_curves": True}
INDEX = {"id": "index", "kind": "index", "maturity": 5}
PANEL = {"path": "panel.csv", "values": "cds_spread", "unit": "fraction"}


@pytest.fixture
def run(tmp_path):
    write_files(tmp_path)

    def run_it(model, credit=None, command="price", count=10, **keys):
        group = {"id": "g", "count": count, **(credit or {"spread_bp": 300})}
        spec = {"model": model, "portfolio": {"groups": [group]}, "discount": {"rate": 0}}
        spec |= {"instruments": [INDEX], "simulation": {"paths": 4000}} | keys
        (tmp_path / "spec.yaml").write_text(json.dumps({k: v for k, v in spec.items() if v}))
        return run_quietly(tmp_path / "spec.yaml", command, tmp_path / "runs")

    return run_it


def misses(folder):
    return [each for each in folder.warnings if "match_curves" in each]


@pytest.mark.parametrize("model", [LOGNORMAL, SPELLS])
def test_missed_quotes_are_put_in_doubt_until_they_are_matched(run, model):
    folder = run(model)
    assert "'g_1'" in misses(folder)[0]
    spread, error = folder.table("prices").loc[0, ["par_spread_bp", "par_spread_bp_se"]]
    assert folder.table("model_quotes")["unmatched_bp"].mean() == pytest.approx(
        spread, abs=8 * error
    )
    folder = run(model | MATCH)
    assert not folder.warnings
    (view,) = table_views(folder, "model_quotes")
    assert view.rows[0][1:3] == ["5", "300"]


def on_curve(**curve):
    return {"credit": {"curve": "c"}, "curves": {"c": curve}}


CLASSED = PANEL | {"classes": {"quantiles": 2}}
QUOTES = {"tenors": ["1Y", "5Y"], "spreads_bp": [100, 100]}
QUOTED = {
    "group": {"credit": {"spread_bp": 100}},
    "file": {"portfolio": {"path": "flat.csv"}},
    "tenor columns": {"portfolio": {"path": "tenors.csv"}},
    "positions": {"portfolio": {"path": "positions.csv"}},
    "flat curve": on_curve(kind="hazard", spread_bp=100),
    "cds curve": on_curve(kind="cds", **QUOTES),
    "bond spreads": on_curve(kind="bond_spread", **QUOTES),
    "standard cds": on_curve(kind="standard_cds", tenors=["5Y"], par_spreads_bp=[100])
    | {"valuation_date": "2024-06-14"},
    "curve in a file": on_curve(kind="cds", **QUOTES) | {"portfolio": {"path": "named.csv"}},
    "panel": {"panel": CLASSED, "portfolio": {"groups": [{"id": "A"}, {"id": "C"}]}},
    "panel alone": {"panel": CLASSED, "portfolio": None},
    "panel model": {"panel": CLASSED, "portfolio": None, "model": {"kind": "log_factor"}},
    "spreads under a panel model": {"panel": CLASSED, "model": {"kind": "log_factor"}},
}


@pytest.mark.parametrize("source", QUOTED)
def test_every_source_of_spreads_is_a_quote(run, tmp_path, source):
    (tmp_path / "flat.csv").write_text("issuer,spread_bp\nA,100\nB,100\n")
    (tmp_path / "tenors.csv").write_text("issuer,1Y,5Y\nA,100,100\nB,80,120\n")
    (tmp_path / "positions.csv").write_text("position_id,issuer,spread_bp\n1,A,100\n2,A,100\n")
    (tmp_path / "named.csv").write_text("issuer,curve\nA,c\nB,c\n")
    folder = run(**{"model": LOGNORMAL, "count": 2} | QUOTED[source])
    assert [each for each in folder.manifest.doubts if "misses the market quotes" in each]


@pytest.mark.parametrize(
    ("model", "credit", "command"),
    [
        (LOGNORMAL, {"hazard": 0.05}, "price"),
        (LOGNORMAL, None, "simulate"),
        (LOGNORMAL | {"volatility": 0.1}, None, "price"),
        (SPELLS | {"enhancement": 1, "thresholds": COPULA["copula"]}, None, "price"),
        (COPULA, None, "price"),
    ],
)
def test_no_doubt_without_a_quote_a_price_or_a_miss(run, model, credit, command):
    assert not misses(run(model, credit, command))


@pytest.mark.parametrize(
    "keys",
    [
        {"pricing": {"engine": "semi_analytic"}},
        {"simulation": {"paths": 4000, "importance_sampling": True}},
    ],
)
def test_the_key_changes_no_price_under_a_model_that_has_its_curves(run, keys):
    plain, matched = (run(model, **keys).table("prices") for model in (COPULA, COPULA | MATCH))
    pd.testing.assert_frame_equal(plain, matched)


@pytest.mark.parametrize("model", [LOGNORMAL, SPELLS, {"kind": "log_factor"}])
def test_sensitivities_are_those_of_the_curves(run, model):
    """An index depends on marginals alone: the spread passes through, and correlation does not."""
    bumps = {"spread_bp": 50, "correlation": 0.2, "recovery": 0.1}
    keys = {"pricing": {"sensitivities": bumps}, "simulation": {"paths": 20_000}}
    if model["kind"] == "log_factor":
        keys["panel"] = PANEL | {"classes": {"quantiles": 2}}
    table = run(model | MATCH, count=2, **keys).table("sensitivities")
    expected = {"spread": 50, "recovery": -50, "recovery_at_fixed_spreads": 0, "correlation": 0}
    rows = table[table["risk"].isin(expected)]
    assert len(rows) == 5 + (model is not SPELLS)
    for row in rows.itertuples():
        # Of two names, one's move is half the pool's but for the annuity that it loses.
        change = expected[row.risk] * (0.49 if row.issuer else 1)
        assert row.spread_change_bp == pytest.approx(change, abs=4 * row.spread_change_bp_se + 0.5)


def test_a_price_s_error_holds_that_of_its_match(run):
    """With many names, the error of a simulated match is most of the index's."""
    model = SPELLS | MATCH | {"thresholds": COPULA["copula"]}
    simulation = {"paths": 16_000}
    matched = run(model, simulation=simulation).table("prices")["par_spread_bp_se"].item()
    folder = run(model, command="simulate", simulation=simulation | {"save_events": True})
    losses = np.bincount(folder.table("events")["path"], folder.table("events")["loss"], 16_000)
    # Counted on 85% of half the paths, the match has at least 1 / 0.425 of the run's variance.
    least = np.sqrt((1 + 1 / 0.425) / 16_000)
    assert matched > 300 * least * losses.std() / losses.mean()
    any_loss = folder.table("loss_distribution").iloc[1]
    assert any_loss["at_least_se"] > least * (losses > 0).std()


@pytest.mark.parametrize("command", ["simulate", "price"])
@pytest.mark.parametrize(("limit", "is_met"), [(200_000, True), (24_000, False)])
def test_a_target_error_is_held_against_the_errors_that_are_reported(run, command, limit, is_met):
    """The smaller limit would meet the target, but for the error of the match."""
    model = SPELLS | MATCH | {"thresholds": COPULA["copula"]}
    target = {"simulate": 0.007, "price": 0.012}[command]
    keys = {"simulation": {"paths": limit, "target_error": target}}
    if command == "simulate":
        folder = run(model, command=command, risk={"levels": [0.9]}, **keys)
        figure = folder.table("risk").query("measure == 'es'")
        error = figure["std_error"].item() / figure["value"].item()
    else:
        figure = (folder := run(model, **keys)).table("prices")
        error = figure["par_spread_bp_se"].item() / figure["par_spread_bp"].item()
    assert (error <= target) == is_met
    assert any("target" in each for each in folder.warnings) != is_met


@pytest.mark.parametrize(
    ("command", "table", "query", "error"),
    [
        ("simulate", "risk", "measure == 'es'", "std_error"),
        ("price", "prices", "instrument == 'index'", "par_spread_bp_se"),
    ],
)
def test_a_scenario_s_error_holds_that_of_its_match(run, command, table, query, error):
    """A scenario that changes little has its base's error, of which half is the match's."""
    model = SPELLS | MATCH | {"thresholds": COPULA["copula"]}
    keys = {"scenarios": [{"id": "s", "set": {"model.enhancement": 4.01}}]}
    keys |= {"risk": {"levels": [0.9]}, "simulation": {"paths": 16_000}}
    folder = run(model, command=command, **keys)
    own, base = (folder.table(n).query(query)[error].item() for n in (f"scenario_{table}", table))
    assert own == pytest.approx(base, rel=0.2)


def test_exact_counts_are_those_of_the_matched_model(run):
    model = {"kind": "davis_lo", "infection_probability": 0.1} | MATCH
    counts = run(model, command="simulate").table("exact_default_counts")
    assert counts["defaults"] @ counts["probability"] == pytest.approx(-10 * np.expm1(-0.25))


def test_the_market_of_a_panel_is_its_last_quotes_unless_the_book_has_its_own(run, tmp_path):
    quotes = pd.read_csv(tmp_path / "panel.csv")
    quotes.loc[quotes.index[-2:], "E"] = np.nan
    quotes.to_csv(tmp_path / "panel.csv", index=False)
    book = {"groups": [{"id": "A"}, {"id": "C", "spread_bp": 77}, {"id": "E"}]}
    keys = {"panel": PANEL | {"classes": {"quantiles": 2}}, "portfolio": book}
    folder = run({"kind": "log_factor"} | MATCH, **keys)
    expected = [1e4 * quotes["A"].iloc[-1], 77, 1e4 * quotes["E"].iloc[-3]]
    assert folder.table("model_quotes")["quote_bp"].tolist() == pytest.approx(expected)
    assert any("'E', so each is matched to an earlier" in each for each in folder.warnings)
    assert not any("not use them" in each or "stray" in each for each in folder.warnings)


@pytest.mark.parametrize(
    ("model", "credit", "message"),
    [
        (LOGNORMAL, {"hazard": 0.02, "initial_hazard": 0.1}, "initial_hazard for 'g_1'"),
        (
            {"kind": "rating_migration", "matrix": {"path": "transitions.csv"}},
            {"rating": "B"},
            "no market curve to match for 'g_1'",
        ),
        ({"kind": "common_shock", "shocks": [{"rate": 1, "hit_probability": 0.1}]}, None, "below"),
    ],
)
def test_refusals_name_the_key(run, model, credit, message):
    with pytest.raises(InputError, match=f"model.match_curves: .*{message}"):
        run(model | MATCH, credit)
