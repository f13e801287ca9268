"""The distributions of a name's own shock, given the factors."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from cdsim.arrays import Floats
from cdsim.numerics import logspace, student_t

_SETTLED_SCORE = 7.0  # a probability of 1e-12


class Noise(Protocol):
    """A continuous distribution on the whole line. It is hashable, so its tables can be kept."""

    def __hash__(self) -> int: ...

    def cdf(self, value: ArrayLike) -> Floats:
        """P(noise <= value)."""

    def at_hazard(self, hazard: Floats) -> Floats:
        """The quantile at probability 1 - exp(-hazard), precise in both tails."""

    def stretch(self, value: Floats) -> Floats:
        """A scale on which `cdf` is as smooth as the normal's; it stops where `cdf` is settled."""

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        """Independent draws."""


@dataclass(frozen=True)
class NormalNoise:
    """The standard normal distribution."""

    def cdf(self, value: ArrayLike) -> Floats:
        return np.asarray(special.ndtr(np.asarray(value)))

    def at_hazard(self, hazard: Floats) -> Floats:
        return np.asarray(-special.ndtri_exp(-hazard))

    def stretch(self, value: Floats) -> Floats:
        return np.clip(value, -_SETTLED_SCORE, _SETTLED_SCORE)

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return rng.standard_normal(shape)


@dataclass(frozen=True)
class StudentNoise:
    """Student's t distribution, with scale 1."""

    dof: float

    def cdf(self, value: ArrayLike) -> Floats:
        return student_t.cdf(self.dof, value)

    def quantile(self, probability: ArrayLike) -> Floats:
        """The inverse of `cdf`. Unlike scipy's, it is minus infinity at 0."""
        return student_t.quantile(self.dof, probability)

    def at_score(self, score: Floats) -> Floats:
        """The quantile with the same probability as a normal score."""
        return student_t.at_score(self.dof, score)

    def at_hazard(self, hazard: Floats) -> Floats:
        return self.at_score(NormalNoise().at_hazard(hazard))

    def stretch(self, value: Floats) -> Floats:
        root, settled = np.sqrt(self.dof), self.at_score(np.array(_SETTLED_SCORE))
        return np.asarray(1.3 * root * np.arcsinh(np.clip(value, -settled, settled) / root))

    def log_density(self, value: ArrayLike) -> Floats:
        """The log of the density."""
        return student_t.log_density(self.dof, value)

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return rng.standard_t(self.dof, shape)


@dataclass(frozen=True)
class LogExponentialNoise:
    """The distribution of log E for a unit exponential E, or of -log E if `negated`."""

    negated: bool

    def cdf(self, value: ArrayLike) -> Floats:
        if self.negated:
            return np.exp(-logspace.exp(np.negative(value)))
        return -np.expm1(-logspace.exp(value))

    def at_hazard(self, hazard: Floats) -> Floats:
        return -logspace.log_hazard(-hazard) if self.negated else logspace.log(hazard)

    def stretch(self, value: Floats) -> Floats:
        log_exponential = np.clip(-value if self.negated else value, -27.0, 3.3)
        return np.asarray(4.0 * np.arcsinh((log_exponential - 1.0) / 3.0))

    def sample(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        logs = logspace.log(rng.standard_exponential(shape))
        return -logs if self.negated else logs
