"""Clayton's copula, which clusters small uniforms."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from cdsim.arrays import Floats
from cdsim.copulas.archimedean import ArchimedeanCopula
from cdsim.copulas.base import TailDependence
from cdsim.copulas.factor_form.factors import Factors
from cdsim.copulas.factor_form.quadrature import FactorDistribution
from cdsim.numerics import logspace

_KNOT_SCORES = np.array([-8.0, -6.5, -5.0, -3.5, -2.0, -1.0, 0.0, 1.0, 2.0, 3.5, 5.0, 7.5])
_BEND = np.array([-32.0, -16.0, -8.0, -4.0, -2.0, 0.0])


@dataclass(frozen=True)
class ClaytonCopula(ArchimedeanCopula):
    """Clayton (1978), for θ >= 0, where 0 is independence.

        C(u) = (Σ u_i^(-θ) - n + 1)^(-1/θ),    ψ(t) = (1 + θt)^(-1/θ)

    The frailty is gamma, with mean 1 and variance θ. Kendall's tau is θ / (θ + 2). The lower tail
    dependence is 2^(-1/θ) and the upper is 0, so early defaults cluster.
    """

    name = "clayton"
    independent_theta = 0.0

    @staticmethod
    def theta_from_tau(tau: float) -> float:
        return 2.0 * tau / (1.0 - tau)

    def kendall_tau(self) -> float:
        return self.theta / (self.theta + 2.0)

    @property
    def score_count(self) -> int:
        return 1

    def draw_factors(self, rng: np.random.Generator, draws: int) -> Factors:
        """Gamma(a) is Gamma(a + 1) · U^(1/a), which cannot underflow in logs."""
        if self.is_independent:
            return super().draw_factors(rng, draws)
        larger = self.theta * rng.standard_gamma(1.0 / self.theta + 1.0, draws)
        return Factors.single(np.log(larger) - self.theta * rng.standard_exponential(draws))

    def _log_generator(self, log_uniform: Floats) -> Floats:
        power = self.theta * log_uniform
        return np.asarray(logspace.log_one_minus_exp(power) - power - np.log(self.theta))

    def _log_inverse(self, log_argument: Floats) -> Floats:
        return -logspace.log_add(log_argument + np.log(self.theta), 0.0) / self.theta

    def _log_slope(self, log_uniform: Floats) -> Floats:
        return -(1.0 + self.theta) * log_uniform

    def _log_derivative(self, log_argument: Floats, order: int) -> Floats:
        rising = np.log1p(self.theta * np.arange(order)).sum()
        return np.asarray(rising + (1.0 + order * self.theta) * self._log_inverse(log_argument))

    def _log_frailty_at(self, scores: Floats) -> Floats:
        shape, score = 1.0 / self.theta, scores[:, 0]
        tail = special.ndtr(-np.abs(score))
        gamma = np.where(
            score < 0, special.gammaincinv(shape, tail), special.gammainccinv(shape, tail)
        )
        # Where the quantile underflows, the distribution function is x^a / Γ(a + 1).
        tiny = (special.log_ndtr(score) + special.gammaln(shape + 1.0)) / shape
        return np.asarray(np.where(tiny < -40.0, tiny, logspace.log(gamma)) + np.log(self.theta))

    def _log_frailty_distribution(self) -> FactorDistribution:
        knots = self._log_frailty_at(_KNOT_SCORES[:, None])
        # Under a large theta the density is flat for long, then falls away near log theta.
        knots = np.union1d(knots, np.clip(np.log(self.theta) + _BEND, knots[0], knots[-1]))
        return FactorDistribution(
            knots, lambda value: np.exp((value - np.expm1(value)) / self.theta)
        )

    def _tails(self) -> TailDependence:
        return TailDependence(2.0 ** (-1.0 / self.theta), 0.0)
