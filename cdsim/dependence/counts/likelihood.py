"""The likelihood of yearly default counts under one normal factor.

Year t has a standard normal factor Z, independent of other years'. Given it, the defaults among the
n obligors of rating r are binomial with probability

    Φ(a_r - b_r Z),   a_r = Φ⁻¹(pd_r) sqrt(1 + b_r²),   b_r = sqrt(rho_r / (1 - rho_r)),

where rho is the asset correlation: the probit-normal mixture of McNeil, Frey and Embrechts (2005),
chapter 8. The integrand over Z is log-concave, and as narrow as 1 / sqrt(defaults), so no fixed
rule serves. Each year gets Gauss-Legendre nodes on either side of its own peak, out to where the
integrand has fallen by a factor of exp(25).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from cdsim.arrays import Floats
from cdsim.market.history.default_counts import DefaultCounts

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_FALL = 25.0
_MOST_STEPS = 100
_LOG_ROOT_TWO_PI = 0.5 * np.log(2.0 * np.pi)


class Likelihood(NamedTuple):
    """The log-likelihood, without its binomial coefficients, and its derivatives in (a, b)."""

    value: float
    gradient: Floats
    hessian: Floats


def log_likelihood(counts: DefaultCounts, level: Floats, slope: Floats) -> Likelihood:
    """At each rating's a, `level`, and b, `slope`.

    Given a year's counts, its gradient is the mean of the score at known Z. Its Hessian is the
    mean Hessian at known Z, plus the variance of that score.
    """
    defaults, survivors = counts.defaults[:, None], (counts.obligors - counts.defaults)[:, None]
    integrand = _Integrand(defaults.astype(np.float64), survivors.astype(np.float64), level, slope)
    factor, weight = integrand.rule()
    height, score, bend = integrand.at(factor)
    peak = height.max(axis=1, keepdims=True)
    mass = weight * np.exp(height - peak)
    total = mass.sum(axis=1, keepdims=True)
    share, shock = (mass / total)[..., None], -factor[..., None]
    score = np.concatenate([score, score * shock], axis=-1)
    mean = (share * score).sum(axis=1, keepdims=True)
    spread = (np.sqrt(share) * (score - mean)).reshape(-1, score.shape[-1])
    bends = [np.diag((share * bend * shock**power).sum(axis=(0, 1))) for power in range(3)]
    return Likelihood(
        float((peak + np.log(total) - _LOG_ROOT_TWO_PI).sum()),
        mean.sum(axis=(0, 1)),
        spread.T @ spread - np.block([bends[:2], bends[1:]]),
    )


@dataclass(frozen=True, eq=False)
class _Integrand:
    """The counts are (years, 1, ratings), and values of the factor are (years, nodes)."""

    defaults: Floats
    survivors: Floats
    level: Floats
    slope: Floats

    def at(self, factor: Floats) -> tuple[Floats, Floats, Floats]:
        """Its log; and by rating, the first derivative in a, and minus the second."""
        probit = self.level - self.slope * factor[..., None]
        below, above = log_ndtr(probit), log_ndtr(-probit)
        density = -0.5 * probit**2 - _LOG_ROOT_TWO_PI
        rise, fall = np.exp(density - below), np.exp(density - above)
        height = (self.defaults * below + self.survivors * above).sum(axis=-1) - 0.5 * factor**2
        bend = self.defaults * rise * (rise + probit) + self.survivors * fall * (fall - probit)
        return height, self.defaults * rise - self.survivors * fall, bend

    def rule(self) -> tuple[Floats, Floats]:
        """Each year's nodes and weights."""
        mode, peak, width = self._peak()
        ends = mode + np.sqrt(2.0 * _FALL) * width * [-1.0, 1.0]
        for _ in range(_MOST_STEPS):
            height, score, _ = self.at(ends)
            gap = height - peak + _FALL
            if np.abs(gap).max() < 2.0:
                break
            ends = ends + gap / (score @ self.slope + ends)
        half = (ends - mode)[..., None] / 2.0
        nodes, weights = mode[..., None] + half * (1.0 + _NODES), np.abs(half) * _WEIGHTS
        return nodes.reshape(len(mode), -1), weights.reshape(len(mode), -1)

    def _peak(self) -> tuple[Floats, Floats, Floats]:
        """Its place, height and width, by Newton's method inside a shrinking bracket."""
        mode = np.zeros((len(self.defaults), 1))
        low, high = mode - np.inf, mode + np.inf
        for _ in range(_MOST_STEPS):
            height, score, bend = self.at(mode)
            gradient, curvature = -(score @ self.slope) - mode, 1.0 + bend @ self.slope**2
            if (gradient**2 < 1e-4 * curvature).all():
                break
            # The curvature is at least 1, so the peak is no farther off than the gradient.
            low = np.maximum(low, mode + np.minimum(gradient, 0.0))
            high = np.minimum(high, mode + np.maximum(gradient, 0.0))
            step = mode + gradient / curvature
            mode = np.where((low <= step) & (step <= high), step, (low + high) / 2.0)
        return mode, height, curvature**-0.5
