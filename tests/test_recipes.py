"""The architecture page's recipes work: each is applied to a copy of the package, and run."""

import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from cdsim import open_run
from cdsim.papers.duffie_singleton.clusters import simulated_defaults
from tests.pipeline.test_runner import write_inputs
from tests.test_manual import ROOT, blocks

BOOK = "portfolio: {groups: [{id: g, count: 10, hazard: 0.1}]}\nsimulation: {horizon: 1.5}\n"
DIGITAL = """
portfolio: {groups: [{id: A, hazard: 0.02}]}
model: {kind: copula, copula: {family: normal, correlation: 0.2}}
discount: {rate: 0}
instruments: [{id: swap, kind: digital, reference: A, maturity: 5}]
"""
SPECS = {
    "model": BOOK + "model: {kind: annual}",
    "copula": BOOK + "model: {kind: copula, copula: {family: comonotone}}",
    "panel": "panel: {path: panel.csv, values: hazard, unit: fraction}\nmodel: {kind: steady}",
    "simulated": DIGITAL,
    "exact": DIGITAL + "pricing: {engine: semi_analytic}",
}
RUN_ALL = """
import json, pathlib, cdsim
from cdsim.pipeline.check import check
paths = {}
for spec in pathlib.Path().glob("*.yaml"):
    check(spec)
    command = "price" if "instruments" in spec.read_text() else "simulate"
    paths[spec.stem] = str(cdsim.run(spec, command=command).path)
print(json.dumps(paths))
"""


def follow_the_recipes(root):
    for block in blocks("docs/architecture.md", "python"):
        (root / block.splitlines()[0].removeprefix("# ")).write_text(block)
    for block in blocks("docs/architecture.md", "diff"):
        for hunk in re.split(r"^--- ", block, flags=re.M)[1:]:
            name, *lines = hunk.splitlines()
            old, new = ("\n".join(each[1:] for each in lines if each[0] != sign) for sign in "+-")
            text = (root / name).read_text()
            assert text.count(old) == 1, f"{name} no longer has {old!r} once"
            (root / name).write_text(text.replace(old, new))


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    root = tmp_path_factory.mktemp("recipes")
    shutil.copytree(ROOT / "cdsim", root / "cdsim")
    follow_the_recipes(root)
    write_inputs(root)
    for name, spec in SPECS.items():
        (root / f"{name}.yaml").write_text(spec)
    environment = os.environ | {"PYTHONPATH": str(root)}
    printed = subprocess.check_output([sys.executable, "-c", RUN_ALL], cwd=root, env=environment)
    return root, {name: open_run(path) for name, path in json.loads(printed).items()}


def assert_expected_defaults(run, exact):
    mean, error = simulated_defaults(run)
    assert abs(mean - exact) < 4 * error


def test_the_recipes_give_their_closed_forms(runs):
    root, runs = runs
    assert_expected_defaults(runs["model"], -10 * np.expm1(-0.1))
    assert_expected_defaults(runs["copula"], -10 * np.expm1(-0.15))
    assert runs["copula"].table("default_counts")["probability"].iloc[1:10].sum() == 0

    level = pd.read_csv(root / "panel.csv").groupby("issuer")["hazard"].mean()
    assert_expected_defaults(runs["panel"], -np.expm1(-5 * level).sum())
    assert list(runs["panel"].manifest.stages) == ["fit-model", "simulate"]
    assert {"steady", "diagnostics"} <= set(runs["panel"].tables)

    exact, simulated = (runs[name].table("prices").iloc[0] for name in ("exact", "simulated"))
    assert exact["par_spread_bp"] == pytest.approx(200, abs=0.01)
    assert abs(simulated["par_spread_bp"] - 200) < 4 * simulated["par_spread_bp_se"]
