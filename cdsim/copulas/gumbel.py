"""Gumbel's copula, which clusters large uniforms."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy
from scipy import special

from cdsim.arrays import Floats
from cdsim.copulas.archimedean import ArchimedeanCopula
from cdsim.copulas.base import TailDependence
from cdsim.copulas.factor_form.quadrature import FactorDistribution, legendre_panels
from cdsim.numerics import logspace

_DEPTHS = np.geomspace(0.01, 80.0, 2000)
_LOG_EXPONENTIALS = np.array([-36.0, -24.0, -15.0, -9.0, -5.0, -2.5, -1.0, 0.25, 1.5, 2.5, 4.0])
_DENSITY_POINTS = 600
_KNOT_STEP = 0.5


@dataclass(frozen=True)
class GumbelCopula(ArchimedeanCopula):
    """Gumbel (1960), for θ >= 1, where 1 is independence.

        C(u) = exp(-(Σ (-log u_i)^θ)^(1/θ)),    ψ(t) = exp(-t^(1/θ))

    Kendall's tau is 1 - 1/θ. The upper tail dependence is 2 - 2^(1/θ) and the lower is 0, so it is
    the survival form that clusters early defaults.

    The frailty is positive stable with index a = 1/θ. By Kanter (1975) it is (A(W) / E)^(θ - 1),
    with W uniform, E a unit exponential, and

        A(w) = (sin(aπw) / sin(πw))^(1/(θ - 1)) · sin((1 - a)πw) / sin(πw).
    """

    name = "gumbel"
    independent_theta = 1.0

    @staticmethod
    def theta_from_tau(tau: float) -> float:
        return 1.0 / (1.0 - tau)

    def kendall_tau(self) -> float:
        return 1.0 - 1.0 / self.theta

    @property
    def score_count(self) -> int:
        return 2

    def _log_generator(self, log_uniform: Floats) -> Floats:
        return self.theta * logspace.log(-log_uniform)

    def _log_inverse(self, log_argument: Floats) -> Floats:
        return -logspace.exp(log_argument / self.theta)

    def _log_slope(self, log_uniform: Floats) -> Floats:
        power = (self.theta - 1.0) * logspace.log(-log_uniform)
        return np.asarray(np.log(self.theta) + power - log_uniform)

    def _log_derivative(self, log_argument: Floats, order: int) -> Floats:
        """ψ(t) t^(-order) Σ a_k t^(k/θ), with the a_k from a recursion that only adds."""
        alpha = 1.0 / self.theta
        coefficients = np.log([alpha])
        for done in range(1, order):
            kept = coefficients + np.log(done - alpha * np.arange(1, done + 1))
            raised = coefficients + np.log(alpha)
            coefficients = np.logaddexp(np.append(kept, -np.inf), np.append(-np.inf, raised))
        log_power = alpha * log_argument
        polynomial = logspace.log_polynomial(coefficients, log_power)
        return np.asarray(polynomial + (alpha - order) * log_argument - np.exp(log_power))

    def _log_frailty_at(self, scores: Floats) -> Floats:
        depth, exponential = -special.log_ndtr(-scores[:, 0]), -special.log_ndtr(scores[:, 1])
        return np.asarray((self.theta - 1.0) * (self._log_kanter(depth) - np.log(exponential)))

    def _log_kanter(self, depth: Floats) -> Floats:
        """log A(w) at w = 1 - exp(-depth), which keeps the precision of w near 1."""
        alpha, angle = 1.0 / self.theta, -np.pi * np.expm1(-depth)
        rest = np.pi * np.exp(-depth)
        whole = np.sin(np.minimum(angle, rest))
        part = np.sin(np.minimum(alpha * angle, rest + (1.0 - alpha) * angle))
        other = np.sin((1.0 - alpha) * angle)
        return np.asarray(np.log(part / whole) / (self.theta - 1.0) + np.log(other / whole))

    def _log_frailty_distribution(self) -> FactorDistribution:
        return _distribution_at(self.theta)

    def _tabulated_distribution(self) -> FactorDistribution:
        """The density is tabulated against u, where log V / (θ - 1) = log A(0) + sinh u."""
        power, least = self.theta - 1.0, self._log_kanter(_DEPTHS[:1])[0]
        reach = np.arcsinh([-4.0, 34.0 * self.theta / power])
        grid = np.linspace(reach[0], reach[1], _DENSITY_POINTS)
        spline = scipy.interpolate.make_interp_spline(
            grid, np.log(self._ratio_density(least + np.sinh(grid))), k=5
        )
        knots = np.linspace(reach[0], reach[1], int(np.ptp(reach) / _KNOT_STEP) + 2)
        return FactorDistribution(power * (least + np.sinh(knots)), _Density(spline, power, least))

    def _ratio_density(self, value: Floats) -> Floats:
        """The density of log(A(W) / E): the mean over W of the density of log E."""
        edges = self._depth_at(value[:, None] + _LOG_EXPONENTIALS)
        fixed = np.broadcast_to(2.0 ** np.arange(-2, 6), (len(value), 8))
        edges = np.sort(np.hstack([edges, fixed, np.full((len(value), 1), 1e-12)]))
        depth, weight = legendre_panels(edges[:, :-1], edges[:, 1:])
        log_exponential = self._log_kanter(depth) - value[:, None, None]
        terms = np.exp(log_exponential - logspace.exp(log_exponential) - depth)
        return np.asarray((weight * terms).sum(axis=(1, 2)))

    def _depth_at(self, log_kanter: Floats) -> Floats:
        """The inverse of `_log_kanter`: a rough table, applied again to correct its own error."""
        table = self._log_kanter(_DEPTHS)
        depth = rough = np.interp(log_kanter, table, _DEPTHS)
        for _ in range(4):
            depth = depth + rough - np.interp(self._log_kanter(depth), table, _DEPTHS)
        return np.asarray(depth)

    def _tails(self) -> TailDependence:
        return TailDependence(0.0, 2.0 - 2.0 ** (1.0 / self.theta))


@lru_cache(maxsize=8)
def _distribution_at(theta: float) -> FactorDistribution:
    return GumbelCopula(2, theta)._tabulated_distribution()


@dataclass(frozen=True, eq=False)
class _Density:
    log_density: "scipy.interpolate.BSpline"
    power: float
    least: float

    def __call__(self, value: Floats) -> Floats:
        return np.asarray(np.exp(self.log_density(np.arcsinh(value / self.power - self.least))))
