"""The backtest beside one fit of each of its two models, on real CDS spreads if there are any."""

import os
import tempfile
import warnings
from pathlib import Path

import numpy as np
import yaml

import cdsim
from cdsim.build.history.backtest import build_entrants
from cdsim.build.setup import Setup
from cdsim.pipeline.stage import StageContext
from cdsim.pipeline.stages import backtest
from cdsim.spec.history.backtest import BacktestSpec
from cdsim.spec.loading.loader import load_spec
from tests.benchmarks.harness import Measurement, timed


def panel_section():
    if folder := os.environ.get("CDSIM_VALIDATION_DATA"):
        data = Path(folder).resolve()
        return "US CDS spreads", {
            **{"path": str(data / "us_cds.xlsx"), "sheet": "5Y"},
            **{"values": "cds_spread", "unit": "bp"},
            "classes": {"path": str(data / "us_cds_ratings.csv")},
        }
    path = Path(__file__).parents[2] / "data/synthetic_factor_panel.csv"
    return "a synthetic panel", {"path": str(path), "values": "pd", "unit": "percent"}


def run():
    label, panel = panel_section()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        spec = Path(folder) / "spec.yaml"
        spec.write_text(yaml.safe_dump({"panel": panel}))
        searched = cdsim.run(spec, command="evaluate-q", runs_dir=folder)
        setup = Setup(load_spec(spec)[0], searched.table)
        entrants = build_entrants(setup, BacktestSpec(models=("das_geng", "log_factor")))
        context = StageContext(setup, np.random.SeedSequence(1))
        result, fit_times, backtest_times = backtest.run(context), [], []

        def fit_both():
            return [each.fit(setup.panel) for each in entrants.values()]

        # In turn, and as means: a short job's best run escapes noise that a long job's cannot.
        for _ in range(3):
            fit_times += [timed(fit_both, repeats=1, warm=False)[0] for _ in range(5)]
            backtest_times.append(timed(lambda: backtest.run(context), repeats=1, warm=False)[0])
    fits, seconds = np.mean(fit_times), np.mean(backtest_times)
    detail = f"{result.facts['origins']} origins of {label}: {seconds:.3g} s; the fits {fits:.3g} s"
    return [
        Measurement(
            "Backtest, in fits of its two models", detail, seconds / fits, 25, at_least=False
        )
    ]
