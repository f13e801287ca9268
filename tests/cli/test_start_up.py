"""A command loads only what it uses, and shows the same whether it computes or reuses."""

import gc
import json
import re
import subprocess
import sys

import pytest

from cdsim import open_run
from cdsim.report.contents import contents
from cdsim.report.page import render_page
from cdsim.report.shown import Shown

HEAVY = {"pandas", "numba", "scipy", "joblib", "matplotlib"}
VARYING = re.compile(r"(reused|[\d.]+ s)\)|(Run folder|Report): .*")
LISTING = """\
import atexit, sys
from cdsim.cli.app import main
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
main()
"""


def loaded_by(*arguments):
    command = [sys.executable, "-c", LISTING, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    modules = set(done.stderr.splitlines()[-1].split())
    assert "cdsim.pipeline.runner" in modules
    return modules


def test_a_reused_command_loads_no_heavy_library(cdsim):
    cdsim("simulate", "book.yaml", "--quiet")
    assert not loaded_by("simulate", "book.yaml") & (HEAVY | {"pyarrow", "jinja2"})
    cdsim("run", "book.yaml")
    assert not loaded_by("run", "book.yaml", "--json") & HEAVY


def test_a_plain_simulation_loads_no_compiler_optimiser_or_report(cdsim):
    cdsim("simulate", "book.yaml")
    unused = {"numba.np.linalg", "scipy.optimize", "scipy.stats", "matplotlib", "jinja2"}
    assert not loaded_by("simulate", "book.yaml", "--force") & unused


def test_kept_views_are_those_of_the_tables(cdsim, monkeypatch):
    monkeypatch.setattr("cdsim.report.figures.draw_figures", lambda run, folder: [])
    first, second = (cdsim("run", "panel.yaml").out for _ in range(2))
    assert VARYING.sub("", first) == VARYING.sub("", second)
    run = open_run("runs/panel")
    assert list(run.manifest.views) == [*run.manifest.stages, "report"]
    for name, record in run.manifest.views.items():
        assert record.reused
        assert Shown.kept_in(run, name).as_json() == contents(run, name).as_json()
    assert (run.path / "report.html").read_text() == render_page(run, run.path)


@pytest.mark.parametrize("damage", [lambda path: path.unlink(), lambda path: path.write_text("{}")])
def test_damaged_views_are_made_again_from_the_reused_tables(cdsim, damage):
    first = cdsim("simulate", "book.yaml").out
    damage(open_run("runs/book").path / "views-simulate.json")
    second = cdsim("simulate", "book.yaml").out
    assert open_run("runs/book").manifest.stages["simulate"].reused
    assert VARYING.sub("", first) == VARYING.sub("", second)


def test_the_json_document_has_the_rows_of_the_tables(cdsim):
    document = json.loads(cdsim("simulate", "book.yaml", "--json").out)
    table = open_run("runs/book").table("risk")
    assert document["risk"] == table.astype(object).where(table.notna(), None).to_dict("records")


def test_the_command_leaves_the_collector_as_it_was(cdsim):
    before = gc.get_threshold()
    cdsim("--version")
    assert gc.get_threshold() == before
