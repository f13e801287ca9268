"""The normal copula: Li (2000), equation 10."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import special

from cdsim.arrays import Floats
from cdsim.copulas.base import TailDependence
from cdsim.copulas.elliptical import EllipticalCopula
from cdsim.copulas.factor_form.factors import Factors
from cdsim.copulas.factor_form.quadrature import UNMIXED, Mixing


@dataclass(frozen=True, eq=False)
class NormalCopula(EllipticalCopula):
    """C(u) = Φ_R(Φ⁻¹(u_1), ..., Φ⁻¹(u_n)), for the multivariate normal Φ_R with `correlation` R.

    A draw is U = Φ(Z) for correlated normals Z. With one correlation rho >= 0 they are Z_i =
    sqrt(rho) M + sqrt(1 - rho) e_i, so that given the factor M the names are independent:

        P(U_i <= p | M) = Φ((Φ⁻¹(p) - sqrt(rho) M) / sqrt(1 - rho)).

    There is no tail dependence unless rho is 1.
    """

    @property
    def family(self) -> str:
        return "normal"

    @property
    def score_count(self) -> int:
        return self.correlation.factor_count

    def describe(self) -> str:
        return f"normal copula with {self.correlation.describe()}"

    def scale_at(self, score: Floats) -> Floats:
        return np.ones_like(score)

    def factors_at(self, scores: Floats) -> Factors:
        return Factors(self.correlation.drivers(scores), np.ones(len(scores)))

    def latent_cdf(self, latent: ArrayLike) -> Floats:
        return np.asarray(special.ndtr(np.asarray(latent)))

    def latent_quantile(self, probability: ArrayLike) -> Floats:
        return np.asarray(special.ndtri(np.asarray(probability)))

    def latent_log_density(self, squared_radius: Floats, size: int) -> Floats:
        return np.asarray(-0.5 * (squared_radius + size * np.log(2.0 * np.pi)))

    def spearman_rho(self) -> float:
        return float(6.0 / np.pi * np.arcsin(self.pair_correlation / 2.0))

    def tail_dependence(self) -> TailDependence:
        both = float(self.pair_correlation >= 1.0)
        return TailDependence(both, both)

    def _mixing(self, thresholds: Floats, blur: float) -> Mixing:
        return UNMIXED

    def _cdf_by_lattice(self, latent: Floats) -> float:
        matrix = self.correlation.matrix()
        joint = scipy.stats.multivariate_normal(cov=matrix, allow_singular=True, seed=0)
        return float(joint.cdf(latent))
