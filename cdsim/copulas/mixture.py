"""The mixture of independence and perfect dependence: Li (2000), section 5.2."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cdsim.arrays import Floats
from cdsim.copulas.base import TailDependence
from cdsim.copulas.factor_form.factors import FactorCopula, Factors, Loadings
from cdsim.copulas.factor_form.noise import NormalNoise
from cdsim.errors import InputError

# A common scale so large that it drowns every name's own noise. A power of two, so it cancels.
_DROWNING = 2.0**200


@dataclass(frozen=True)
class MixtureCopula(FactorCopula):
    """C(u) = (1 - rho) Π u_i + rho min u_i, where rho is `correlation`.

    In a draw all names share one uniform with probability rho, and are otherwise independent.
    Spearman's rho and both tail dependences equal rho, and Kendall's tau is rho (2 + rho) / 3.

    Two names may have a negative rho: with probability -rho their uniforms are U and 1 - U.
    """

    names: int
    correlation: float

    def __post_init__(self) -> None:
        least = -1.0 if self.names <= 2 else 0.0
        if not least <= self.correlation <= 1.0:
            raise InputError(
                f"The mixture copula of {self.names:,} names needs a correlation from {least:g} "
                f"to 1, not {self.correlation:g}."
            )

    @classmethod
    def from_tau(cls, size: int, tau: float) -> Self:
        """The copula whose Kendall's tau is `tau`."""
        return cls(size, float(np.copysign(np.sqrt(1.0 + 3.0 * abs(tau)) - 1.0, tau)))

    @property
    def family(self) -> str:
        return "mixture"

    @property
    def size(self) -> int:
        return self.names

    @property
    def dependence(self) -> float:
        return self.correlation

    @cached_property
    def loadings(self) -> Loadings:
        weights = np.ones((self.names, 1))
        weights[1:] = np.copysign(1.0, self.correlation)
        return replace(Loadings.equal(self.names, 1.0, 1.0), weights=weights)

    @property
    def noise(self) -> NormalNoise:
        return NormalNoise()

    @property
    def score_count(self) -> int:
        return 2

    @property
    def tiltable_part(self) -> None:
        """Losses jump with the scores, so no shift of them finds the tail."""
        return None

    def describe(self) -> str:
        return f"mixture copula with correlation {self.correlation:.4g}"

    def with_dependence(self, value: float) -> Self:
        return replace(self, correlation=value)

    def take(self, rows: ArrayLike) -> Self:
        return replace(self, names=np.size(rows))

    def factors_at(self, scores: Floats) -> Factors:
        shared = scores[:, 0] < special.ndtri(abs(self.correlation))
        driver = np.where(shared, _DROWNING * scores[:, 1], 0.0)
        return Factors(driver[:, None], np.where(shared, _DROWNING, 1.0))

    def latent_cdf(self, latent: ArrayLike) -> Floats:
        return self.noise.cdf(latent)

    def latent_quantile(self, probability: ArrayLike) -> Floats:
        return np.asarray(special.ndtri(np.asarray(probability)))

    def cdf(self, uniforms: ArrayLike) -> Floats:
        points, share = self._points(uniforms), abs(self.correlation)
        opposed = np.maximum(points.sum(axis=-1) - self.size + 1.0, 0.0)
        extreme = points.min(axis=-1) if self.correlation >= 0 else opposed
        return np.asarray((1.0 - share) * points.prod(axis=-1) + share * extreme)

    def kendall_tau(self) -> float:
        return self.correlation * (2.0 + abs(self.correlation)) / 3.0

    def spearman_rho(self) -> float:
        return self.correlation

    def tail_dependence(self) -> TailDependence:
        both = max(self.correlation, 0.0)
        return TailDependence(both, both)
