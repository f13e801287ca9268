"""What every copula offers."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from cdsim.arrays import Floats
from cdsim.errors import InputError

_SMALLEST = float(np.finfo(np.float64).tiny)
_LARGEST = 1.0 - float(np.finfo(np.float64).epsneg)
_SPEARMAN_NODES = 48


class TailDependence(NamedTuple):
    """The limit of P(V in a tail | U in that tail), at each end."""

    lower: float
    upper: float


class Copula(ABC):
    """A joint distribution of `size` uniforms: C(u) = P(U_1 <= u_1, ..., U_n <= u_n).

    By Sklar's theorem it joins any marginal distributions. Li (2000) joins default times so: a name
    with default probability F(t) defaults by t if U <= F(t). A small uniform is thus an early
    default, and it is lower tail dependence that clusters defaults.

    Each family is built on latent variables X that share one marginal distribution, with U =
    latent_cdf(X). A simulation can then compare X with the threshold latent_quantile(F(t)).

    The measures of dependence are those of the first two names; `take` picks any other pair.
    """

    @property
    @abstractmethod
    def family(self) -> str:
        """The family's name, as in a spec or a table."""

    @property
    @abstractmethod
    def size(self) -> int:
        """How many names it joins."""

    @abstractmethod
    def describe(self) -> str:
        """The family and its parameters, in a few words."""

    @abstractmethod
    def take(self, rows: ArrayLike) -> Self:
        """The copula of the names at `rows`, in that order."""

    @abstractmethod
    def sample_latent(self, rng: np.random.Generator, draws: int) -> Floats:
        """Draws of X, (draws, size). A small change of parameter changes them little."""

    @abstractmethod
    def latent_cdf(self, latent: ArrayLike) -> Floats:
        """The distribution function of each X."""

    @abstractmethod
    def latent_quantile(self, probability: ArrayLike) -> Floats:
        """The inverse of `latent_cdf`: minus infinity at 0 and infinity at 1."""

    @abstractmethod
    def cdf(self, uniforms: ArrayLike) -> Floats:
        """P(U <= u) for each u of `uniforms`, (..., size)."""

    @abstractmethod
    def kendall_tau(self) -> float:
        """Kendall's rank correlation."""

    @abstractmethod
    def tail_dependence(self) -> TailDependence:
        """The coefficients of lower and upper tail dependence."""

    @property
    @abstractmethod
    def dependence(self) -> float:
        """The strength of dependence as one number, on the scale of `dependence_measure`."""

    @property
    def dependence_measure(self) -> str:
        """What `dependence` is: 0 at the weakest positive dependence, and 1 at the strongest."""
        return "correlation"

    @abstractmethod
    def with_dependence(self, value: float) -> Self:
        """A copula of the same family and structure whose `dependence` is `value`."""

    def with_correlation(self, correlation: float) -> Self:
        """The same family with one correlation between all names."""
        if self.dependence_measure != "correlation":
            raise InputError(
                f"The {self.family} copula has no correlation parameter. "
                "Use the normal, student_t or double_t family."
            )
        return self.with_dependence(correlation)

    def sample(self, rng: np.random.Generator, draws: int) -> Floats:
        """Draws of U, (draws, size), strictly between 0 and 1."""
        return np.clip(self.latent_cdf(self.sample_latent(rng, draws)), _SMALLEST, _LARGEST)

    def log_density(self, uniforms: ArrayLike) -> Floats:
        """The log density at each point of `uniforms`, (..., size)."""
        raise InputError(f"There is no density for the {self.family} copula.")

    def pair_cdf(self, first: ArrayLike, second: ArrayLike) -> Floats:
        """P(U1 <= first, U2 <= second) for the first two names; the arguments broadcast."""
        return self.take([0, 1]).cdf(np.stack(np.broadcast_arrays(first, second), axis=-1))

    def spearman_rho(self) -> float:
        """12 ∫∫ C(u, v) du dv - 3, taken on each side of the diagonal, where C may bend sharply."""
        nodes, weights = np.polynomial.legendre.leggauss(_SPEARMAN_NODES)
        larger = (nodes[:, None] + 1.0) / 2.0
        smaller = larger * larger.T
        both = self.pair_cdf(larger, smaller) + self.pair_cdf(smaller, larger)
        return float(3.0 * weights @ (both * larger) @ weights - 3.0)

    def _points(self, uniforms: ArrayLike) -> Floats:
        points = np.asarray(uniforms, dtype=np.float64)
        if points.shape[-1:] != (self.size,):
            raise InputError(
                f"The copula joins {self.size} names, but the points have shape {points.shape}."
            )
        return points
