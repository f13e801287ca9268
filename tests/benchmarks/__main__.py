"""Run every `bench_*` module, or those named: `python -m tests.benchmarks search`."""

import importlib
import sys
from pathlib import Path

available = sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
)
for name in sys.argv[1:] or available:
    for row in importlib.import_module(f"tests.benchmarks.bench_{name}").run():
        bound = "at least" if row.at_least else "at most"
        verdict = "met" if row.met else "MISSED"
        print(f"{row.job}: {row.value:.3g} {row.unit} ({bound} {row.target:g}: {verdict})")
        print(f"    {row.detail}", flush=True)
