"""Copulas whose names are independent given a few factors.

Name i has the latent variable

    X_i = (Σ_k weights[i, k] · drivers[first[i] + k] + own[i] · noise_i) / scale,

where the drivers and the scale are common to a draw and the noises are independent.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cdsim.arrays import Floats, Ints, read_only_arrays
from cdsim.copulas.base import Copula
from cdsim.copulas.factor_form.noise import Noise
from cdsim.errors import InputError

_POINTS_PER_RULE = 64


@dataclass(frozen=True, eq=False)
class Factors:
    """Values of the common variables: `drivers` is (draws, drivers) and `scale` is (draws,)."""

    drivers: Floats
    scale: Floats

    @classmethod
    def single(cls, driver: Floats) -> Self:
        """One driver and no scale."""
        return cls(driver.reshape(-1, 1), np.ones(len(driver)))


@dataclass(frozen=True, eq=False)
@read_only_arrays
class Loadings:
    """How names hang on the drivers: `first` and `own` are (names,), `weights` (names, width)."""

    first: Ints
    weights: Floats
    own: Floats

    @classmethod
    def equal(cls, size: int, weight: float, own: float) -> Self:
        """Every name alike, on one driver."""
        return cls(np.zeros(size, dtype=np.int64), np.full((size, 1), weight), np.full(size, own))

    def take(self, rows: ArrayLike) -> Self:
        """The loadings of the names at `rows`."""
        rows = np.asarray(rows)
        return type(self)(self.first[rows], self.weights[rows], self.own[rows])

    def common(self, drivers: Floats) -> Floats:
        """Each name's weighted sum of the drivers: (draws, names)."""
        if drivers.shape[1] == self.weights.shape[1] > 1:
            return drivers @ self.weights.T
        if drivers.shape[1] == 1:
            return drivers * self.weights[:, 0]
        return drivers[:, self.first] * self.weights[:, 0]

    def noise_thresholds(self, thresholds: Floats, factors: Factors) -> Floats:
        """The largest noise at which each X is below its threshold: (..., draws, names)."""
        # Each name's draws lie together in memory, which is how the loss recursion reads them.
        gap = thresholds[..., None] * factors.scale
        gap -= self.common(factors.drivers).T
        with np.errstate(divide="ignore", invalid="ignore"):
            gap /= self.own[:, None]
        if not self.own.all():
            gap[np.isnan(gap)] = np.inf
        return gap.swapaxes(-1, -2)

    room = noise_thresholds  # The released name.


@dataclass(frozen=True, eq=False)
class FactorRule:
    """A quadrature: values of the factors, and their positive weights, which sum to 1."""

    factors: Factors
    weight: Floats


class FactorCopula(Copula):
    """A family that has a factor form, at least for some parameters.

    Given the factors the names are independent, and with G the noise's distribution function

        P(X_i <= x | factors) = G((x · scale - Σ_k weights[i, k] · drivers[first[i] + k]) / own[i]).

    A simulation draws the factors and then each name's noise. A semi-analytic price integrates over
    the factors with `factor_rule`.
    """

    @property
    @abstractmethod
    def loadings(self) -> Loadings | None:
        """The factor form, or None where these parameters have none."""

    @property
    @abstractmethod
    def noise(self) -> Noise:
        """The distribution of each name's own shock."""

    @property
    @abstractmethod
    def score_count(self) -> int:
        """How many standard normal scores make one draw of the factors."""

    @abstractmethod
    def factors_at(self, scores: Floats) -> Factors:
        """The factors as a function of independent standard normals, (draws, score_count)."""

    @property
    def tiltable_part(self) -> Self | None:
        """The copula of the factors whose scores importance sampling can shift, if any."""
        return None if self.loadings is None else self

    def draw_factors(self, rng: np.random.Generator, draws: int) -> Factors:
        """Draws of the factors, by the quickest method."""
        return self.factors_at(rng.standard_normal((draws, self.score_count)))

    def factor_rule(self, thresholds: Floats, refinement: float = 1.0) -> FactorRule:
        """A quadrature fit for the joint events X <= each row of `thresholds`, (rows, names)."""
        raise InputError(
            f"The {self.family} copula has no quadrature of its factors. "
            "Use pricing.engine: monte_carlo."
        )

    def factor_form(self) -> Loadings:
        """The loadings, for a method that cannot do without them."""
        if self.loadings is None:
            raise InputError(f"The {self.describe()} has no factor form.")
        return self.loadings

    def conditional(self, thresholds: Floats, factors: Factors) -> Floats:
        """P(X <= threshold | factors), (..., draws, names), for thresholds (..., names)."""
        return self.noise.cdf(self.factor_form().noise_thresholds(thresholds, factors))

    def sample_latent(self, rng: np.random.Generator, draws: int) -> Floats:
        return self.latent_given(rng, rng.standard_normal((draws, self.score_count)))

    def latent_given(self, rng: np.random.Generator, scores: Floats) -> Floats:
        """One draw of X for each row of the scores of `tiltable_part`: (draws, size)."""
        return self.latent_at(rng, (self.tiltable_part or self).factors_at(scores))

    def latent_at(self, rng: np.random.Generator, factors: Factors) -> Floats:
        """One draw of X for each draw of the factors of `tiltable_part`: (draws, size)."""
        loadings = self.factor_form()
        latent = self.noise.sample(rng, (len(factors.scale), self.size))
        latent *= loadings.own
        latent += loadings.common(factors.drivers)
        latent /= factors.scale[:, None]
        return latent

    def _cdf_by_quadrature(self, points: Floats) -> Floats:
        rows = self.latent_quantile(points.reshape(-1, self.size))
        values = []
        for block in np.array_split(rows, len(rows) // _POINTS_PER_RULE + 1):
            rule = self.factor_rule(block)
            values.append(self.conditional(block, rule.factors).prod(axis=-1) @ rule.weight)
        return np.concatenate(values).reshape(points.shape[:-1])
