"""The skewed double exponential, or asymmetric Laplace, distribution."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cdsim.arrays import Floats, read_only_arrays
from cdsim.distributions.base import Distribution
from cdsim.distributions.samples import require_variation


@dataclass(frozen=True, eq=False)
@read_only_arrays
class SkewedDoubleExponential(Distribution):
    """X = location + right_scale * E1 - left_scale * E2, for independent unit exponentials.

    With d = x - location, a = left_scale and b = right_scale,

        F(x) = a / (a + b) · exp(d / a)          for d <= 0,
        F(x) = 1 - b / (a + b) · exp(-d / b)     for d > 0.

    In the appendix of Das and Geng (2003), X is normal with mean mu + gamma V and variance V, and V
    is exponential with mean V0. That is this distribution with mu = location, V0 = 2ab and gamma V0
    = b - a.
    """

    location: Floats
    left_scale: Floats
    right_scale: Floats

    @classmethod
    def fit(cls, samples: Floats) -> Self:
        """Exact maximum likelihood, with at least one value on each side of the location.

        With A and B the mean excess above and shortfall below a location, the best scales are
        A + sqrt(AB) and B + sqrt(AB), and the likelihood falls as sqrt(A) + sqrt(B) rises. That
        sum is concave between neighbouring values, so the best location is one of the values.
        """
        require_variation(samples)
        ordered = np.sort(samples, axis=0)
        count = np.isfinite(ordered).sum(axis=0)
        gaps = np.nan_to_num(np.diff(ordered, axis=0))
        share_below = np.arange(1, len(ordered))[:, None] / count
        # Row i is for the location ordered[i + 1].
        below = np.cumsum(gaps * share_below, axis=0)[:-1]
        above = np.cumsum((gaps * (1 - share_below))[::-1], axis=0)[::-1][1:]
        cost = np.where((below > 0) & (above > 0), np.sqrt(below) + np.sqrt(above), np.inf)
        best = cost.argmin(axis=0), np.arange(samples.shape[1])
        shared = np.sqrt(below[best] * above[best])
        return cls(ordered[1:][best], below[best] + shared, above[best] + shared)

    @property
    def mean(self) -> Floats:
        return self.location + self.right_scale - self.left_scale

    def log_density(self, x: Floats) -> Floats:
        offset = x - self.location
        decay = np.maximum(offset / self.right_scale, -offset / self.left_scale)
        return np.asarray(-decay - np.log(self.left_scale + self.right_scale))

    def cdf(self, x: Floats) -> Floats:
        offset, left = x - self.location, self._left_mass
        lower = left * np.exp(np.minimum(offset, 0) / self.left_scale)
        return np.asarray(lower - (1 - left) * np.expm1(-np.maximum(offset, 0) / self.right_scale))

    def quantile(self, probability: Floats) -> Floats:
        left = self._left_mass
        with np.errstate(divide="ignore"):
            lower = self.left_scale * np.log(probability / left)
            upper = self.right_scale * np.log((1 - left) / (1 - probability))
        return self.location + np.where(probability <= left, lower, upper)

    def mirrored(self) -> Self:
        return type(self)(-self.location, self.right_scale, self.left_scale)

    @property
    def _left_mass(self) -> Floats:
        return self.left_scale / (self.left_scale + self.right_scale)
