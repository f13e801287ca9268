"""The pipeline as a whole: memory at ten million paths."""

import sys
import tempfile
from pathlib import Path

from tests.benchmarks.harness import Measurement, peak_gigabytes

CONFIGS = Path(__file__).parents[2] / "configs"
# Losses that never repeat fill the most bins.
RANDOM_LOSSES = [
    "portfolio.groups.0.recovery_sd=0.2",
    "risk.period=1",
    "pricing={engine: monte_carlo}",
]


def peak_of_a_run(config, *overrides):
    options = [word for override in overrides for word in ("--set", override)]
    with tempfile.TemporaryDirectory() as runs:
        command = [sys.executable, "-m", "cdsim", "run", CONFIGS / config, "--runs-dir", runs]
        return peak_gigabytes(*command, "--quiet", *options)[0]


def run():
    jobs = {
        "100 names with random recoveries, periods and tranches": (
            "mnz_tranches.yaml",
            *RANDOM_LOSSES,
        ),
        "the Das-Geng sample over one month": (
            "das_geng.yaml",
            "simulation.horizon=0.08",
            "instruments=[{id: a, kind: tranche, attach: 0, detach: 0.01, maturity: 0.08}]",
        ),
    }
    return [
        Measurement(
            "Peak memory, ten million paths",
            job,
            peak_of_a_run(*spec, "simulation.paths=1e7"),
            1,
            "GB",
            at_least=False,
        )
        for job, spec in jobs.items()
    ]
