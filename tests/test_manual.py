"""The examples run, and the generated pages have not drifted."""

import json
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from typer.main import get_command

from cdsim.cli.app import app, main
from cdsim.pipeline.plan import plan
from cdsim.spec.loading.loader import load_spec
from cdsim.spec.reference import json_schema, reference_page

ROOT = Path(__file__).parents[1]
CONFIGS = sorted(ROOT.glob("configs/**/*.yaml"))
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def small(path):
    """Overrides that make a spec quick."""
    spec = load_spec(Path(path))[0]
    overrides = ["simulation.paths=300"] * (spec.default_model is not None)
    return overrides + ["search.replications=3", "panel.start=1996-01-01"] * (
        spec.panel is not None
    )


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)


@pytest.mark.parametrize("config", CONFIGS, ids=lambda path: path.stem)
def test_every_example_runs_and_names_its_schema(run_spec, config):
    schema = re.match(r"# yaml-language-server: \$schema=(.*)", config.read_text())[1]
    assert (config.parent / schema).samefile(ROOT / "configs/schema.json")
    run = run_spec(config, *small(config), report=True)
    assert {"risk", "prices"} & set(run.tables)
    page = (ROOT / "docs/runs.md").read_text()
    assert [name for name in run.tables if f"`{name}`" not in page] == []
    assert '<div class="view">' in (run.path / "report.html").read_text()


@pytest.fixture
def newcomer(tmp_path, monkeypatch):
    for folder in "configs", "data":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CDSIM_RUNS_DIR", raising=False)
    return tmp_path


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/walkthrough*.md")), ids=lambda p: p.stem)
def test_each_walk_through_runs_in_an_empty_folder(tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CDSIM_RUNS_DIR", raising=False)
    lines = [
        shlex.split(line, comments=True)
        for block in blocks(page, "sh")
        for line in block.splitlines()
    ]
    assert lines[0][:4] == ["cdsim", "init", ".", "--for"]
    for program, *arguments in lines:
        for spec in [word for word in arguments if word.endswith(".yaml")]:
            arguments += [word for override in small(spec) for word in ("--set", override)]
        monkeypatch.setattr(sys, "argv", [program, *arguments])
        with pytest.raises(SystemExit) as exit_:
            main()
        assert not exit_.value.code


def test_the_readme_gives_targets_of_the_makefile():
    (block,) = blocks("README.md", "sh")
    targets = re.findall(r"^make (\w+)", block, re.M)
    assert targets == ["run", "test"]
    assert all(f"\n{each}:" in (ROOT / "Makefile").read_text() for each in targets)


def test_the_page_on_runs_has_every_command_and_stage():
    page = (ROOT / "docs/runs.md").read_text()
    stages = {name for path in CONFIGS for name in plan(load_spec(path)[0])}
    assert [name for name in stages if f"`{name}`" not in page] == []
    assert [name for name in get_command(app).commands if f"`cdsim {name}" not in page] == []


def test_the_python_example_runs(newcomer, capsys):
    (example,) = blocks("docs/python.md", "python")
    exec(example, {})
    assert "par_spread_bp" in capsys.readouterr().out


def test_the_public_names_are_those_of_the_manual():
    import cdsim

    documented = re.findall(r"^\| `(\w+)", (ROOT / "docs/python.md").read_text(), re.M)
    assert sorted(documented) == sorted(cdsim.__all__)
    assert all(callable(getattr(cdsim, name)) for name in documented)


def test_the_generated_files_are_current():
    schema = json.loads((ROOT / "configs/schema.json").read_text())  # Some pydantics write 50.0.
    assert schema == json.loads(json_schema()), "run `make docs`"
    assert (ROOT / "docs/spec.md").read_text() == reference_page(), "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings
            ]
