"""The synthetic files to which the examples of models refer."""

import numpy as np
import pandas as pd
from scipy.linalg import expm

from tests.conformance.model_examples import NAMES
from tests.conformance.model_twins import GENERATOR, STATES


def write_files(folder):
    transitions = pd.DataFrame(expm(GENERATOR), pd.Index(STATES, name="rating"), STATES).round(10)
    transitions.to_csv(folder / "transitions.csv")
    transitions.to_csv(folder / "unlabelled.csv", header=False, index=False)
    transitions.mul([0.95, 0.9, 0.85, 0.8, 1], axis=0).to_csv(folder / "short_rows.csv")
    matrix = pd.DataFrame(0.8 + 0.2 * np.eye(4), pd.Index(NAMES, name="name"), NAMES)
    matrix.to_csv(folder / "matrix.csv")
    matrix.loc["A", "C"] = matrix.loc["C", "A"] = -0.5
    matrix.to_csv(folder / "indefinite.csv")
    (folder / "loadings.csv").write_text("name,market,oil\nA,0.5,0.5\nB,0.7,0\nC,0.3,-0.6\n")
    (folder / "factors.csv").write_text(",market,oil\nmarket,1,-0.6\noil,-0.6,1\n")
    _panel().to_csv(folder / "panel.csv")


def _panel():
    """Ten years of monthly hazards that are high enough for a few thousand paths to tell apart."""
    rng, issuers = np.random.default_rng(1), [*NAMES, "E", "F", "G", "H"]
    shocks = 0.06 * (rng.standard_normal((120, 1)) + rng.standard_normal((120, len(issuers))))
    for month in range(1, len(shocks)):
        shocks[month] += 0.9 * shocks[month - 1]
    dates = pd.date_range("2010-01-31", periods=len(shocks), freq="ME", name="date")
    return pd.DataFrame(np.tile([0.05, 0.15], 4) * np.exp(shocks), dates, issuers)
