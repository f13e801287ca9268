"""The Marshall-Olkin copula: Elizalde, equation 74, for any number of names and one shock."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cdsim.arrays import Floats, read_only_arrays
from cdsim.copulas.base import Copula, TailDependence
from cdsim.copulas.factor_form.noise import LogExponentialNoise
from cdsim.errors import InputError
from cdsim.numerics import logspace


@dataclass(frozen=True, eq=False)
@read_only_arrays
class MarshallOlkinCopula(Copula):
    """C(u) = min(u_i^a_i) · Π u_i^(1 - a_i), for a = `alpha`, (names,), each from 0 to 1.

    A draw is U_i = exp(-T_i) for T_i = min(E_i / (1 - a_i), S / a_i), with unit exponentials E_i
    and S (Marshall and Olkin, 1967). With `survival` it is the copula of 1 - U, and `alpha` is the
    share of each name's hazard that comes of one common shock.

    Kendall's tau is a_1 a_2 / (a_1 + a_2 - a_1 a_2). The shock puts mass on a curve, so there is no
    density.
    """

    alpha: Floats
    survival: bool = False

    def __post_init__(self) -> None:
        if not ((self.alpha >= 0.0) & (self.alpha <= 1.0)).all():
            raise InputError("The marshall_olkin copula needs every alpha to be from 0 to 1.")

    @classmethod
    def from_tau(cls, size: int, tau: float, survival: bool = False) -> Self:
        """The copula with one alpha whose Kendall's tau is `tau`."""
        if not 0.0 <= tau <= 1.0:
            raise InputError(f"The marshall_olkin copula needs a tau from 0 to 1, not {tau:g}.")
        return cls(np.full(size, 2.0 * tau / (1.0 + tau)), survival)

    @property
    def family(self) -> str:
        return f"{'survival_' * self.survival}marshall_olkin"

    @property
    def size(self) -> int:
        return len(self.alpha)

    @property
    def dependence(self) -> float:
        return float(self.alpha.mean())

    @property
    def dependence_measure(self) -> str:
        return "alpha"

    def describe(self) -> str:
        title = f"{'survival ' * self.survival}Marshall-Olkin copula"
        return f"{title} with {'mean ' * bool(np.ptp(self.alpha))}alpha {self.dependence:.4g}"

    def with_dependence(self, value: float) -> Self:
        """Every alpha moves the same share of its way to 0, or to 1."""
        mean = self.dependence
        if not 0.0 <= value <= 1.0:
            raise InputError(
                f"The marshall_olkin copula needs an alpha from 0 to 1, not {value:g}."
            )
        if value > mean:
            return replace(self, alpha=1.0 - (1.0 - self.alpha) * ((1.0 - value) / (1.0 - mean)))
        return replace(self, alpha=self.alpha * (value / mean if mean else 1.0))

    def take(self, rows: ArrayLike) -> Self:
        return replace(self, alpha=self.alpha[np.asarray(rows)])

    def sample_latent(self, rng: np.random.Generator, draws: int) -> Floats:
        shock = rng.standard_exponential((draws, 1))
        own = rng.standard_exponential((draws, self.size))
        with np.errstate(divide="ignore"):
            log_time = np.log(np.minimum(own / (1.0 - self.alpha), shock / self.alpha))
        return np.asarray(log_time if self.survival else -log_time)

    def latent_cdf(self, latent: ArrayLike) -> Floats:
        """X is -log T, or log T with `survival`."""
        return LogExponentialNoise(negated=not self.survival).cdf(latent)

    def latent_quantile(self, probability: ArrayLike) -> Floats:
        if self.survival:
            return logspace.log(-logspace.log_complement(probability))
        return -logspace.log(-logspace.log(probability))

    def cdf(self, uniforms: ArrayLike) -> Floats:
        points = self._points(uniforms)
        if self.survival:
            return self._survival_cdf(1.0 - points)
        shock, own = points**self.alpha, points ** (1.0 - self.alpha)
        return np.asarray(shock.min(axis=-1) * own.prod(axis=-1))

    def kendall_tau(self) -> float:
        first, second = self.alpha[:2]
        both = first * second
        return float(both / (first + second - both)) if both else 0.0

    def spearman_rho(self) -> float:
        tau = self.kendall_tau()
        return 3.0 * tau / (2.0 + tau)

    def tail_dependence(self) -> TailDependence:
        shared = float(self.alpha[:2].min())
        other = float(shared == 1.0)
        return TailDependence(shared, other) if self.survival else TailDependence(other, shared)

    def _survival_cdf(self, survival: Floats) -> Floats:
        """Sum over how many names the shock spares: those must default by their own shocks."""
        spared = survival**self.alpha
        order = np.argsort(-spared, axis=-1)
        own = np.take_along_axis(1.0 - survival ** (1.0 - self.alpha), order, axis=-1)
        levels = np.take_along_axis(spared, order, axis=-1)
        exactly = -np.diff(levels, axis=-1, append=0.0)
        return np.asarray(1.0 - levels[..., 0] + (exactly * own.cumprod(axis=-1)).sum(axis=-1))
