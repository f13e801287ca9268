"""Inputs that are too large are refused at once, and caps cost nothing."""

import re
import tracemalloc

import pytest


@pytest.fixture
def groups_of_at_most(monkeypatch):
    return lambda size: monkeypatch.setattr("cdsim.pipeline.stages.panel_copula.MAX_GROUP", size)


def test_a_class_past_the_limit_is_refused_before_any_fit(cdsim, project, groups_of_at_most):
    groups_of_at_most(5)
    for command in "check", "run", "fit-copula":
        result = cdsim(command, "panel.yaml", "--json")
        assert (result.code, "has 6 issuers" in result.err) == (2, True)
        assert "stops `fit-copula`, `evaluate-q`, `simulate`, `price`, `run`;" in result.err
    assert not list(project.glob("runs/panel/*/*.parquet"))
    assert cdsim("fit-marginals", "panel.yaml").code == 0
    assert cdsim("fit-copula", "panel.yaml").code == 2
    advice = re.search(r"panel.classes: (\{.*?\})", result.err)[1]
    assert cdsim("fit-copula", "panel.yaml", "--set", f"panel.classes={advice}").code == 0


def test_one_copula_for_all_is_held_to_the_same_limit(cdsim, groups_of_at_most):
    groups_of_at_most(6)
    assert cdsim("check", "panel.yaml").code == 0
    assert "Set it to class" in cdsim("check", "panel.yaml", "--set", "fit.copula_scope=all").err


def test_a_model_that_needs_no_fitted_copula_is_not_stopped(cdsim, groups_of_at_most):
    groups_of_at_most(5)
    model = ["--set", "model={kind: log_factor}"]
    free = "does not stop `fit-marginals`, `simulate`, `price`."
    assert free in cdsim("check", "panel.yaml", *model).err
    assert cdsim("simulate", "panel.yaml", *model).code == 0


def test_a_backtest_is_stopped_only_if_it_fits_copulas(cdsim, groups_of_at_most):
    groups_of_at_most(5)
    for model, is_stopped in ("das_geng", True), ("log_factor", False):
        result = cdsim("check", "panel.yaml", "--set", f"backtest.models=[{model}]")
        assert ("`backtest`" in result.err.partition("does not stop")[0]) == is_stopped
        assert "`backtest`" in result.err


def test_returns_of_too_many_names_are_refused(cdsim, project, monkeypatch):
    monkeypatch.setattr("cdsim.pipeline.stages.returns_copula.MAX_NAMES", 2)
    rows = [
        f"2020-01-{day:02},{50 + day % 7},{60 + day % 5},{70 + day % 3}" for day in range(1, 32)
    ]
    (project / "prices.csv").write_text("\n".join(["date,A,B,C", *rows]))
    (project / "returns.yaml").write_text("returns: {path: prices.csv, values: prices}")
    assert "there are 3 names" in cdsim("check", "returns.yaml").err


def test_a_cap_on_paths_that_is_never_reached_takes_no_memory(cdsim, monkeypatch):
    monkeypatch.setattr("cdsim.events._MOST_PATHS_PER_CHUNK", 512)  # Two million chunks.
    settings = "simulation={paths: %s, target_error: 0.5}"
    assert cdsim("price", "book.yaml", "--set", settings % "1e4").code == 0
    tracemalloc.start()
    result = cdsim("price", "book.yaml", "--set", settings % "1e9")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (result.code, peak < 2e7) == (0, True)


@pytest.mark.parametrize("anchored", ["%s", "[%s]", "{? %s : 1}"])
def test_a_long_text_aliased_many_times_is_refused(cdsim, project, anchored):
    text = f"first: &a {anchored % ('x' * 10**6)}\nrest: [{'*a, ' * 5000}]\n"
    (project / "aliases.yaml").write_text(text)
    assert "line 2: more than 5,000,000 characters" in cdsim("check", "aliases.yaml").err
