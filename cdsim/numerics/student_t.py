"""The standard Student's t distribution. `dof` broadcasts against the other argument."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cdsim.arrays import Floats

# scipy's t quantile is unreliable below this.
_LEAST_PROBABILITY = 1e-100


def log_density(dof: float | Floats, value: ArrayLike) -> Floats:
    """The log of (1 + x²/dof)^(-(dof + 1)/2) / (sqrt(dof) B(dof/2, 1/2))."""
    constant = -special.betaln(dof / 2.0, 0.5) - 0.5 * np.log(dof)
    return np.asarray(constant - (dof + 1) / 2 * np.log1p(np.square(value) / dof))


def cdf(dof: float | Floats, value: ArrayLike) -> Floats:
    """P(T <= value)."""
    return np.asarray(special.stdtr(dof, np.asarray(value)))


def quantile(dof: float | Floats, probability: ArrayLike) -> Floats:
    """The inverse of `cdf`. Unlike scipy's, it is minus infinity at 0."""
    probability = np.asarray(probability, dtype=np.float64)
    inside = special.stdtrit(dof, np.maximum(probability, _LEAST_PROBABILITY))
    return np.where(probability <= 0.0, -np.inf, np.where(probability >= 1.0, np.inf, inside))


def at_score(dof: float | Floats, score: Floats) -> Floats:
    """The quantile at Φ(score), for a standard normal score; accurate in both tails."""
    return np.copysign(quantile(dof, special.ndtr(-np.abs(score))), score)
