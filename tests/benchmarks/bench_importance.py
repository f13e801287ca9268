"""Importance sampling on the 21-factor book of Glasserman and Li (2005), beside their Table 1."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import cdsim
from tests.benchmarks.harness import Measurement
from tests.models.copula.books import glasserman_li_book, glasserman_li_tail

PATHS = 400_000
THEIR_CUTS = {10_000: 33, 30_000: 278}
SPEC = {
    "portfolio": {"path": "book.csv"},
    "model": {
        "kind": "copula",
        "copula": {"family": "normal", "correlation": {"loadings": "loadings.csv"}},
    },
    "simulation": {"horizon": 1, "paths": PATHS, "importance_sampling": True},
    "risk": {"levels": [0.9886]},
}


def simulated(folder):
    """The run's `loss_distribution`, from files as a user would write them."""
    probability, loss, loadings = glasserman_li_book()
    names = pd.Index([f"N{row}" for row in range(len(loss))], name="name")
    book = {"notional": loss, "recovery": 0.0, "hazard": -np.log1p(-probability)}
    pd.DataFrame(book, names).to_csv(folder / "book.csv")
    pd.DataFrame(loadings, names).add_prefix("factor_").to_csv(folder / "loadings.csv")
    (folder / "spec.yaml").write_text(json.dumps(SPEC))
    done = cdsim.run(folder / "spec.yaml", command="simulate", runs_dir=folder / "runs")
    return done.table("loss_distribution")


def run():
    with tempfile.TemporaryDirectory() as folder:
        table = simulated(Path(folder))
    beyond = {loss: table[table["loss"] > loss].iloc[0] for loss in THEIR_CUTS}
    for row, twin, error in zip(beyond.values(), *glasserman_li_tail(beyond, 50_000), strict=True):
        assert abs(row.at_least - twin) < 4 * np.hypot(row.at_least_se, error)
    return [
        Measurement(
            f"Variance of P(loss > {loss:,}) cut by importance sampling, Glasserman and Li's book",
            f"probability {row.at_least:.4g}, standard error {row.at_least_se:.2g}",
            row.at_least * (1 - row.at_least) / PATHS / row.at_least_se**2,
            THEIR_CUTS[loss],
        )
        for loss, row in beyond.items()
    ]
