"""`default_history` from the spec to the tables, and what it gives a book."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

from cdsim.build.setup import Setup
from cdsim.errors import InputError
from cdsim.pipeline.check import check
from cdsim.spec.loading.loader import load_spec
from tests.conformance.model_files import write_files

DEFAULTS = {"AA": [0] * 7, "BB": [1, 9, 3, 0, 6, 2, 12], "B": [11, 30, 22, 6, 25, 12, 41]}
HISTORY = "default_history: {path: counts.csv}\n"
NORMAL = "kind: copula, copula: {family: normal, correlation: fitted}"


@pytest.fixture(autouse=True)
def counts(tmp_path):
    rows = [
        f"{2001 + year},{rating},400,{count}\n"
        for rating, each in DEFAULTS.items()
        for year, count in enumerate(each)
    ]
    (tmp_path / "counts.csv").write_text("year,rating,obligors,defaults\n" + "".join(rows))


def spec_of(model=NORMAL, groups="{id: x, count: 2, rating: B}"):
    simulation = "simulation: {horizon: 1, paths: 1000}\nrisk: {levels: [0.9]}\n"
    return f"{HISTORY}{simulation}portfolio: {{groups: [{groups}]}}\nmodel: {{{model}}}\n"


@pytest.fixture
def checked(tmp_path):
    def check_it(text, *overrides):
        (tmp_path / "spec.yaml").write_text(text)
        return check(tmp_path / "spec.yaml", overrides)

    return check_it


@pytest.mark.parametrize("command", ["fit-marginals", "fit-copula"])
def test_the_counts_alone_are_a_spec(run_spec, command):
    run = run_spec(HISTORY, command=command)
    fit, tested = run.table("default_history_fit"), run.table("default_history_backtest")
    assert fit["pd_at_boundary"].tolist() == [True, False, False]
    assert fit["pd"][0] == 0 < fit["pd_upper"][0]
    assert tested["year"].unique().tolist() == [2006, 2007]
    assert "No obligor rated 'AA' defaulted" in str(run.manifest.stages["fit-defaults"].notes)


def test_the_report_has_its_section(run_spec):
    run = run_spec(HISTORY, "default_history.min_history=7", report=True)
    page = (run.path / "report.html").read_text()
    assert "Realised defaults" in page
    assert page.count("data:image/svg+xml") == 2
    assert "not tested" in run.warnings[0]


@pytest.mark.parametrize("loadings", ["common", "by_rating"])
def test_a_rated_book_takes_the_fit(run_spec, loadings):
    groups = "{id: x, rating: Ba1}, {id: y, rating: B-}, {id: z, rating: AA, pd: 0.001}"
    run = run_spec(spec_of(groups=groups), f"default_history.loadings={loadings}")
    fit = run.table("default_history_fit")
    with pytest.warns() if loadings == "by_rating" else nullcontext():
        model = Setup(load_spec(run.path / "spec.yaml")[0], run.table).built.model
    assert model.portfolio.curves.default_probability(1.0) == pytest.approx([*fit["pd"][1:], 0.001])
    rho, common = fit["asset_correlation"], fit["common_asset_correlation"][0]
    expected = np.sqrt([rho[1] * rho[2], rho[1] * common])
    assert model.copula.correlation.matrix()[0, 1:] == pytest.approx(expected)
    assert not run.doubts


def test_new_counts_are_fitted_and_simulated_again(run_spec, tmp_path):
    run_spec(spec_of())
    stages = run_spec(spec_of(), "seed=2").manifest.stages
    assert [each.reused for each in stages.values()] == [True, False]
    with (tmp_path / "counts.csv").open("a") as file:
        file.write("2008,B,400,90\n")
    assert not any(each.reused for each in run_spec(spec_of(), "seed=2").manifest.stages.values())


def test_a_correlation_of_zero_puts_the_book_in_doubt(run_spec, tmp_path):
    (tmp_path / "counts.csv").write_text(
        "year,obligors,defaults\n2001,99,5\n2002,99,5\n2003,99,5\n"
    )
    run = run_spec(spec_of(groups="{id: x, count: 2}"))
    assert run.table("default_history_fit")["correlation_at_boundary"].all()
    assert "on the boundary" in run.doubts[0]


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (spec_of("kind: first_passage, correlation: fitted"), None),
        (spec_of("kind: copula, copula: {family: clayton, theta: 1}"), None),
        (spec_of(NORMAL.replace("fitted", "basel")), None),
        (spec_of(NORMAL.replace("normal", "student_t, dof: 5")), "A t copula adds"),
        (spec_of("kind: forward_hazard, volatility: 0.2, correlation: fitted"), "Between hazards"),
        (spec_of(groups="{id: x, rating: AA}"), "never default"),
    ],
)
def test_other_uses(checked, spec, words):
    found = checked(spec)
    assert found.stages == ["fit-defaults", "simulate"]
    assert [words in each for each in found.doubts] == [True] * bool(words)


def test_a_tape_of_ratings_with_r_squared_in_a_column(run_spec, tmp_path):
    tape = "borrower,loan_id,ead,rating,sector,R2 (%)\nx,1,5,B,s,\nx,2,5,B,s,36\ny,3,1,BB,s,25\n"
    (tmp_path / "tape.csv").write_text(tape)
    (tmp_path / "w.csv").write_text("sector,us\ns,1\n")
    spec = spec_of(NORMAL.replace("fitted", "{weights: w.csv, r_squared: R2}"), groups="")
    spec = spec.replace("groups: []", "path: tape.csv")
    run = run_spec(spec)
    model = Setup(load_spec(run.path / "spec.yaml")[0], run.table).built.model
    assert model.copula.correlation.matrix()[0, 1] == pytest.approx(0.3)
    fitted = run.table("default_history_fit")["pd"][[2, 1]].tolist()
    assert model.portfolio.curves.default_probability(1.0) == pytest.approx(fitted)
    assert not run.doubts
    (tmp_path / "tape.csv").write_text(tape.replace("s,\n", "s,9\n"))
    with pytest.raises(InputError, match="the rows of 'x' have both"):
        run_spec(spec)


def test_check_gives_no_expected_loss_from_pds_that_are_not_fitted_yet(checked):
    own = spec_of(NORMAL.replace("fitted", "0.1"), "{id: x, pd: 0.1}").replace(HISTORY, "")
    assert "expected_loss" in checked(own).book
    assert "expected_loss" not in checked(spec_of(NORMAL.replace("fitted", "0.1"))).book


def test_beside_a_panel(run_spec, tmp_path):
    write_files(tmp_path)
    panel = "panel: {path: panel.csv, values: hazard, unit: fraction, classes: {quantiles: 2}}\n"
    run = run_spec(spec_of(groups="{id: A}, {id: x, rating: B}") + panel, command="simulate")
    assert list(run.manifest.stages) == ["fit-defaults", "simulate"]
    assert any("not from `panel`" in each for each in run.warnings)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (spec_of(NORMAL.replace("normal", "student_t")), "no theta or dof"),
        (spec_of(NORMAL.replace("normal", "clayton")), "no theta or dof"),
        (spec_of(groups="{id: x, rating: CCC}"), "'x' is rated 'CCC'"),
        (
            spec_of(groups="{id: x, pd: 0.1}").replace("csv", "csv, loadings: by_rating"),
            "no rating",
        ),
    ],
)
def test_check_meets_the_refusals(checked, spec, words):
    with pytest.raises(InputError, match=words):
        checked(spec)


def test_standard_and_poors_counts(run_spec, validation_data, tmp_path):
    """The estimates are those of a separate fit by quadrature; BBB alone peaks at zero."""
    path = validation_data / "sp_default_counts.csv"
    run = run_spec(f"default_history: {{path: '{path}'}}")
    fit = run.table("default_history_fit").set_index("rating")
    assert fit.loc["B", "asset_correlation"] == pytest.approx(0.05527, abs=1e-5)
    assert fit.loc["B", "pd"] == pytest.approx(0.05039, abs=1e-5)
    assert fit.loc["BBB", "asset_correlation_moment"] < 0
    assert len(run.table("default_history_backtest")) == 75
    pd.read_csv(path).query("rating == 'BBB'").to_csv(tmp_path / "counts.csv", index=False)
    (alone,) = run_spec(HISTORY).table("default_history_fit").itertuples()
    assert alone.correlation_at_boundary
    assert alone.asset_correlation == alone.asset_correlation_lower == 0
    assert alone.pd == pytest.approx(23 / 10_258)
