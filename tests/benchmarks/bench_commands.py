"""Whole commands, by the clock, as a user times them."""

import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from tests.benchmarks.harness import Measurement

SAMPLE = Path(__file__).parents[2] / "configs/das_geng.yaml"
BOOK = """\
portfolio: {groups: [{id: pool, count: 100, notional: 1e6, recovery: 0.4, hazard: 0.01}]}
model: {kind: copula, copula: {family: normal, correlation: 0.2}}
simulation: {paths: 100000, horizon: 5}
"""
BARE = "import numpy, pyarrow.parquet, pydantic, yaml, typer"
NUMERICAL = f"{BARE}, pandas, numba, scipy.special"


def seconds(*arguments, cores=None, **variables):
    """One Python process. Its bytecode is cached, as an installed package's is."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables
    confine = cores and partial(os.sched_setaffinity, 0, cores)
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, *arguments],
        check=True,
        capture_output=True,
        env=environment,
        preexec_fn=confine,
    )
    return time.perf_counter() - start


def ratio(job, ours, peer, theirs, target):
    detail = f"{ours:.3g} s; {peer} {theirs:.3g} s"
    return Measurement(job, detail, ours / theirs, target, at_least=False)


def small_book(folder):
    (folder / "book.yaml").write_text(BOOK)
    simulate = "-m", "cdsim", "simulate", folder / "book.yaml", "--runs-dir", folder
    seconds(*simulate)
    for job, options, imports, target in [
        ("A simulate that is wholly reused", [], BARE, 2.5),
        ("simulate --force, 100 names, 100,000 paths", ["--force"], NUMERICAL, 1.5),
    ]:
        pairs = [(seconds(*simulate, *options), seconds("-c", imports)) for _ in range(7)]
        ours, theirs = map(min, zip(*pairs, strict=True))
        yield ratio(job, ours, f"`{imports}`", theirs, target)


def sample(folder, where, cores):
    def whole_and_stages():
        command = "-m", "cdsim", "run", SAMPLE, "--runs-dir", folder, "--force"
        whole = seconds(*command, cores=cores, NUMBA_CACHE_DIR=str(folder / "kernels"))
        stages = json.loads((folder / SAMPLE.stem / "latest/manifest.json").read_text())["stages"]
        return whole, sum(stage["seconds"] for stage in stages.values())

    first, _ = whole_and_stages()
    warm, stages = min(whole_and_stages() for _ in range(3))
    yield ratio(f"run on the sample, forced, {where}", warm, "its stages", stages, 1.4)
    yield ratio(f"The first run of the sample, {where}", first, "a warm run", warm, 1.8)


def run():
    with tempfile.TemporaryDirectory() as scratch:
        yield from small_book(Path(scratch))
        yield from sample(Path(scratch, "every"), "on every core", None)
        if hasattr(os, "sched_setaffinity"):
            yield from sample(Path(scratch, "one"), "on one core", {min(os.sched_getaffinity(0))})
