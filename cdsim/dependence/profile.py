"""The t copula's degrees of freedom by profile likelihood (Mashal, Naldi and Zeevi, 3.2)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import scipy
from scipy.special import chdtrc, chdtri

LOWEST_DOF = 2.0
HIGHEST_DOF = 200.0

_TOLERANCE = 1e-6  # in 1/dof, in which the likelihood is nearly quadratic


@dataclass(frozen=True, eq=False)
class DofProfile:
    """A log-likelihood L as a function of dof, where infinity is the normal copula, and its peak.

    The correlations are held at their estimates from Kendall's tau. The ratio statistic is

        ratio(dof) = 2 (max L - L(dof)).

    At the true dof it is taken as (1 + gamma) times chi-square with one degree of freedom: their
    equation 8. gamma >= 0 allows for the marginals having been estimated. A confidence interval is
    the set of dof whose ratio is below the critical value.
    """

    log_likelihood: Callable[[float], float]
    dof: float
    peak: float

    @classmethod
    def maximise(cls, log_likelihood: Callable[[float], float]) -> Self:
        """Search from LOWEST_DOF to HIGHEST_DOF, both included."""
        found = scipy.optimize.minimize_scalar(
            lambda inverse: -log_likelihood(1.0 / inverse),
            bounds=(1.0 / HIGHEST_DOF, 1.0 / LOWEST_DOF),
            method="bounded",
            options={"xatol": _TOLERANCE},
        )
        for bound in (LOWEST_DOF, HIGHEST_DOF):
            if abs(found.x - 1.0 / bound) < 3 * _TOLERANCE:
                return cls(log_likelihood, bound, log_likelihood(bound))
        return cls(log_likelihood, 1.0 / float(found.x), -float(found.fun))

    def ratio(self, dof: float) -> float:
        """Their equation 7: twice the fall of the log-likelihood from its highest value."""
        return max(0.0, 2.0 * (self._highest - self.log_likelihood(dof)))

    def interval(self, confidence: float, gamma: float) -> tuple[float, float]:
        """The dof that are not rejected; it ends at infinity if the normal copula is not."""
        return self.within(critical_ratio(confidence, gamma))

    def within(self, critical: float) -> tuple[float, float]:
        """The least and greatest dof whose ratio statistic is at most `critical`."""

        def excess(inverse: float) -> float:
            return self.ratio(_reciprocal(inverse)) - critical

        def edge(end: float) -> float:
            start = 1.0 / self.dof if self.peak == self._highest else 0.0
            if excess(end) <= 0:
                return _reciprocal(end)
            return _reciprocal(scipy.optimize.brentq(excess, start, end, xtol=_TOLERANCE / 10))

        return edge(1.0 / LOWEST_DOF), edge(0.0)

    @cached_property
    def _highest(self) -> float:
        return max(self.peak, self.log_likelihood(math.inf))


def critical_ratio(confidence: float, gamma: float) -> float:
    """The ratio statistic above which a dof is rejected."""
    return (1.0 + gamma) * float(chdtri(1, 1.0 - confidence))


def ratio_p_value(ratio: float, gamma: float) -> float:
    """The probability of so large a ratio statistic at the true dof."""
    return float(chdtrc(1, ratio / (1.0 + gamma)))


def _reciprocal(inverse: float) -> float:
    return 1.0 / inverse if inverse else math.inf
