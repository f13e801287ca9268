"""The double-t copula: Hull and White (2004)."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import special

from cdsim.arrays import Floats
from cdsim.copulas.base import TailDependence
from cdsim.copulas.factor_form.factors import FactorCopula, FactorRule, Factors, Loadings
from cdsim.copulas.factor_form.noise import StudentNoise
from cdsim.copulas.factor_form.quadrature import FactorDistribution, OneFactor, legendre_panels
from cdsim.errors import InputError
from cdsim.numerics import logspace

_KNOT_STEP = 1.6
_LEAST_TABULATED = 1e-18
_TABLE_POINTS = 160
_PANEL_LENGTH = 0.6


@dataclass(frozen=True)
class DoubleTCopula(FactorCopula):
    """X = sqrt(rho)·M + sqrt(1 - rho)·Z, where M and each Z are independent t with variance 1.

    M has `factor_dof` degrees of freedom and Z has `dof`; both exceed 2. With F and G the
    distribution functions of X and Z,

        C(u) = E[Π G((F⁻¹(u_i) - sqrt(rho) M) / sqrt(1 - rho))].

    A sum of t variables is not a t, so F is found by numerical convolution. A draw is U = F(X).
    Unlike the t copula it has no common scale, so at correlation 0 the names are independent.
    """

    names: int
    correlation: float
    dof: float
    factor_dof: float

    def __post_init__(self) -> None:
        if not 0.0 <= self.correlation <= 1.0:
            raise InputError(
                f"The double_t copula needs a correlation from 0 to 1, not {self.correlation:g}."
            )
        if not (2.0 < self.dof < np.inf and 2.0 < self.factor_dof < np.inf):
            raise InputError("The double_t copula needs more than 2 degrees of freedom.")

    @classmethod
    def from_tau(cls, size: int, tau: float, dof: float, factor_dof: float) -> Self:
        """The copula whose Kendall's tau is `tau`."""
        if not 0.0 <= tau <= 1.0:
            raise InputError(f"The double_t copula needs a tau from 0 to 1, not {tau:g}.")
        correlation = scipy.optimize.brentq(
            lambda value: cls(2, value, dof, factor_dof).kendall_tau() - tau, 0.0, 1.0, xtol=1e-10
        )
        return cls(size, correlation, dof, factor_dof)

    @property
    def family(self) -> str:
        return "double_t"

    @property
    def size(self) -> int:
        return self.names

    @property
    def dependence(self) -> float:
        return self.correlation

    @cached_property
    def loadings(self) -> Loadings:
        return Loadings.equal(self.names, self._factor.scale, self._own.scale)

    @property
    def noise(self) -> StudentNoise:
        return self._own.standard

    @property
    def score_count(self) -> int:
        return 1

    def describe(self) -> str:
        factor = f" ({self.factor_dof:.4g} for the factor)" * (self.factor_dof != self.dof)
        return (
            f"double-t copula with {self.dof:.4g} degrees of freedom{factor} and "
            f"correlation {self.correlation:.4g}"
        )

    def with_dependence(self, value: float) -> Self:
        return replace(self, correlation=value)

    def take(self, rows: ArrayLike) -> Self:
        return replace(self, names=np.size(rows))

    def factors_at(self, scores: Floats) -> Factors:
        return Factors.single(self._factor.standard.at_score(scores[:, 0]))

    def draw_factors(self, rng: np.random.Generator, draws: int) -> Factors:
        return Factors.single(rng.standard_t(self.factor_dof, draws))

    def latent_cdf(self, latent: ArrayLike) -> Floats:
        return self._margin.cdf(np.asarray(latent, dtype=np.float64))

    def latent_quantile(self, probability: ArrayLike) -> Floats:
        return self._margin.quantile(np.asarray(probability, dtype=np.float64))

    def factor_rule(self, thresholds: Floats, refinement: float = 1.0) -> FactorRule:
        factor, root = self._factor.standard, np.sqrt(self.factor_dof)
        # Even near the centre, and geometric in the tails, where the density is a power.
        reach = np.arcsinh(-float(factor.quantile(1e-15)) / root)
        steps = np.linspace(-reach, reach, int(2.0 * reach * root / _KNOT_STEP) + 2)
        driver = FactorDistribution(
            root * np.sinh(steps), lambda value: np.exp(factor.log_density(value))
        )
        return OneFactor(driver, self.noise, self.loadings, thresholds).rule(refinement)

    def cdf(self, uniforms: ArrayLike) -> Floats:
        return self._cdf_by_quadrature(self._points(uniforms))

    def kendall_tau(self) -> float:
        """4 E[K(M - M')²] - 1, where K is the distribution of Z - Z', the gap in two own terms."""
        if self.correlation in (0.0, 1.0):
            return self.correlation
        factor, own = self._factor, self._own
        scores = np.linspace(0.0, 8.0, 9)
        factors, owns = _Sum(factor, factor), _Sum(own, own)
        cuts = factors.cdf(owns.quantile(special.ndtr(-scores)))
        edges = np.union1d(special.ndtr(-scores), cuts)
        probability, weight = legendre_panels(edges[:-1], edges[1:])
        below = owns.cdf(factors.quantile(probability))
        return float(1.0 - 8.0 * (weight * below * (1.0 - below)).sum())

    def tail_dependence(self) -> TailDependence:
        """The factor's share of the tail of X."""
        if self.correlation in (0.0, 1.0):
            both = self.correlation
        elif self.dof != self.factor_dof:
            both = float(self.factor_dof < self.dof)
        else:
            both = float(special.expit(self.dof / 2.0 * special.logit(self.correlation)))
        return TailDependence(both, both)

    @property
    def _factor(self) -> "_Term":
        return _Term(StudentNoise(self.factor_dof), self.correlation)

    @property
    def _own(self) -> "_Term":
        return _Term(StudentNoise(self.dof), 1.0 - self.correlation)

    @property
    def _margin(self) -> "_Term | _Sum":
        if self.correlation in (0.0, 1.0):
            return self._factor if self.correlation else self._own
        return _sum_of(self._factor, self._own)


@dataclass(frozen=True)
class _Term:
    """A t variable, scaled to the given variance."""

    standard: StudentNoise
    variance: float

    @property
    def scale(self) -> float:
        return float(np.sqrt(self.variance * (self.standard.dof - 2.0) / self.standard.dof))

    def cdf(self, value: Floats) -> Floats:
        return self.standard.cdf(value / self.scale)

    def quantile(self, probability: ArrayLike) -> Floats:
        return self.scale * self.standard.quantile(probability)

    def density(self, value: Floats) -> Floats:
        return np.asarray(np.exp(self.standard.log_density(value / self.scale)) / self.scale)


@dataclass(frozen=True)
class _Sum:
    """The sum of two independent terms. Its lower half is a spline of log F in asinh x."""

    first: _Term
    second: _Term

    def cdf(self, value: Floats) -> Floats:
        spline, unit = self._log_cdf, self._unit
        reach = np.arcsinh(np.abs(value) / unit)
        tail = np.exp(spline(np.minimum(reach, spline.t[-1]))) * np.isfinite(value)
        return np.asarray(np.where(value <= 0.0, tail, 1.0 - tail))

    def quantile(self, probability: Floats) -> Floats:
        spline = self._log_cdf
        tail = np.minimum(probability, 1.0 - probability)
        grid = np.linspace(0.0, spline.t[-1], 4 * _TABLE_POINTS)
        log_tail = np.maximum(logspace.log(tail), spline(grid[-1]))
        reach = np.interp(-log_tail, -spline(grid), grid)
        for _ in range(2):
            reach = reach - (spline(reach) - log_tail) / spline(reach, 1)
        size = np.where(tail > 0.0, self._unit * np.sinh(reach), np.inf)
        return np.asarray(np.copysign(size, probability - 0.5))

    @property
    def _unit(self) -> float:
        return float(np.hypot(self.first.scale, self.second.scale))

    @cached_property
    def _log_cdf(self) -> "scipy.interpolate.BSpline":
        farthest = -min(term.quantile(_LEAST_TABULATED) for term in (self.first, self.second))
        reach = np.linspace(0.0, np.arcsinh(2.0 * farthest / self._unit), _TABLE_POINTS)
        value = -self._unit * np.sinh(reach)
        # Either one term is above half the value, or both are below it.
        total = self.first.cdf(value / 2.0) * self.second.cdf(value / 2.0)
        total += self._above_half(value, self.first, self.second)
        total += self._above_half(value, self.second, self.first)
        return scipy.interpolate.make_interp_spline(reach, np.log(total), k=7)

    def _above_half(self, value: Floats, above: _Term, other: _Term) -> Floats:
        """P(above > value/2 and above + other <= value), on panels even in asinh."""
        unit = min(above.scale, other.scale)
        low = np.arcsinh(value / 2.0 / unit)
        high = np.arcsinh(-float(above.quantile(1e-12)) / unit)
        edges = np.linspace(low, high, int((high - low.min()) / _PANEL_LENGTH) + 2, axis=-1)
        reach, weight = legendre_panels(edges[:, :-1], edges[:, 1:])
        term = unit * np.sinh(reach)
        mass = weight * unit * np.cosh(reach) * above.density(term)
        return np.asarray((mass * other.cdf(value[:, None, None] - term)).sum(axis=(1, 2)))


@lru_cache(maxsize=8)
def _sum_of(first: _Term, second: _Term) -> _Sum:
    """Copulas that differ only in size share one spline."""
    return _Sum(first, second)
