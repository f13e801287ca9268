import json
import os
import subprocess
import sys

import pytest

from cdsim.cli.terminal import Terminal
from cdsim.pipeline.stages import simulate
from cdsim.report.view import View


def test_help_imports_no_numerics():
    command = [sys.executable, "-X", "importtime", "-m", "cdsim", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "evaluate-q" in done.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "numba", "scipy", "pydantic"}


def test_version(cdsim):
    assert cdsim("--version").out.startswith("cdsim 0.")


def test_results_go_to_standard_output_and_warnings_to_standard_error(cdsim):
    result = cdsim("price", "panel.yaml")
    assert result.code == 0
    for expected in "Gumbel", "Anderson-Darling", "Par spread (bp)", "Run folder:":
        assert expected in result.out
    assert "Warning" not in result.out
    assert "\x1b" not in result.out + result.err
    assert "Too few paths" in cdsim("simulate", "panel.yaml").err


def test_quiet_prints_nothing_on_success_but_still_errors(cdsim):
    result = cdsim("simulate", "book.yaml", "--quiet", "--set", "simulation.paths=100")
    assert (result.code, result.out, result.err) == (0, "", "")
    assert "cannot read the spec" in cdsim("simulate", "gone.yaml", "--quiet").err


@pytest.mark.parametrize(
    ("arguments", "code", "status"),
    [
        ([], 0, "ok"),
        (["--set", "seed=x"], 2, "failed"),
        (["--jobs", "0"], 2, "failed"),
        (["--nonsense"], 2, "failed"),
        (["--backend", "dask"], 2, "failed"),
        (["--runs-dir", "book.csv/runs"], 1, "failed"),
    ],
)
def test_json_is_one_document_whatever_happens(cdsim, arguments, code, status):
    result = cdsim("price", "book.yaml", "--json", *arguments)
    document = json.loads(result.out)
    assert (result.code, document["status"], document["warnings"]) == (code, status, [])
    assert (document["run_dir"] is None) == bool(code)
    assert "Traceback" not in result.err


def test_a_fault_shows_its_traceback_only_with_debug(cdsim, monkeypatch):
    monkeypatch.setattr(simulate, "run", lambda context: 1 / 0)
    result = cdsim("simulate", "book.yaml", "--json")
    assert (result.code, "Traceback" in result.err) == (1, False)
    assert json.loads(result.out)["run_dir"]
    assert "Traceback" in cdsim("simulate", "book.yaml", "--debug").err


def test_a_users_text_cannot_steer_the_terminal(cdsim):
    result = cdsim("price", "book.yaml", "--set", r'instruments.0.id="[/a]:smile:\e[2J"')
    assert r"[/a]:smile:\x1b[2J" in result.out


def test_the_runs_directory_comes_from_the_environment(cdsim, project, monkeypatch):
    monkeypatch.setenv("CDSIM_RUNS_DIR", "elsewhere")
    cdsim("price", "book.yaml")
    assert (project / "elsewhere/book/latest/prices.csv").exists()


def test_check_says_how_files_were_read_and_writes_nothing(cdsim, project):
    result = cdsim("check", "panel.yaml", "--set", "panel.exclude=[N3]", "--json")
    document = json.loads(result.out)
    assert list(document["excluded"]) == ["N3"]
    assert "layout" in {reading["topic"] for reading in document["readings"]}
    assert not (project / "runs").exists()
    (project / "book.csv").write_text("issuer,hazard\nA,much\n")
    assert cdsim("check", "book.yaml").code == 2


def test_init_never_overwrites_an_edit_unasked(cdsim, project):
    assert cdsim("init", "new").code == cdsim("init", "new").code == 0
    spec = project / "new/configs/das_geng.yaml"
    spec.write_text("mine")
    assert (cdsim("init", "new").code, spec.read_text()) == (2, "mine")
    assert cdsim("init", "new", "--force").code == cdsim("check", spec).code == 0


def test_a_reader_that_leaves_does_not_fail_the_run(cdsim, project, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        assert cdsim("price", "book.yaml").code == 0
    assert (project / "runs/book/latest/prices.csv").exists()


@pytest.mark.parametrize("width", [40, 50, 80])
def test_a_narrow_terminal_breaks_no_figure(capsys, width):
    figures = [f"{n},234,567 ± 89,012" for n in range(1, 6)]
    terminal = Terminal()
    terminal.results.width = width
    terminal.show(View("Prices", ["Name", *["Par spread"] * 5], [["long name " * 6, *figures]]))
    printed = capsys.readouterr().out
    assert all(figure in printed for figure in figures)
    assert max(map(len, printed.splitlines())) <= width
