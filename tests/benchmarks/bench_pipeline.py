"""The pipeline as a whole: memory at ten million paths."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.harness import Measurement

CONFIGS = Path(__file__).parents[2] / "configs"
# Losses that never repeat fill the most bins.
RANDOM_LOSSES = [
    "portfolio.groups.0.recovery_sd=0.2",
    "risk.period=1",
    "pricing={engine: monte_carlo}",
]


def peak_gigabytes(config, *overrides):
    options = [word for override in overrides for word in ("--set", override)]
    with tempfile.TemporaryDirectory() as runs:
        command = [sys.executable, "-m", "cdsim", "run", CONFIGS / config, "--runs-dir", runs]
        process = subprocess.Popen([*command, "--quiet", *options])
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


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
            peak_gigabytes(*spec, "simulation.paths=1e7"),
            1,
            "GB",
            at_least=False,
        )
        for job, spec in jobs.items()
    ]
