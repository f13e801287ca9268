"""A synthetic tape of a million positions, beside the plain book of its obligors."""

import json
import resource
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from cdsim.pipeline.check import check
from tests.benchmarks.harness import Measurement, peak_gigabytes

POSITIONS, OBLIGORS, PATHS = 1_000_000, 300_000, 10_000
MODEL = {"kind": "copula", "copula": {"family": "normal", "correlation": 0.2}}
SHARED = {"model": MODEL, "simulation": {"horizon": 1, "paths": PATHS}}
SPECS = {"plain": {}, "tape": {"valuation_date": "2026-12-31", "risk": {"by": ["country", "desk"]}}}


def write_books(folder):
    rng = np.random.default_rng(0)
    obligor = np.append(np.arange(OBLIGORS), rng.integers(OBLIGORS, size=POSITIONS - OBLIGORS))
    obligor = rng.permutation(obligor)
    days = rng.integers(1, 3650, POSITIONS).astype("timedelta64[D]")
    tape = pd.DataFrame(
        {
            "facility_id": np.char.add("F", np.arange(POSITIONS).astype(str)),
            "borrower_id": np.char.add("B", obligor.astype(str)),
            "ead": rng.lognormal(11, 1, POSITIONS).round(2),
            "pd": rng.lognormal(np.log(0.01), 0.8, OBLIGORS).round(5)[obligor],
            "lgd": rng.choice([0.25, 0.45, 0.75], POSITIONS),
            "maturity_date": np.datetime64("2026-12-31") + days,
            "amortisation": rng.choice(["bullet", "linear"], POSITIONS),
            "country": rng.choice(["DE", "FR", "IT", "ES", "NL"], OBLIGORS)[obligor],
            "desk": rng.choice(["loans", "bonds", "trade"], POSITIONS),
        }
    )
    tape.to_csv(folder / "tape.csv", index=False)
    plain = tape.groupby("borrower_id").agg({"ead": "sum", "pd": "first", "lgd": "first"})
    plain.round(5).to_csv(folder / "plain.csv")
    for name, keys in SPECS.items():
        spec = SHARED | keys | {"portfolio": {"path": f"{name}.csv"}}
        (folder / f"{name}.yaml").write_text(json.dumps(spec))


def simulated(spec, *options):
    """The CPU seconds and peak gigabytes of the whole command, and its run folder."""
    command = [sys.executable, "-m", "cdsim", "simulate", spec, "--runs-dir", spec.parent / "runs"]
    start = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    peak, printed = peak_gigabytes(*command, "--json", "--quiet", *options)
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - start
    return seconds, peak, Path(json.loads(printed)["run_dir"])


def run():
    with tempfile.TemporaryDirectory() as name:
        write_books(folder := Path(name))
        simulated(folder / "tape.yaml", "--set", "simulation.paths=100")  # Compiles the kernels.
        plain, _, _ = simulated(folder / "plain.yaml")
        seconds, peak, found = simulated(folder / "tape.yaml")
        loss = pd.read_parquet(found / "loss_distribution.parquet")
        mean = loss["loss"] @ loss["probability"]
        error = np.sqrt((loss["loss"] - mean) ** 2 @ loss["probability"] / PATHS)
        assert abs(mean - check(folder / "tape.yaml").book["expected_loss"]) < 4 * error
        risk = pd.read_parquet(found / "risk.parquet").query("measure == 'es'")
        shares = pd.read_parquet(found / "segment_contributions.parquet")
        totals = shares.groupby(["column", "level"])["es"].sum()
        np.testing.assert_allclose(totals, np.tile(risk["value"], 2), rtol=1e-9)
    job = "A million positions of 300,000 obligors, by two columns"
    detail = f"{seconds:.3g} s; the plain book {plain:.3g} s"
    return [
        Measurement(f"{job}, against the plain book", detail, seconds / plain, 3, at_least=False),
        Measurement(f"{job}, peak memory", f"{PATHS:,} paths", peak, 2, "GB", at_least=False),
    ]
