"""Elliptical copulas: correlated normals over one mixing scale for each draw."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import special

from cdsim.arrays import Floats
from cdsim.copulas.correlation import Correlation, EqualCorrelation, MatrixCorrelation
from cdsim.copulas.factor_form.factors import FactorCopula, FactorRule, Factors, Loadings
from cdsim.copulas.factor_form.noise import NormalNoise
from cdsim.copulas.factor_form.quadrature import FactorDistribution, Mixing, OneFactor
from cdsim.errors import InputError

_NORMAL_FACTOR = FactorDistribution(
    np.array([-8.0, -5.5, -2.75, 0.0, 3.0, 7.0]), lambda value: np.exp(-0.5 * value**2)
)
_FAR = 40.0  # a normal score beyond which no probability is left


def correlation_from_tau(tau: ArrayLike) -> Floats:
    """sin(πτ/2), which holds for every elliptical copula."""
    return np.asarray(np.sin(np.pi / 2.0 * np.asarray(tau)))


@dataclass(frozen=True, eq=False)
class EllipticalCopula(FactorCopula):
    """X = Z / scale, where Z is standard normal with the given `correlation`, R.

    One positive scale, independent of Z, is shared by all names in a draw. With f_n the density of
    n uncorrelated X as a function of their sum of squares, and x = latent_quantile(u),

        c(u) = f_n(x' R⁻¹ x) / (sqrt(det R) Π f_1(x_i²)).

    Kendall's tau is (2/π) arcsin(rho) whatever the scale (Lindskog, McNeil and Schmock, 2003). The
    distribution function is found by Owen's T function for two names, by quadrature for one factor,
    and otherwise by quasi-Monte Carlo.
    """

    correlation: Correlation

    @abstractmethod
    def scale_at(self, score: Floats) -> Floats:
        """The mixing scale that has the same probability as a standard normal score."""

    @abstractmethod
    def latent_log_density(self, squared_radius: Floats, size: int) -> Floats:
        """The log density of `size` uncorrelated X, which depends only on the sum of squares."""

    @abstractmethod
    def _mixing(self, thresholds: Floats, blur: float) -> Mixing:
        """A quadrature of the scale s, for functions of thresholds · s that vary over `blur`."""

    @abstractmethod
    def _cdf_by_lattice(self, latent: Floats) -> float:
        """P(X <= latent) under any matrix, by scipy's seeded quasi-Monte Carlo."""

    @property
    def size(self) -> int:
        return self.correlation.size

    @property
    def loadings(self) -> Loadings | None:
        return self.correlation.loadings

    @property
    def noise(self) -> NormalNoise:
        return NormalNoise()

    @property
    def dependence(self) -> float:
        return self.correlation.mean

    @property
    def pair_correlation(self) -> float:
        """The correlation of the first two names."""
        return float(self.correlation.take([0, 1]).matrix()[0, 1])

    @property
    def tiltable_part(self) -> Self | None:
        if isinstance(self.correlation, MatrixCorrelation):
            return replace(self, correlation=self.correlation.leading)
        return super().tiltable_part

    def with_dependence(self, value: float) -> Self:
        return replace(self, correlation=self.correlation.with_mean(value))

    def with_correlation(self, correlation: float) -> Self:
        return replace(self, correlation=EqualCorrelation(self.size, correlation))

    def take(self, rows: ArrayLike) -> Self:
        return replace(self, correlation=self.correlation.take(rows))

    def sample_latent(self, rng: np.random.Generator, draws: int) -> Floats:
        scale = self.scale_at(rng.standard_normal(draws))
        latent = self.correlation.sample(rng, draws)
        latent /= scale[:, None]
        return latent

    def latent_at(self, rng: np.random.Generator, factors: Factors) -> Floats:
        if not isinstance(self.correlation, MatrixCorrelation):
            return super().latent_at(rng, factors)
        return self.correlation.sample_given(rng, factors.drivers) / factors.scale[:, None]

    def kendall_tau(self) -> float:
        return float(2.0 / np.pi * np.arcsin(self.pair_correlation))

    def log_density(self, uniforms: ArrayLike) -> Floats:
        latent = self.latent_quantile(self._points(uniforms))
        try:
            root = np.linalg.cholesky(self.correlation.matrix())
        except np.linalg.LinAlgError:
            raise InputError("A copula with a singular correlation has no density.") from None
        white = scipy.linalg.solve_triangular(root, latent.reshape(-1, self.size).T, lower=True)
        radius = np.square(white).sum(axis=0).reshape(latent.shape[:-1])
        joint = self.latent_log_density(radius, self.size) - np.log(root.diagonal()).sum()
        return np.asarray(joint - self.latent_log_density(np.square(latent), 1).sum(axis=-1))

    def latent_pair_log_density(self, x: Floats, y: Floats, correlation: ArrayLike) -> Floats:
        """The log density of a bivariate copula of this family, at latent quantiles x and y.

        All three broadcast, so one call serves many pairs, each with its own correlation.
        """
        left = 1.0 - np.square(correlation)
        radius = np.square(x - np.asarray(correlation) * y) / left + np.square(y)
        joint = self.latent_log_density(radius, 2) - 0.5 * np.log(left)
        margins = self.latent_log_density(x**2, 1) + self.latent_log_density(y**2, 1)
        return np.asarray(joint - margins)

    def cdf(self, uniforms: ArrayLike) -> Floats:
        points = self._points(uniforms)
        if self.size == 2:
            return self._pair_cdf(self.latent_quantile(points))
        if self.loadings is not None and self.correlation.factor_count == 1:
            return self._cdf_by_quadrature(points)
        rows = self.latent_quantile(points.reshape(-1, self.size))
        return np.array([self._cdf_by_lattice(row) for row in rows]).reshape(points.shape[:-1])

    def factor_rule(self, thresholds: Floats, refinement: float = 1.0) -> FactorRule:
        loadings = self.loadings
        if loadings is None or self.correlation.factor_count > 1:
            raise InputError(
                f"The semi-analytic engine needs one factor, which the {self.describe()} does not "
                "have. Give one correlation from 0 to 1 or one column of loadings, or use "
                "pricing.engine: monte_carlo."
            )
        blur = np.hypot(np.abs(loadings.weights).mean(), loadings.own.mean() / np.sqrt(self.size))
        mixing = self._mixing(thresholds, blur / refinement)
        return OneFactor(_NORMAL_FACTOR, self.noise, loadings, thresholds, mixing).rule(refinement)

    def _pair_cdf(self, latent: Floats) -> Floats:
        mixing, correlation = self._mixing(latent, blur=0.5), self.pair_correlation
        total = np.zeros(latent.shape[:-1])
        for scale, weight in zip(mixing.scale, mixing.weight, strict=True):
            normal = np.clip(latent * scale, -_FAR, _FAR)
            total += weight * _normal_pair_cdf(normal[..., 0], normal[..., 1], correlation)
        return total


def _normal_pair_cdf(x: Floats, y: Floats, correlation: float) -> Floats:
    """The bivariate normal distribution function, by Owen's T function."""
    first, second = special.ndtr(x), special.ndtr(y)
    least, most = np.maximum(first + second - 1.0, 0.0), np.minimum(first, second)
    if abs(correlation) >= 1.0:
        return np.asarray(most if correlation > 0 else least)
    x, y = np.where(x == 0.0, 1e-100, x), np.where(y == 0.0, 1e-100, y)
    spread = np.sqrt(1.0 - correlation**2)
    wedges = special.owens_t(x, (y / x - correlation) / spread)
    wedges += special.owens_t(y, (x / y - correlation) / spread)
    return np.asarray(np.clip((first + second - (x * y < 0)) / 2.0 - wedges, least, most))
