"""The normal distribution."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from cdsim.arrays import Floats, read_only_arrays
from cdsim.distributions.base import Distribution
from cdsim.distributions.samples import require_variation


def standard_log_density(score: Floats) -> Floats:
    """The logarithm of the standard normal density."""
    return np.asarray(-0.5 * (score * score + np.log(2 * np.pi)))


@dataclass(frozen=True, eq=False)
@read_only_arrays
class Normal(Distribution):
    """X = location + scale * Z, with Z standard normal: F(x) = Φ((x - location) / scale).

    `fit` gives the sample's mean and its standard deviation with divisor n, which maximise the
    likelihood.
    """

    location: Floats
    scale: Floats

    @classmethod
    def fit(cls, samples: Floats) -> Self:
        require_variation(samples)
        return cls(np.nanmean(samples, axis=0), np.nanstd(samples, axis=0))

    @property
    def mean(self) -> Floats:
        return self.location

    def log_density(self, x: Floats) -> Floats:
        return standard_log_density((x - self.location) / self.scale) - np.log(self.scale)

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(ndtr((x - self.location) / self.scale))

    def quantile(self, probability: Floats) -> Floats:
        return self.at_score(ndtri(probability))

    def at_score(self, score: Floats) -> Floats:
        return self.location + self.scale * score

    def mirrored(self) -> Self:
        return type(self)(-self.location, self.scale)
