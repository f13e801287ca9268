"""Frank's copula, which has no tail dependence."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import special

from cdsim.arrays import Floats
from cdsim.copulas.archimedean import NEAR_INDEPENDENCE, ArchimedeanCopula
from cdsim.copulas.base import TailDependence
from cdsim.copulas.factor_form.factors import Loadings
from cdsim.copulas.factor_form.quadrature import FactorDistribution
from cdsim.numerics import logspace

_LEAST_ATOMS = 128
_FALL = np.array([-32.0, -16.0, -8.0, -4.0, -2.0, 0.0, 1.0, 2.0, 3.0, 3.6])
_LOG_LARGEST_WHOLE = 36.0


@dataclass(frozen=True)
class FrankCopula(ArchimedeanCopula):
    """Frank (1979), for θ >= 0, where 0 is independence. With p = 1 - exp(-θ),

        C(u) = -log(1 - p Π ((1 - exp(-θ u_i)) / p)) / θ,    ψ(t) = -log(1 - p·exp(-t)) / θ.

    The frailty is logarithmic, P(V = k) = p^k / (kθ), and is drawn by the method of Kemp (1981).
    Kendall's tau is 1 - 4(1 - D(θ))/θ, where D is Debye's first function.

    Two names may have a negative θ, which is the copula of (U_1, 1 - U_2) under -θ.
    """

    name = "frank"
    independent_theta = 0.0

    def __post_init__(self) -> None:
        if not (self.names <= 2 and np.isfinite(self.theta)):
            super().__post_init__()

    @staticmethod
    def theta_from_tau(tau: float) -> float:
        size = abs(tau)
        if size < 1e-6:
            return 9.0 * tau
        theta = scipy.optimize.brentq(
            lambda theta: _tau(theta) - size, size, 5.0 / (1.0 - size), xtol=1e-14
        )
        return float(np.copysign(theta, tau))

    def kendall_tau(self) -> float:
        return float(np.copysign(_tau(abs(self.theta)), self.theta))

    @property
    def score_count(self) -> int:
        return 2

    @cached_property
    def loadings(self) -> Loadings | None:
        return None if self._is_negative else super().loadings

    def sample_latent(self, rng: np.random.Generator, draws: int) -> Floats:
        if not self._is_negative:
            return super().sample_latent(rng, draws)
        uniforms = self._mirror.sample(rng, draws)
        return self.latent_quantile(np.abs(uniforms - np.arange(self.size)))

    def cdf(self, uniforms: ArrayLike) -> Floats:
        if not self._is_negative:
            return super().cdf(uniforms)
        points = self._points(uniforms)
        return points[..., 0] - self._mirror.pair_cdf(points[..., 0], 1.0 - points[..., 1])

    def log_density(self, uniforms: ArrayLike) -> Floats:
        if not self._is_negative:
            return super().log_density(uniforms)
        return self.pair_log_density(*np.moveaxis(self._points(uniforms), -1, 0))

    def pair_log_density(self, first: ArrayLike, second: ArrayLike) -> Floats:
        """In closed form, arranged so that nothing cancels. A pair is its own survival form."""
        if self.is_independent:
            return super().pair_log_density(first, second)
        theta = abs(self.theta)
        second = np.subtract(1.0, second) if self._is_negative else second
        larger, gap = np.maximum(first, second), theta * np.abs(np.subtract(first, second))
        root = -np.expm1(-theta * larger) - np.exp(-gap) * np.expm1(theta * (larger - 1.0))
        return np.asarray(np.log(theta) + self._log_p - gap - 2.0 * np.log(root))

    @property
    def _is_negative(self) -> bool:
        return self.theta <= -NEAR_INDEPENDENCE

    @property
    def _mirror(self) -> Self:
        return replace(self, theta=-self.theta)

    @cached_property
    def _log_p(self) -> float:
        return float(logspace.log_one_minus_exp(-abs(self.theta)))

    @cached_property
    def _log_decay(self) -> float:
        """log(-log p): the frailty's probabilities are exp(-decay · k) / (kθ)."""
        return float(logspace.log_hazard(-abs(self.theta)))

    def _log_generator(self, log_uniform: Floats) -> Floats:
        theta = abs(self.theta)
        scaled = theta * np.exp(log_uniform)
        plain = self._log_p - logspace.log_one_minus_exp(-scaled)
        # 1 - exp(-φ) = exp(-θu)(1 - exp(-θ(1 - u)))/p keeps its precision where φ is small.
        log_rest = logspace.log_one_minus_exp(theta * np.expm1(log_uniform)) - scaled - self._log_p
        small = logspace.log_hazard(np.minimum(log_rest, 0.0))
        return np.where(plain > 1.0, np.log(np.maximum(plain, 1.0)), small)

    def _log_inverse(self, log_argument: Floats) -> Floats:
        theta = abs(self.theta)
        uniform = -logspace.log_probability(logspace.log_add(log_argument, self._log_decay)) / theta
        rest = logspace.log_add(theta + self._log_p + logspace.log_probability(log_argument), 0.0)
        upper = logspace.log_complement(np.minimum(rest / theta, 1.0))
        return np.where(uniform < 0.5, logspace.log(uniform), upper)

    def _log_slope(self, log_uniform: Floats) -> Floats:
        scaled = self.theta * np.exp(log_uniform)
        return np.asarray(np.log(self.theta) - scaled - logspace.log_one_minus_exp(-scaled))

    def _log_derivative(self, log_argument: Floats, order: int) -> Floats:
        """A polylogarithm of z = p·exp(-t): z Σ A_k z^k / (θ(1 - z)^order), with Euler's A."""
        eulerian = np.zeros(1)
        for done in range(2, order):
            kept = eulerian + np.log(np.arange(1, done))
            eulerian = np.logaddexp(np.append(kept, -np.inf), np.append(-np.inf, kept[::-1]))
        log_sum = logspace.log_add(log_argument, self._log_decay)
        log_z = -np.exp(log_sum)
        above = log_z + logspace.log_polynomial(eulerian, log_z)
        return np.asarray(above - order * logspace.log_probability(log_sum) - np.log(self.theta))

    def _log_frailty_at(self, scores: Floats) -> Floats:
        """Kemp's method: V is geometric, with ratio 1 - exp(-θW) for a uniform W."""
        log_rate = logspace.log_hazard(-self.theta * special.ndtr(scores[:, 0]))
        log_wait = np.log(-special.log_ndtr(-scores[:, 1])) - log_rate
        whole = np.log1p(np.floor(logspace.exp(log_wait)))
        return np.where(log_wait > _LOG_LARGEST_WHOLE, log_wait, whole)

    def _log_frailty_distribution(self) -> FactorDistribution:
        """The first values as atoms; the rest lie so close in logs that a density serves."""
        counts = np.arange(1.0, max(_LEAST_ATOMS, int(12.0 * np.sqrt(self.names))) + 1.0)
        masses = np.exp(counts * self._log_p) / (counts * self.theta)
        start = np.log(counts[-1] + 0.5)
        knots = np.union1d([start, start + 1.0], np.maximum(_FALL - self._log_decay, start))
        return FactorDistribution(
            knots, lambda value: np.exp(-np.exp(value + self._log_decay)), np.log(counts), masses
        )

    def _tails(self) -> TailDependence:
        return TailDependence(0.0, 0.0)


def _tau(theta: float) -> float:
    """1 - 4(1 - D(θ))/θ, where D is Debye's first function."""
    if theta < 0.1:
        return theta / 9.0 - theta**3 / 900.0 + theta**5 / 52920.0
    p = -np.expm1(-theta)
    integral = np.pi**2 / 6.0 + theta * np.log(p) - special.spence(p)
    return float(1.0 - 4.0 / theta * (1.0 - integral / theta))
