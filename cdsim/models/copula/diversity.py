"""Moody's diversity score under a copula, and the copula that matches a given score."""

from typing import TypeVar

import numpy as np
import scipy

from cdsim.arrays import Floats
from cdsim.copulas.base import Copula
from cdsim.errors import InputError

Exchangeable = TypeVar("Exchangeable", bound=Copula)

_MOST_LEVELS = 48
_STRONGEST = 0.999


def diversity_score(copula: Copula, probability: Floats) -> float:
    """How many equal, independent obligors have the same variance of the share that defaults.

    It is p(1 - p)n² / Var(defaults), where p is the mean of `probability`, (obligors,). Every pair
    is taken to have the copula of the first two obligors. A book with more than 48 distinct
    probabilities has its covariances summed over as many bands of them.
    """
    level, count = _levels(probability)
    covariance = copula.pair_cdf(level[:, None], level) - np.outer(level, level)
    between = count @ covariance @ count - count @ covariance.diagonal()
    mean = probability.mean()
    variance = probability @ (1.0 - probability) + between
    return float(mean * (1.0 - mean) * len(probability) ** 2 / variance)


def match_diversity_score(copula: Exchangeable, probability: Floats, score: float) -> Exchangeable:
    """The copula of the same family, with positive dependence, that has that diversity score."""
    if len(probability) < 2 or not (probability * (1.0 - probability)).any():
        raise InputError("A diversity score needs two names or more, and a default in doubt.")

    def score_at(dependence: float) -> float:
        return diversity_score(copula.take([0, 1]).with_dependence(dependence), probability)

    least, most = score_at(_STRONGEST), score_at(0.0)
    if not least <= score <= most * (1.0 + 1e-9):
        raise InputError(
            f"No {copula.family} copula gives this portfolio a diversity score of {score:g}. "
            f"Give one from {least:.4g} to {most:.4g}."
        )
    # The reciprocal is the variance, which is nearly linear in the dependence.
    dependence = scipy.optimize.brentq(
        lambda value: 1.0 / score_at(value) - 1.0 / min(score, most), 0.0, _STRONGEST, xtol=1e-10
    )
    return copula.with_dependence(dependence)


def _levels(probability: Floats) -> tuple[Floats, Floats]:
    """Distinct probabilities and their counts; too many are pooled in bands even in sqrt(p)."""
    level, count = np.unique(probability, return_counts=True)
    if len(level) <= _MOST_LEVELS:
        return level, count.astype(np.float64)
    edges = np.linspace(np.sqrt(level[0]), np.sqrt(level[-1]), _MOST_LEVELS + 1)[:-1]
    starts = np.unique(np.searchsorted(np.sqrt(level), edges))
    pooled = np.add.reduceat(count, starts).astype(np.float64)
    return np.add.reduceat(level * count, starts) / pooled, pooled
