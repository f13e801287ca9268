"""Drawing a model's default times, and holding their frequencies to exact probabilities."""

from dataclasses import replace

import numpy as np
from scipy.stats import binom

from cdsim.events import Scenarios, draw_events
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio

# The chance, on one side, of a miss by 4.5 standard errors.
TAIL = 3.4e-6
SLOPED = CreditCurves(
    np.array([0.7, 2.2, 5.0]), np.array([[0.01, 0.05, 0.2], [0.3, 0.1, 0.04], [0.0, 0.08, 0.03]])
)


def book(hazard, initial_hazard=np.nan):
    portfolio = Portfolio.of(len(hazard), hazard)
    return replace(portfolio, initial_hazard=np.full(len(hazard), initial_hazard, dtype=float))


def draw_times(model, horizon, paths, aligned=False, chunk_paths=None):
    """(paths, names), infinite for survivors."""
    seed = np.random.SeedSequence(1)
    scenarios = Scenarios(horizon, paths, seed, aligned=aligned, chunk_paths=chunk_paths)
    chunks = []
    for events in draw_events(model, scenarios):
        times = np.full((events.paths, len(model.portfolio)), np.inf)
        times[events.path, events.name] = events.time
        assert np.isfinite(times).sum() == len(events.time), "a name defaults once on a path"
        assert ((events.time > 0) & (events.time <= horizon)).all()
        chunks.append(times)
    return np.vstack(chunks)


def assert_frequency(happened, probability):
    """`happened` is (paths, ...). The bounds are binomial, so they hold for rare events too."""
    count, probability = happened.sum(axis=0), np.clip(probability, 0.0, 1.0)
    low, high = (binom.ppf(tail, len(happened), probability) for tail in (TAIL, 1 - TAIL))
    assert ((low <= count) & (count <= high)).all(), (count / len(happened), probability)


def assert_survival(times, dates, survival):
    assert_frequency(times[:, :, np.newaxis] > np.asarray(dates), survival)


def assert_counts(times, date, probabilities):
    counts = (times <= date).sum(axis=1, keepdims=True)
    assert_frequency(counts == np.arange(len(probabilities)), probabilities)


def assert_same_law(first, second, dates):
    """Two samples agree on every name's and every pair's chance of default by each date."""
    for date in dates:
        one, other = ((t <= date).T @ (t <= date).astype(float) / len(t) for t in (first, second))
        pooled = (one * len(first) + other * len(second)) / (len(first) + len(second))
        error = np.sqrt(pooled * (1 - pooled) * (1 / len(first) + 1 / len(second)))
        assert (np.abs(one - other) <= 4.5 * error).all(), (date, one, other)
