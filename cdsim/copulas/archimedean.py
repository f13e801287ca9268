"""Archimedean copulas: C(u) = ψ(Σ φ(u_i)), where ψ is the Laplace transform of a frailty V.

Given V the names are independent: U_i = ψ(E_i / V) for unit exponentials E_i. The generator φ, its
inverse ψ and V span hundreds of orders of magnitude under strong dependence, so all are in logs.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cdsim.arrays import Floats
from cdsim.copulas.base import TailDependence
from cdsim.copulas.factor_form.factors import FactorCopula, FactorRule, Factors, Loadings
from cdsim.copulas.factor_form.noise import LogExponentialNoise
from cdsim.copulas.factor_form.quadrature import FactorDistribution, OneFactor
from cdsim.errors import InputError
from cdsim.numerics import logspace

# A theta this near to independence is taken as independence, where the formulas divide by zero.
NEAR_INDEPENDENCE = 1e-10


@dataclass(frozen=True)
class ArchimedeanCopula(FactorCopula):
    """One parameter `theta` for all `names`. With `survival` it is the copula of 1 - U.

    Sampling follows Marshall and Olkin (1988): draw one frailty V and a unit exponential E_i for
    each name, and take U_i = ψ(E_i / V). In factor form X_i = log V - log E_i. The density in n
    dimensions is

        c(u) = |ψ^(n)(Σ φ(u_i))| Π |φ'(u_i)|,

    with each family's nth derivative ψ^(n) as in Hofert, Mächler and McNeil (2012).
    """

    names: int
    theta: float
    survival: bool = False

    name: ClassVar[str]
    independent_theta: ClassVar[float]

    def __post_init__(self) -> None:
        if not self.independent_theta <= self.theta < np.inf:
            raise InputError(
                f"The {self.name} copula of {self.names:,} names needs a theta of at least "
                f"{self.independent_theta:g} (a tau of at least 0), not {self.theta:g}."
            )

    @classmethod
    def from_tau(cls, size: int, tau: float, survival: bool = False) -> Self:
        """The copula whose Kendall's tau is `tau`."""
        if not -1.0 < tau < 1.0:
            raise InputError(f"The {cls.name} copula needs a tau below 1 in size, not {tau:g}.")
        return cls(size, cls.theta_from_tau(tau), survival)

    @staticmethod
    @abstractmethod
    def theta_from_tau(tau: float) -> float:
        """The inverse of `kendall_tau`."""

    @abstractmethod
    def _log_generator(self, log_uniform: Floats) -> Floats: ...

    @abstractmethod
    def _log_inverse(self, log_argument: Floats) -> Floats: ...

    @abstractmethod
    def _log_slope(self, log_uniform: Floats) -> Floats:
        """log |φ'(u)|."""

    @abstractmethod
    def _log_derivative(self, log_argument: Floats, order: int) -> Floats:
        """The log of the size of that derivative of ψ."""

    @abstractmethod
    def _log_frailty_at(self, scores: Floats) -> Floats: ...

    @abstractmethod
    def _log_frailty_distribution(self) -> FactorDistribution: ...

    @abstractmethod
    def _tails(self) -> TailDependence:
        """The tail dependence before any flip."""

    @property
    def family(self) -> str:
        return f"survival_{self.name}" if self.survival else self.name

    @property
    def size(self) -> int:
        return self.names

    @property
    def is_independent(self) -> bool:
        """Whether theta is that of independence."""
        return abs(self.theta - self.independent_theta) < NEAR_INDEPENDENCE

    @property
    def dependence(self) -> float:
        return self.kendall_tau()

    @property
    def dependence_measure(self) -> str:
        return "tau"

    @cached_property
    def loadings(self) -> Loadings | None:
        return Loadings.equal(self.names, 0.0 if self.is_independent else self._sign, 1.0)

    @property
    def noise(self) -> LogExponentialNoise:
        return LogExponentialNoise(negated=not self.survival)

    def describe(self) -> str:
        title = f"{'survival ' * self.survival}{self.name.title()} copula"
        return f"{title} with theta {self.theta:.4g} (tau {self.kendall_tau():.4g})"

    def with_dependence(self, value: float) -> Self:
        return self.from_tau(self.names, value, self.survival)

    def take(self, rows: ArrayLike) -> Self:
        return replace(self, names=np.size(rows))

    def log_generator(self, log_uniform: ArrayLike) -> Floats:
        """log φ(u) from log u. It takes no notice of `survival`."""
        log_uniform = np.asarray(log_uniform, dtype=np.float64)
        if self.is_independent:
            return logspace.log(-log_uniform)
        return self._log_generator(log_uniform)

    def log_inverse(self, log_argument: ArrayLike) -> Floats:
        """log ψ(t) from log t. It takes no notice of `survival`."""
        log_argument = np.asarray(log_argument, dtype=np.float64)
        if self.is_independent:
            return -logspace.exp(log_argument)
        return self._log_inverse(log_argument)

    def log_frailty(self, rng: np.random.Generator, draws: int) -> Floats:
        """Draws of log V."""
        return self.draw_factors(rng, draws).drivers[:, 0]

    def factors_at(self, scores: Floats) -> Factors:
        """The one driver is log V."""
        if self.is_independent:
            return Factors.single(np.zeros(len(scores)))
        return Factors.single(self._log_frailty_at(scores))

    def factors_at_market(self, score: Floats) -> Factors:
        """The frailty whose probability is that of a normal score; a low score brings defaults."""
        if self.is_independent or self.score_count == 1:
            return self.factors_at(self._sign * score[:, None])
        return Factors.single(np.interp(self._sign * score, *self._log_frailty_by_score))

    @cached_property
    def _log_frailty_by_score(self) -> tuple[Floats, Floats]:
        return self._log_frailty_distribution().by_normal_score()

    def latent_cdf(self, latent: ArrayLike) -> Floats:
        """X is log(V / E), or log(E / V) with `survival`."""
        log_uniform = self.log_inverse(-self._sign * np.asarray(latent))
        return -np.expm1(log_uniform) if self.survival else np.exp(log_uniform)

    def latent_quantile(self, probability: ArrayLike) -> Floats:
        return -self._sign * self.log_generator(self._log_unflipped(probability))

    def cdf(self, uniforms: ArrayLike) -> Floats:
        points = self._points(uniforms)
        if self.survival and self.size != 2:
            return self._cdf_by_quadrature(points)
        log_sum = np.logaddexp.reduce(self.log_generator(self._log_unflipped(points)), axis=-1)
        if not self.survival:
            return np.exp(self.log_inverse(log_sum))
        both = points.sum(axis=-1) + np.expm1(self.log_inverse(log_sum))
        return np.asarray(np.clip(both, 0.0, points.min(axis=-1)))

    def log_density(self, uniforms: ArrayLike) -> Floats:
        log_uniform = self._log_unflipped(self._points(uniforms))
        if self.is_independent:
            return np.zeros(log_uniform.shape[:-1])
        log_sum = special.logsumexp(self._log_generator(log_uniform), axis=-1)
        slopes = self._log_slope(log_uniform).sum(axis=-1)
        return np.asarray(self._log_derivative(log_sum, self.size) + slopes)

    def pair_log_density(self, first: ArrayLike, second: ArrayLike) -> Floats:
        """The log density of two names. The arguments broadcast, after the work on each alone."""
        first, second = self._log_unflipped(first), self._log_unflipped(second)
        if self.is_independent:
            return np.asarray(0.0 * (first + second))
        log_sum = logspace.log_add(self._log_generator(first), self._log_generator(second))
        return self._log_derivative(log_sum, 2) + self._log_slope(first) + self._log_slope(second)

    def tail_dependence(self) -> TailDependence:
        lower, upper = (0.0, 0.0) if self.is_independent else self._tails()
        return TailDependence(upper, lower) if self.survival else TailDependence(lower, upper)

    def factor_rule(self, thresholds: Floats, refinement: float = 1.0) -> FactorRule:
        loadings = self.factor_form()
        if self.is_independent:
            return FactorRule(Factors.single(np.zeros(1)), np.ones(1))
        return OneFactor(self._log_frailty_distribution(), self.noise, loadings, thresholds).rule(
            refinement
        )

    @property
    def _sign(self) -> float:
        return -1.0 if self.survival else 1.0

    def _log_unflipped(self, uniforms: ArrayLike) -> Floats:
        return logspace.log_complement(uniforms) if self.survival else logspace.log(uniforms)
