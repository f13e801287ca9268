"""Capital in whole runs: exact means, contributions, Basel's figures, and how they are shown."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr, ndtri

from cdsim.errors import InputError
from cdsim.market.basel import corporate_correlation
from cdsim.models import marginals
from cdsim.pipeline.check import check
from cdsim.pipeline.parts import attribution
from cdsim.report.views import table_views
from cdsim.risk import tail

TAPE = """\
loan_id,obligor,ead,pd,lgd,maturity,Country,desk
L1,A,1e11,0.05,0.45,0.5,DE,loans
L2,A,5e10,0.05,0.75,7,DE,=bonds
L3,B,1e11,0.1,0.45,3,FR,loans
L4,B,-4e10,0.1,0.45,2,FR,
L5,C,7e10,0.2,0.4,,<b>IT,=bonds
L6,D,9e10,1,0.4,2,IT,loans
"""
SPEC = """\
portfolio: {path: tape.csv}
model: {kind: copula, copula: {family: normal, correlation: 0.2}}
simulation: {horizon: 1, paths: 4000, save_events: true}
risk: {levels: [0.9, 0.99], contributions: true, by: [country, desk], basel: true, period: 0.5}
"""
LOSS = np.array([4.5e10, 3.75e10, 4.5e10, -1.8e10, 2.8e10])
EXPECTED = LOSS * [1 - 0.95**0.5, 0.05, 0.1, 0.1, 0.2]
GROUP = "portfolio={groups: [{id: a, count: 200, recovery: 0, pd: 0.02, sector: s}]}"
INTENSITY = """model={
    kind: lognormal_intensity, correlation: 0.5, volatility: 1, mean_reversion: 1, step: 0.25}"""
TABLES = ["contributions", "position_contributions", "segment_contributions"]


@pytest.fixture(autouse=True)
def _tape(tmp_path):
    (tmp_path / "tape.csv").write_text(TAPE)
    pd.read_csv(tmp_path / "tape.csv").assign(recovery_sd=0.2).to_csv(
        tmp_path / "random.csv", index=False
    )


def measures(run, name):
    return run.table("risk").query("subject == 'portfolio' and measure == @name")


def assert_shares_add_up(run):
    for name in TABLES:
        table = run.table(name)
        for _, rows in table.groupby(table.get("column", np.zeros(len(table)))):
            sums = rows.groupby("level")[["es", "expected_loss"]].sum()
            assert sums["es"].tolist() == pytest.approx(measures(run, "es")["value"].tolist())
            mean = measures(run, "expected_loss")["value"].item()
            assert sums["expected_loss"].tolist() == pytest.approx([mean] * len(sums))


@pytest.mark.parametrize("weighted", ["false", "true"])
def test_means_are_exact_and_shares_add_up(run_spec, weighted):
    run = run_spec(SPEC, f"simulation.importance_sampling={weighted}")
    assert_shares_add_up(run)
    positions = run.table("position_contributions").query("level == 0.9").sort_values("position_id")
    assert positions["expected_loss"].tolist() == pytest.approx(EXPECTED)
    segments = run.table("segment_contributions").query("level == 0.9").set_index("segment")
    assert segments.loc["DE", ["exposure", "expected_loss"]].tolist() == pytest.approx(
        [1.5e11, EXPECTED[:2].sum()]
    )
    first_half = LOSS @ (1 - np.array([0.95, 0.95, 0.9, 0.9, 0.8]) ** 0.5)
    assert run.table("periods").query("level == 0.9")["expected_loss"].tolist() == pytest.approx(
        [first_half, EXPECTED.sum() - first_half]
    )
    assert not any(run.table(name)["expected_loss_se"].any() for name in [*TABLES, "periods"])
    defaults = measures(run, "expected_defaults")
    assert defaults[["value", "std_error"]].iloc[0].tolist() == pytest.approx([0.35, 0])
    capital = measures(run, "var")["value"].to_numpy() - EXPECTED.sum()
    assert measures(run, "economic_capital")["value"].tolist() == pytest.approx(capital)


def test_a_positions_share_of_es_is_its_mean_loss_in_the_tail(run_spec):
    run = run_spec(SPEC)
    events, var = run.table("events"), measures(run, "var")["value"].iloc[0]
    book = np.bincount(events["path"], events["loss"], 4000)
    at_var = np.isclose(book, var)
    beyond = (book > var) & ~at_var
    scale = (beyond + at_var * (400 - beyond.sum()) / at_var.sum()) / 400
    owners, ends = "AABBC", [0.5, 1, 1, 1, 1]
    shares = [
        loss * scale[events["path"][(events["issuer"] == owner) & (events["time"] <= end)]].sum()
        for loss, owner, end in zip(LOSS, owners, ends, strict=True)
    ]
    found = run.table("position_contributions").query("level == 0.9").sort_values("position_id")
    assert found["es"].tolist() == pytest.approx(shares)


@pytest.mark.parametrize(
    "changes",
    [
        ["portfolio.path=random.csv"],
        ["model.lgd=frye_jacobs"],
        [GROUP, "risk.by=[sector, issuer]"],
        [INTENSITY],
        [
            INTENSITY,
            "risk.basis=market_value",
        ],
    ],
    ids=["random recovery", "downturn", "groups", "intensity", "market value"],
)
def test_shares_add_up_beside_other_features(run_spec, changes):
    assert_shares_add_up(run_spec(SPEC, *changes))


@pytest.mark.parametrize("simulation", ["importance_sampling: true", "target_error: 0.02"])
@pytest.mark.parametrize("book", [[], [GROUP, "risk.by=[sector]"]], ids=["tape", "plain"])
def test_a_kept_tail_gives_the_shares_of_a_second_pass(run_spec, monkeypatch, book, simulation):
    changes = *book, f"simulation={{horizon: 1, paths: 60000, {simulation}}}"
    monkeypatch.setattr(tail, "_FIRST_PRUNING", 10)
    kept = run_spec(SPEC, *changes)
    monkeypatch.setattr(attribution, "KeepTail", partial(tail.KeepTail, most=10))
    drawn = run_spec(SPEC, *changes, force=True)
    for name in TABLES:
        pd.testing.assert_frame_equal(kept.table(name), drawn.table(name), rtol=1e-9)


def test_an_unknown_column_is_refused_by_check(tmp_path):
    (tmp_path / "spec.yaml").write_text(SPEC.replace("desk", "dask"))
    with pytest.raises(InputError, match=r"risk.by.*no column 'dask'.*Did you mean 'desk'"):
        check(tmp_path / "spec.yaml")


def test_basel_takes_one_year_pds_whatever_the_horizon(run_spec):
    run = run_spec(SPEC, "simulation.horizon=3")
    table = run.table("basel")
    assert table["pd"].tolist() == pytest.approx([0.05, 0.05, 0.1, 0.1, 0.2])
    assert table["maturity"].tolist() == [1, 5, 3, 2, 2.5]
    assert table["risk_weight"].tolist()[3:] == pytest.approx([0, 2.3823 * 0.4 / 0.45], abs=1e-4)
    assert measures(run, "irb_capital")["value"].item() == pytest.approx(0.08 * table["rwa"].sum())
    notes = " ".join(run.manifest.stages["simulate"].notes)
    assert all(words in notes for words in ("Shorts (1)", "Names in default", "too lumpy"))


@pytest.mark.parametrize(
    ("copula", "correlation"),
    [
        ("family: normal, correlation: 0.3", 0.3),
        ("family: normal, correlation: basel", corporate_correlation(0.02)),
        ("family: student_t, dof: 5, correlation: 0.3", corporate_correlation(0.02)),
    ],
)
def test_the_large_pool_has_the_models_correlation_or_else_basels(run_spec, copula, correlation):
    changes = GROUP, "risk.by=[]", "simulation.horizon=2", f"model.copula={{{copula}}}"
    run = run_spec(SPEC, *changes)
    threshold = ndtri(1 - 0.98**2) + correlation**0.5 * ndtri([0.9, 0.99])
    exact = 200 * ndtr(threshold / (1 - correlation) ** 0.5)
    assert measures(run, "asrf_var")["value"].tolist() == pytest.approx(exact)
    if "normal" in copula:
        var = measures(run, "var")
        adjusted = exact + measures(run, "granularity_adjustment")["value"].to_numpy()
        assert (abs(var["value"] - adjusted) < 4 * var["std_error"] + 1).all()


def test_simulated_pds_give_figures_with_honest_errors(run_spec, monkeypatch):
    changes = INTENSITY, "simulation={horizon: 2, paths: 500}"
    exact = run_spec(SPEC, *changes)
    monkeypatch.setattr(marginals, "KnowsSurvival", type(None))  # So no model has a formula.
    runs = [run_spec(SPEC, *changes, f"seed={seed}", force=True) for seed in range(8)]
    assert_shares_add_up(runs[0])
    for name in "expected_loss", "irb_capital", "asrf_var", "granularity_adjustment":
        rows = pd.concat([measures(run, name).tail(1) for run in runs])
        error, miss = (
            rows["std_error"].mean(),
            rows["value"] - measures(exact, name)["value"].iloc[-1],
        )
        assert 0.3 * error < miss.std() < 2 * error
        assert abs(miss.mean()) < 4 * error / np.sqrt(8)


def test_the_answer_comes_first_and_labels_stay_text(run_spec):
    run = run_spec(SPEC, report=True)
    notes = run.manifest.stages["simulate"].notes
    assert notes[0].startswith(f"Over 1 year the expected loss is {EXPECTED.sum():,.0f} (3.54% of")
    assert "notional 280,000,000,000," in " ".join(notes)
    assert [view.title for view in table_views(run, "risk")][:2] == ["Portfolio risk", "Capital"]
    page = (run.path / "report.html").read_text()
    assert all(text in page for text in ("Concentration", "&lt;b&gt;IT", "(blank)", "IRB weights"))
    written = pd.read_csv(run.path / "segment_contributions.csv")
    assert "'=bonds" in set(written["segment"])
    assert written["es"].tolist() == pytest.approx(
        run.table("segment_contributions")["es"].tolist()
    )


def test_a_position_that_has_matured_needs_no_capital(run_spec, tmp_path):
    (tmp_path / "tape.csv").write_text(
        "obligor,ead,pd,lgd,maturity\na,100,0.01,0.45,2020-01-01\nb,100,0.01,0.45,\n"
    )
    run = run_spec(SPEC, "valuation_date=2026-12-31", "risk={basel: true}")
    assert run.table("basel")["rwa"].tolist() == pytest.approx([0, 92.32], abs=0.005)  # Annex 5


def test_matched_migration_over_one_period_has_its_own_large_pool(run_spec, tmp_path):
    (tmp_path / "matrix.csv").write_text("rating,A,B,D\nA,0.9,0.09,0.01\nB,0.1,0.8,0.1\nD,0,0,1\n")
    model = "model.kind=rating_migration", "model.matrix.path=matrix.csv", "model.match_curves=true"
    changes = GROUP.replace("sector: s", "rating: B"), "risk={basel: true, levels: [0.99]}"
    limit = 200 * ndtr((ndtri(0.02) + np.sqrt(0.2) * ndtri(0.99)) / np.sqrt(0.8))
    found = measures(run_spec(SPEC, *model, *changes), "asrf_var")["value"].item()
    assert found == pytest.approx(limit)
