"""Inference on two hidden regimes: Hamilton's (1989) filter and Kim's (1994) smoother.

With f the density of step t's observation and P the transition matrix:

    predicted[s, t] = sum_r filtered[r, t - 1] P[r, s]
    filtered[s, t] = predicted[s, t] f[s, t] / L[t],   L[t] = sum_s predicted[s, t] f[s, t]
    smoothed[r, t] = filtered[r, t] sum_s P[r, s] smoothed[s, t + 1] / predicted[s, t + 1]

The log-likelihood is the sum of log L[t].
"""

from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Floats
from cdsim.compiled import kernel
from cdsim.dasgeng.parameters import stationary_distribution


@dataclass(frozen=True, eq=False)
class RegimeInference:
    """`filtered` and `smoothed` are (2, steps); `moves[r, s]` is the expected count of r to s."""

    log_likelihood: float
    filtered: Floats
    smoothed: Floats
    moves: Floats


def infer_regimes(log_density: Floats, stay: Floats) -> RegimeInference:
    """Filter and smooth, from the chain's stationary distribution.

    `stay` is (2,), the diagonal of P, strictly between 0 and 1. `log_density` is (2, steps): that
    of each observation under each regime, and 0 for a missing one. Each step's larger density stays
    a logarithm, so no outlier underflows the likelihood.
    """
    peak = log_density.max(axis=0)
    density = np.ascontiguousarray(np.exp(log_density - peak))
    transition = np.array([[stay[0], 1 - stay[0]], [1 - stay[1], stay[1]]])
    filtered, smoothed, moves = np.empty_like(density), np.empty_like(density), np.zeros((2, 2))
    rest = _forward_backward(
        density, transition, stationary_distribution(stay), filtered, smoothed, moves
    )
    return RegimeInference(float(peak.sum() + rest), filtered, smoothed, moves)


@kernel
def _forward_backward(
    density: Floats,
    transition: Floats,
    start: Floats,
    filtered: Floats,
    smoothed: Floats,
    moves: Floats,
) -> float:
    """Fill the last three arrays as in `RegimeInference`, and return the log-likelihood."""
    steps = density.shape[1]
    log_likelihood, low, high = 0.0, start[0], start[1]
    for t in range(steps):
        total = low * density[0, t] + high * density[1, t]
        log_likelihood += np.log(total)
        filtered[0, t], filtered[1, t] = low * density[0, t] / total, high * density[1, t] / total
        low = filtered[0, t] * transition[0, 0] + filtered[1, t] * transition[1, 0]
        high = filtered[0, t] * transition[0, 1] + filtered[1, t] * transition[1, 1]

    smoothed[0, -1], smoothed[1, -1] = filtered[0, -1], filtered[1, -1]
    for t in range(steps - 2, -1, -1):
        smoothed[0, t] = smoothed[1, t] = 0.0
        for to in range(2):
            predicted = filtered[0, t] * transition[0, to] + filtered[1, t] * transition[1, to]
            for origin in range(2):
                move = filtered[origin, t] * transition[origin, to] / predicted
                smoothed[origin, t] += move * smoothed[to, t + 1]
                moves[origin, to] += move * smoothed[to, t + 1]
    return log_likelihood
