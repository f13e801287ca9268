"""The t copula: Mashal, Naldi and Zeevi (2003)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import special

from cdsim.arrays import Floats
from cdsim.copulas.base import TailDependence
from cdsim.copulas.elliptical import EllipticalCopula
from cdsim.copulas.factor_form.factors import Factors
from cdsim.copulas.factor_form.quadrature import Mixing
from cdsim.errors import InputError
from cdsim.numerics import student_t

_SCORES = np.linspace(-7.5, 6.5, 57)
_LAST_LIKELY_THRESHOLD = 3.0


@dataclass(frozen=True, eq=False)
class StudentTCopula(EllipticalCopula):
    """C(u) = t_R(t⁻¹(u_1), ..., t⁻¹(u_n)), for the multivariate t with `correlation` R and `dof`.

    A draw is U = t(Z / sqrt(χ²/dof)), for correlated normals Z and one chi-square variable shared
    by all names. A small χ² makes every name extreme at once, so the names are dependent even at
    correlation 0. In each tail the dependence is (Demarta and McNeil, 2005)

        2 t_(dof + 1)(-sqrt((dof + 1)(1 - rho) / (1 + rho))).

    As `dof` grows it tends to the normal copula.
    """

    dof: float

    def __post_init__(self) -> None:
        if not 0.0 < self.dof < np.inf:
            raise InputError(f"The degrees of freedom must be positive, not {self.dof:g}.")

    @property
    def family(self) -> str:
        return "student_t"

    @property
    def score_count(self) -> int:
        return self.correlation.factor_count + 1

    def describe(self) -> str:
        return f"t copula with {self.dof:.4g} degrees of freedom and {self.correlation.describe()}"

    def scale_at(self, score: Floats) -> Floats:
        shape, tail, low = self.dof / 2.0, special.ndtr(-np.abs(score)), score < 0
        gamma = np.empty_like(score)
        gamma[low] = special.gammaincinv(shape, tail[low])
        gamma[~low] = special.gammainccinv(shape, tail[~low])
        return self._scale(gamma)

    def factors_at(self, scores: Floats) -> Factors:
        return Factors(self.correlation.drivers(scores[:, 1:]), self.scale_at(scores[:, 0]))

    def draw_factors(self, rng: np.random.Generator, draws: int) -> Factors:
        normals = rng.standard_normal((draws, self.correlation.factor_count))
        scale = self._scale(rng.standard_gamma(self.dof / 2.0, draws))
        return Factors(self.correlation.drivers(normals), scale)

    def latent_cdf(self, latent: ArrayLike) -> Floats:
        return student_t.cdf(self.dof, latent)

    def latent_quantile(self, probability: ArrayLike) -> Floats:
        return student_t.quantile(self.dof, probability)

    def latent_log_density(self, squared_radius: Floats, size: int) -> Floats:
        gammas = special.gammaln(size / 2.0) - special.betaln(self.dof / 2.0, size / 2.0)
        constant = gammas - size / 2.0 * np.log(np.pi * self.dof)
        return np.asarray(constant - (self.dof + size) / 2.0 * np.log1p(squared_radius / self.dof))

    def tail_dependence(self) -> TailDependence:
        half_angle = np.arccos(self.pair_correlation) / 2.0
        both = 2.0 * special.stdtr(self.dof + 1.0, -np.sqrt(self.dof + 1.0) * np.tan(half_angle))
        return TailDependence(float(both), float(both))

    def _scale(self, gamma: Floats) -> Floats:
        return np.asarray(np.sqrt(np.maximum(gamma, 1e-300) * (2.0 / self.dof)))

    @cached_property
    def _scale_and_slope(self) -> tuple[Floats, Floats]:
        scale = self.scale_at(_SCORES)
        return scale, np.gradient(np.log(scale), _SCORES)

    def _mixing(self, thresholds: Floats, blur: float) -> Mixing:
        """The trapezoid rule in the scale's normal score, whose error falls as exp(-1/step²)."""
        scale, log_slope = self._scale_and_slope
        farthest = np.abs(thresholds[np.isfinite(thresholds)]).max(initial=0.0)
        slope = np.minimum(farthest * scale, _LAST_LIKELY_THRESHOLD) * log_slope
        step = 1.0 / np.hypot(1.25, 0.85 * slope.max() / blur)
        score = np.arange(_SCORES[0], _SCORES[-1], step)
        weight = np.exp(-0.5 * score**2)
        return Mixing(self.scale_at(score), weight / weight.sum())

    def _cdf_by_lattice(self, latent: Floats) -> float:
        matrix = self.correlation.matrix()
        # The stubs allow only whole degrees of freedom, though SciPy takes any.
        joint = scipy.stats.multivariate_t(shape=matrix, df=self.dof, allow_singular=True, seed=0)  # type: ignore[arg-type]
        return float(joint.cdf(latent, maxpts=50_000 * self.size))
