"""Synthetic histories for the backtest's tests."""

import numpy as np

from cdsim.market.history.panel_cleaning import SampledHistory
from cdsim.market.history.panel_history import PanelHistory
from cdsim.market.history.sampling import month_ends


def history_of(hazard):
    dates = month_ends(np.datetime64("2000-01") + np.arange(len(hazard)))
    names = tuple(f"N{n:02}" for n in range(hazard.shape[1]))
    return PanelHistory(SampledHistory(dates, names, np.array(hazard, float), 1 / 12), 2)


def walking_hazards(seed, dates=84, names=8):
    rng = np.random.default_rng(seed)
    moves = 0.06 * rng.normal(size=(dates, 1)) + 0.08 * rng.normal(size=(dates, names))
    return np.geomspace(0.003, 0.03, names) * np.exp(moves.cumsum(axis=0))
