import errno
import json
import os
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from cdsim.errors import InputError, RunError
from cdsim.models import das_geng
from cdsim.pipeline import fingerprint, runner
from cdsim.pipeline.stages import simulate
from cdsim.store.run_folder import open_run, run_paths

BOOK = """\
name: book
portfolio: {path: book.csv}
model: {kind: copula, copula: {family: normal, correlation: 0.2}}
simulation: {paths: 20000}
discount: {rate: 0.02}
instruments: [{id: "=1+1", kind: tranche, attach: 0, detach: 0.3, maturity: 5}]
"""
PANEL = """\
name: panel
panel: {path: panel.csv, values: hazard, unit: fraction}
search: {replications: 4}
simulation: {paths: 500, horizon: 1}
discount: {rate: 0.02}
instruments: [{id: first, kind: nth_to_default, rank: 1, maturity: 1}]
"""
STAGES = ["fit-marginals", "fit-copula", "evaluate-q", "simulate", "price"]


def write_inputs(folder):
    """A small book, and a synthetic panel of twelve names that ends in December 2020."""
    (folder / "book.csv").write_text("issuer,hazard\nA,0.01\nB,0.02\nC,0.03\n")
    rng, level = np.random.default_rng(1), np.zeros((72, 12))
    for month in range(1, 72):
        level[month] = 0.8 * level[month - 1] + 0.1 * (rng.normal() + rng.normal(size=12))
    dates = pd.date_range(end="2020-12-31", periods=72, freq="ME")
    rows = [
        (
            day.date(),
            f"N{name}",
            ["A", "BB"][name // 6],
            0.01 * (1 + name) * np.exp(level[month, name]),
        )
        for month, day in enumerate(dates)
        for name in range(12)
    ]
    table = pd.DataFrame(rows, columns=["date", "issuer", "rating", "hazard"])
    table.to_csv(folder / "panel.csv", index=False)


@pytest.fixture(autouse=True)
def inputs(tmp_path):
    write_inputs(tmp_path)


def reused(run):
    return {name: stage.reused for name, stage in run.manifest.stages.items()}


def assert_same_tables(first, second):
    assert sorted(first.tables) == sorted(second.tables)
    for name in first.tables:
        pd.testing.assert_frame_equal(first.table(name), second.table(name), check_exact=True)


def test_a_run_folder_is_whole_and_its_resolved_spec_runs_as_it_is(run_spec, tmp_path):
    run = run_spec(BOOK)
    manifest = json.loads((run.path / "manifest.json").read_text())
    assert (manifest["format_version"], manifest["status"], manifest["seed"]) == (1, "ok", 1)
    assert manifest["inputs"]["portfolio.path"]["path"] == str(tmp_path / "book.csv")
    assert (tmp_path / "runs/book/latest").resolve() == run.path
    assert {"run.log", "risk.csv", "prices.csv", "prices.parquet"} < {
        path.name for path in run.path.iterdir()
    }
    assert_same_tables(run, run_spec(run.path / "spec.yaml", force=True))


def test_a_name_cannot_run_as_a_formula_in_the_csv(run_spec):
    run = run_spec(BOOK)
    assert pd.read_csv(run.path / "prices.csv")["instrument"].tolist() == ["'=1+1"]
    assert run.table("prices")["instrument"].tolist() == ["=1+1"]


def test_the_five_commands_in_any_order_leave_one_complete_latest(run_spec, tmp_path):
    for command in ["fit-copula", "price", "evaluate-q", "simulate", "fit-marginals"]:
        run_spec(PANEL, command=command)
    latest = open_run(tmp_path / "runs/panel")
    assert reused(latest) == dict.fromkeys(STAGES, True)
    assert_same_tables(latest, run_spec(PANEL, force=True))


@pytest.mark.parametrize(
    ("override", "recomputed"),
    [
        ("panel.max_age_days=5", []),
        ("risk.levels=[0.9]", ["simulate"]),
        ("seed=2", STAGES[2:]),
        ("fit.student_t_dof=4", STAGES[1:]),
        ("panel.exclude=[N3]", STAGES),
    ],
)
def test_a_setting_recomputes_just_the_stages_that_depend_on_it(run_spec, override, recomputed):
    run_spec(PANEL)
    run = run_spec(PANEL, override)
    assert [name for name, was in reused(run).items() if not was] == recomputed
    assert_same_tables(run, run_spec(PANEL, override, force=True))


def test_reuse_links_files_and_repeats_warnings(run_spec):
    first, second = (run_spec(BOOK, "simulation.paths=500") for _ in range(2))
    assert (first.path / "risk.parquet").samefile(second.path / "risk.parquet")
    assert "Too few paths for the 99.9% level" in second.warnings[1]
    assert second.warnings == first.warnings


def test_reuse_follows_a_files_content_and_not_its_time_or_name(run_spec, tmp_path):
    book = tmp_path / "book.csv"
    run_spec(BOOK)
    (tmp_path / "copy.csv").write_text(book.read_text())
    assert all(reused(run_spec(BOOK, "portfolio.path=copy.csv")).values())
    before = book.stat()
    book.write_text(book.read_text().replace("0.03", "0.04"))
    os.utime(book, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert not any(reused(run_spec(BOOK)).values())


def test_new_code_reuses_nothing(run_spec, monkeypatch):
    run_spec(BOOK)
    monkeypatch.setitem(fingerprint.versions(), "source", "other")
    assert not any(reused(run_spec(BOOK)).values())


def test_a_stale_result_is_not_carried_along(run_spec):
    run_spec(BOOK)
    assert list(run_spec(BOOK, "seed=2", command="price").manifest.stages) == ["price"]


@pytest.mark.parametrize("damaged", ["risk.parquet", "risk.csv", "manifest.json"])
def test_a_damaged_artifact_is_recomputed(run_spec, damaged):
    first = run_spec(BOOK)
    risk = first.table("risk")
    (first.path / damaged).write_bytes(b"PAR1")
    second = run_spec(BOOK)
    assert not reused(second)["simulate"]
    pd.testing.assert_frame_equal(second.table("risk"), risk)


def test_a_file_that_changes_in_mid_run_is_not_stored_under_its_old_hash(
    run_spec, tmp_path, monkeypatch
):
    def edit_then_run(context, run=simulate.run):
        (tmp_path / "book.csv").write_text("issuer,hazard\nA,0.5\n")
        return run(context)

    monkeypatch.setattr(simulate, "run", edit_then_run)
    with pytest.raises(RunError, match="changed during the run"):
        run_spec(BOOK)


def test_on_a_full_disk_latest_stays_and_the_finished_stages_are_reused(
    run_spec, tmp_path, monkeypatch
):
    good = run_spec(BOOK, "seed=2")

    def write_until_full(folder, name, table, write=runner.write_table):
        if name == "prices":
            (folder / "prices.parquet").write_bytes(b"PAR1")
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(folder, name, table)

    with monkeypatch.context() as patch:
        patch.setattr(runner, "write_table", write_until_full)
        with pytest.raises(RunError, match="No space left"):
            run_spec(BOOK)
    (failed,) = (open_run(path) for path in run_paths(good.path.parent) if path != good.path)
    assert (failed.manifest.status, list(failed.manifest.stages)) == ("failed", ["simulate"])
    assert not (failed.path / "prices.parquet").exists()
    assert "No space left" in (failed.path / "run.log").read_text()
    assert open_run(tmp_path / "runs/book").path == good.path
    assert reused(run_spec(BOOK)) == {"simulate": True, "price": False}


def test_an_old_panel_is_warned_of_even_when_every_stage_is_reused(run_spec):
    age = (date.today() - date(2020, 12, 31)) + timedelta(days=2)
    fresh = run_spec(PANEL, f"panel.max_age_days={age.days}", command="fit-marginals")
    stale = run_spec(PANEL, "panel.max_age_days=40", command="fit-marginals")
    assert reused(stale) == {"fit-marginals": True}
    assert [text[:28] for text in stale.warnings if text not in fresh.warnings] == [
        "The panel ends on 2020-12-31"
    ]


@pytest.mark.parametrize(
    ("overrides", "command", "message"),
    [
        (["portfolio.path=gone.csv"], "run", "--set portfolio.path: there is no file"),
        ([], "evaluate-q", "evaluate-q needs a `panel`"),
        (["risk.pairs=[[A, Z]]"], "run", "--set risk.pairs: 'Z' is not a name"),
        (["model={kind: das_geng}"], "run", "--set model: .* needs a `panel`"),
    ],
)
def test_an_input_error_names_its_key(run_spec, overrides, command, message):
    with pytest.raises(InputError, match=message):
        run_spec(BOOK, *overrides, command=command)


def test_a_copula_model_takes_its_hazards_from_the_panels_last_date(run_spec):
    model = "model={kind: copula, copula: {family: normal, correlation: 0.1}}"
    run = run_spec(PANEL, model, "simulation.paths=20000", command="simulate")
    assert list(run.manifest.stages) == ["simulate"]
    panel = run_spec(PANEL, model, command="fit-marginals").table("panel")
    exact = -np.expm1(-panel.loc[panel["date"] == panel["date"].max(), "hazard"]).sum()
    row = run.table("risk").set_index("measure").loc["expected_defaults"]
    assert row["value"] == pytest.approx(exact)


def test_a_changed_panel_is_noticed_by_a_model_that_fits_nothing(run_spec, tmp_path):
    model = "model={kind: copula, copula: {family: normal, correlation: 0.1}}"
    run_spec(PANEL, model, command="simulate")
    assert run_spec(PANEL, model, command="simulate").manifest.stages["simulate"].reused
    with (tmp_path / "panel.csv").open("a") as file:
        file.write("\n")
    assert not run_spec(PANEL, model, command="simulate").manifest.stages["simulate"].reused


def test_the_level_is_matched_once_in_a_run(run_spec, monkeypatch):
    calls = []
    monkeypatch.setattr(das_geng, "match_level", lambda fit, *_: calls.append(1) or fit)
    run_spec(PANEL, "model={kind: das_geng, match_level: true}", "pricing.sensitivities=true")
    assert len(calls) == 1


def test_price_raises_the_doubts_about_the_model_that_simulate_does(run_spec, monkeypatch):
    monkeypatch.setattr("cdsim.build.models.das_geng.advice", lambda *_: ["The level strays."])
    alone, both = run_spec(PANEL, command="price"), run_spec(PANEL, force=True)
    assert "The level strays." in alone.doubts
    assert all("The level strays." in both.manifest.stages[name].doubts for name in STAGES[3:])
    pd.testing.assert_frame_equal(alone.table("diagnostics"), both.table("diagnostics"))


def test_a_rejection_of_das_geng_is_no_doubt_about_another_model(run_spec, monkeypatch):
    monkeypatch.setattr("cdsim.pipeline.stages.evaluate_q.SIGNIFICANCE", 1.0)
    other = "model={kind: copula, copula: {family: normal, correlation: 0.1}}"
    for overrides, command, is_doubt in [
        ([], "run", True),
        ([other], "run", False),
        ([other], "evaluate-q", True),
    ]:
        run = run_spec(PANEL, *overrides, command=command)
        (rejection,) = [each for each in run.warnings if "rejects every" in each]
        assert (rejection in run.doubts) == is_doubt
