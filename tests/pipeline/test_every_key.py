"""Each key of the spec, changed singly, changes an output or is refused, and is never stale."""

import datetime
import json
import pickle
import pkgutil
import warnings
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest

from cdsim.errors import InputError
from cdsim.spec.loading.loader import load_spec
from cdsim.spec.section import Section
from tests.pipeline.test_runner import PANEL, write_inputs

CONFIGS = Path(__file__).parents[2] / "configs"
# They name a thing, and matter only where another key or a table refers to it.
LABELS = {"name", "id", "position_id", "sector", "rating"}
SMALL = ["simulation.paths=300"]
# Tried in turn for a key that has no value, until one makes a valid spec.
GUESSES = [0.31, 3, "2020-06-30", "other", [0.31], ["other"], True]
# Dear functions of their arguments alone, which most keys leave as they were.
PURE = [
    "cdsim.dasgeng.fit.estimation.fit_jump",
    "cdsim.dasgeng.fit.estimation.fit_regime_chain",
    "cdsim.dasgeng.fit.estimation.fit_regimes",
    "cdsim.dasgeng.fit.estimation.fit_marginals",
    "cdsim.store.fits.mean_fit._read_model",
    "cdsim.pipeline.parts.log_factor_q.exceedance_curves",
    "cdsim.build.models.das_geng.diagnose",
]


def remembered(function):
    """Called once for the same bytes of arguments, so a key that reaches it is never hidden."""
    known = {}

    def call(*arguments):
        if (key := pickle.dumps(arguments)) not in known:
            with warnings.catch_warnings(record=True, action="always") as caught:
                known[key] = function(*arguments), caught
        result, caught = known[key]
        for each in caught:
            warnings.warn(each.message, stacklevel=2)
        return result

    return call


def words_of(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [word for inner in get_args(annotation) for word in words_of(inner)]


def other_values(value, annotation):
    words = [word for word in words_of(annotation) if word != value]
    match value:
        case bool():
            return [not value]
        case int():
            return [2 * value, value + 1]
        case float():
            return [0.7 * value or 0.01, 1.3 * value]
        case datetime.date():
            return [str(value + datetime.timedelta(days=40))]
        case (float() as first, *rest):
            return [[0.9 * first, *rest]]
        case (_, *rest) if not isinstance(value, str):
            return [rest] if rest else []
        case dict() | Path():
            return []
    return words + GUESSES


def keys_of(section, prefix=""):
    """Each key's section, path and other values."""
    for name, value in section:
        items = dict(enumerate(value)) if isinstance(value, tuple) else value
        inner = {"": value} if isinstance(value, Section) else {}
        if isinstance(items, dict):
            inner = {f".{step}": each for step, each in items.items() if isinstance(each, Section)}
        for step, each in inner.items():
            yield from keys_of(each, f"{prefix}{name}{step}.")
        if not inner:
            annotation = type(section).model_fields[name].annotation
            yield (type(section), name), prefix + name, other_values(value, annotation)


def is_valid(path, overrides):
    try:
        return bool(load_spec(path, overrides))
    except InputError:
        return False


def ignored_keys(run_spec, path, settings):
    base, seen = run_spec(path, *settings), set()
    for identity, key, values in keys_of(load_spec(path, settings)[0]):
        if identity[1] in LABELS:
            continue
        changes = (f"{key}={json.dumps(value)}" for value in values if identity not in seen)
        change = next((each for each in changes if is_valid(path, [*settings, each])), None)
        if change is None:
            continue
        seen.add(identity)
        try:
            run = run_spec(path, *settings, change, force=True)
        except InputError:
            continue
        before, after = base.manifest.stages, run.manifest.stages
        for name in before.keys() & after.keys():
            if before[name].key == after[name].key:
                assert outputs(before[name]) == outputs(after[name]), (
                    f"{change} leaves {name} stale"
                )
        same = list(map(outputs, before.values())) == list(map(outputs, after.values()))
        if same and base.warnings == run.warnings:
            yield key


def outputs(stage):
    return stage.files, stage.notes, stage.warnings


@pytest.mark.parametrize(
    ("name", "settings", "inert"),
    [
        ("li_two_names", SMALL, []),
        # Recoveries amortise only a tranche that reaches near the top.
        ("davis_lo", [*SMALL, "instruments.0.detach=1"], []),
        ("standard_cds", [], ["seed"]),
    ],
)
def test_no_key_of_an_example_is_ignored(run_spec, name, settings, inert):
    assert list(ignored_keys(run_spec, CONFIGS / f"{name}.yaml", settings)) == inert


def test_no_key_of_a_panels_spec_is_ignored(run_spec, tmp_path, monkeypatch):
    for name in PURE:
        monkeypatch.setattr(name, remembered(pkgutil.resolve_name(name)))
    write_inputs(tmp_path)
    (tmp_path / "panel.yaml").write_text(PANEL)
    few = ["search.marginals=[normal, l2]", "search.copulas=[normal, student_t]"]
    # These act on what the panel lacks: a doubtful number, an unfit or a short history.
    inert = ["panel.decimal", "fit.unfit_issuers", "fit.min_observations"]
    assert list(ignored_keys(run_spec, tmp_path / "panel.yaml", few)) == inert


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("li_two_names", ["valuation_date=2024-06-14"]),
        ("mnz_tranches", ["instruments=null"]),
        ("standard_cds", ["pricing.engine=semi_analytic"]),
        ("standard_cds", ["simulation.paths=10"]),
    ],
)
def test_a_section_that_nothing_uses_is_refused(name, overrides):
    with pytest.raises(InputError, match="has no effect"):
        load_spec(CONFIGS / f"{name}.yaml", overrides)
