"""Scores of forecasts that are given as samples, and the error of a mean over origins."""

import numpy as np

from cdsim.arrays import Floats, Ints

LEVELS = (0.01, 0.05, 0.5, 0.95, 0.99)
"""The quantiles of a forecast that are kept; the second and fourth bound its 90% band."""
FEWEST_PERIODS = 2.0
"""With fewer `independent_periods` than this, a mean has no standard error."""


def crps(sample: Floats, outcome: Floats) -> Floats:
    """The continuous ranked probability score, E|X - y| - E|X - X'| / 2; lower is better.

    `sample` is (forecasts, draws) and `outcome` (forecasts,), in the same unit as the score. The
    second mean is over pairs of different draws, so that a small sample is not penalised. For n
    sorted draws, half of it is the sum of (2i - n - 1) x[i] over n (n - 1).
    """
    draws = sample.shape[-1]
    weights = (2 * np.arange(1, draws + 1) - draws - 1) / (draws * (draws - 1))
    errors = np.sort(sample, axis=-1) - outcome[..., None]
    return np.asarray(np.abs(errors).mean(axis=-1) - (errors * weights).sum(axis=-1))


def pit(sample: Floats, outcome: float) -> float:
    """The share of the draws below the outcome, with ties counted as half."""
    return float(np.mean(sample < outcome) + np.mean(sample == outcome) / 2)


def independent_periods(rows: Ints, horizon: int) -> float:
    """How many forecasts that share no step those made at `rows` are worth; both are in steps."""
    return float(len(rows) ** 2 / _shared(rows, horizon).sum())


def overlapping_standard_error(values: Floats, rows: Ints, horizon: int) -> float:
    """The standard error of the mean of `values`, one for each forecast made at `rows`.

    Forecasts less than `horizon` steps apart share shocks. With d the values less their mean,

        variance = sum of w[i, j] d[i] d[j] / (n^2 - sum of w[i, j]),

    where w is 1 for the pairs that overlap and the divisor allows for the estimated mean. In a
    short sample that sum can be small or negative by accident. So the result is the largest of it,
    of the same with w the share of steps in common, and of the variance of independent values.
    It is NaN with fewer than `FEWEST_PERIODS` independent periods.
    """
    count, shared = len(values), _shared(rows, horizon)
    if independent_periods(rows, horizon) < FEWEST_PERIODS:
        return np.nan
    centred = values - values.mean()
    variances = [
        centred @ weights @ centred / (count**2 - weights.sum())
        for weights in (np.ceil(shared), shared, np.eye(count))
    ]
    return float(np.sqrt(max(variances)))


def _shared(rows: Ints, horizon: int) -> Floats:
    """The share of its steps that each forecast has in common with each other."""
    return np.asarray(np.maximum(1 - np.abs(rows[:, None] - rows) / horizon, 0.0))
