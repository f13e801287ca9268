"""Means over paths, and the standard error of any function of them.

Over n independent paths, the covariance of the means of x and y is estimated by

    Σ (x - mean x) (y - mean y) / (n (n - 1))

and a standard error is the root of a variance. Under importance sampling each term includes its
path's likelihood ratio. Source: Glasserman (2004), Monte Carlo Methods in Financial Engineering,
appendix A, and section 4.3.3 for the delta method.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from cdsim.arrays import Floats
from cdsim.compiled import vector_kernel
from cdsim.estimate import Estimate

_STEP_IN_STANDARD_ERRORS = 1e-2


def standard_error(total: Floats | float, total_of_squares: Floats | float, paths: int) -> Floats:
    """The standard error of a mean, from the sums of its terms and of their squares."""
    centred = np.maximum(total_of_squares - np.square(total) / paths, 0.0)
    return np.asarray(np.sqrt(_covariance_of_means(centred, paths)))


def _covariance_of_means(comoments: Floats, paths: int) -> Floats:
    return comoments / (paths * max(paths - 1, 1))


@dataclass(frozen=True, eq=False)
class Moments:
    """The means of a few quantities over paths, and the sums of their centred products.

    `mean` is (quantities,) and `comoments` (quantities, quantities).
    `hits` counts the paths on which the first quantity is not zero.
    """

    paths: int
    hits: int
    mean: Floats
    comoments: Floats

    @classmethod
    def of(cls, values: Floats, weight: Floats | None = None) -> Self:
        """From (quantities, paths), with each path's likelihood ratio if there is one."""
        weighted = values if weight is None else values * weight
        return cls(values.shape[1], *_moments(np.ascontiguousarray(weighted)))

    def __add__(self, other: Self) -> Self:
        """The moments of both sets of paths, by the pairwise update of Chan, Golub and LeVeque."""
        paths = self.paths + other.paths
        gap = other.mean - self.mean
        between = np.outer(gap, gap) * (self.paths * other.paths / paths)
        return type(self)(
            paths,
            self.hits + other.hits,
            self.mean + gap * (other.paths / paths),
            self.comoments + other.comoments + between,
        )

    def estimates(self, figures: Callable[[Floats], Mapping[str, float]]) -> dict[str, Estimate]:
        """`figures(mean)`, with errors by the delta method: variance = g' C g for gradient g."""
        values = figures(self.mean)
        if self.paths < 2:
            return {key: Estimate(value, np.nan) for key, value in values.items()}
        covariance = _covariance_of_means(self.comoments, self.paths)
        steps = _STEP_IN_STANDARD_ERRORS * np.sqrt(np.diag(covariance))
        gradient = np.zeros((len(values), len(steps)))
        for index in np.flatnonzero(steps):
            move = np.where(np.arange(len(steps)) == index, steps, 0.0)
            above, below = figures(self.mean + move), figures(self.mean - move)
            gradient[:, index] = [above[key] - below[key] for key in values]
            gradient[:, index] /= 2 * steps[index]
        variances = np.maximum(np.sum(gradient @ covariance * gradient, axis=1), 0.0)
        return {
            key: Estimate(value, float(np.sqrt(variance)))
            for (key, value), variance in zip(values.items(), variances, strict=True)
        }


@vector_kernel
def _moments(values: Floats) -> tuple[int, Floats, Floats]:
    quantities, paths = values.shape
    hits, mean, comoments = 0, np.empty(quantities), np.empty((quantities, quantities))
    for path in range(paths):
        hits += values[0, path] != 0.0
    for first in range(quantities):
        total = 0.0
        for path in range(paths):
            total += values[first, path]
        mean[first] = total / paths
        for second in range(first + 1):
            total, one, other = 0.0, mean[first], mean[second]
            for path in range(paths):
                total += (values[first, path] - one) * (values[second, path] - other)
            comoments[first, second] = comoments[second, first] = total
    return hits, mean, comoments
