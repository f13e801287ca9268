"""Survival under a log-normal intensity, by carrying the density of its logarithm forward.

z is a Gaussian autoregression, held on equally spaced points. In each step the survivors' density
moves by the autoregression, if z is updated then, and is multiplied by exp(-median * exp(z)). The
integrands are smooth and vanish at both ends, so the trapezoid rule errs by about 1e-8.
"""

import numpy as np

from cdsim.arrays import Bools, Floats
from cdsim.numerics.ornstein_uhlenbeck import ou_step

_DEVIATIONS = 6.5
_WIDEST_SPACING = 0.4
_MOST_POINTS, _MOST_PRODUCTS = 1500, 4e9


def lognormal_survival(
    mean_reversion: Floats, volatility: Floats, step: float, medians: Floats, is_updated: Bools
) -> Floats | None:
    """Survival to the end of each step, (obligors, steps); None where simulating is cheaper.

    `medians` is each step's integrated median intensity, (obligors, steps). z starts at 0, and
    moves on by `step` years at the start of each step that `is_updated`.
    """
    traits = np.column_stack([mean_reversion, volatility, medians])
    distinct, row_of = np.unique(traits, axis=0, return_inverse=True)
    dynamics, kind_of = np.unique(distinct[:, :2], axis=0, return_inverse=True)
    decay, deviation = ou_step(dynamics[:, 0], dynamics[:, 1], step)
    widest = ou_step(dynamics[:, 0], dynamics[:, 1], step * is_updated.sum())[1]
    spacing = np.clip(deviation, 1e-12, _WIDEST_SPACING)
    # Defaults come from paths tilted upwards by the variance of z.
    below = np.ceil(_DEVIATIONS * widest / spacing)
    above = np.ceil((_DEVIATIONS * widest + widest**2) / spacing)
    points = (below + above + 1)[kind_of.ravel()]
    if points.max() > _MOST_POINTS or (points**2).sum() * is_updated.sum() > _MOST_PRODUCTS:
        return None
    found = np.empty((len(distinct), len(is_updated)))
    for kind in range(len(dynamics)):
        rows, z = kind_of.ravel() == kind, spacing[kind] * np.arange(-below[kind], above[kind] + 1)
        gaps = (z - decay[kind] * z[:, np.newaxis]) / max(deviation[kind], 1e-12)
        moves = np.exp(-0.5 * np.minimum(gaps**2, 200.0))
        moves /= moves.sum(axis=1, keepdims=True)
        found[rows] = _carried(z, moves, distinct[rows, 2:], is_updated)
    return found[row_of.ravel()]


def _carried(z: Floats, moves: Floats, medians: Floats, is_updated: Bools) -> Floats:
    """Defaults are summed, not survivors, so that a small probability keeps its digits."""
    density, multiple = np.tile(z == 0.0, (len(medians), 1)).astype(np.float64), np.exp(z)
    hazards = np.empty(medians.shape)
    for step, median in enumerate(medians.T):
        if is_updated[step]:
            density = density @ moves
        lost = density * -np.expm1(-np.outer(median, multiple))
        hazards[:, step] = lost.sum(axis=1) / np.maximum(density.sum(axis=1), 1e-300)
        density -= lost
    return np.cumprod(1.0 - hazards, axis=1, dtype=np.float64)
