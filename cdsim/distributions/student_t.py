"""Student's t distribution, with a location and a scale."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import digamma, polygamma

from cdsim.arrays import Bools, Floats, read_only_arrays
from cdsim.distributions.base import Distribution
from cdsim.distributions.samples import column_median, require_variation, typical_deviation
from cdsim.numerics import student_t

MIN_DOF = 2.1
"""Keeps the variance finite."""
MAX_DOF = 200.0
"""No sample of ours tells this from a normal distribution."""

# In typical deviations. Where most values tie, the likelihood grows without end as scale shrinks.
_MIN_SCALE = 0.1
_TOLERANCE = 1e-9
_MAX_ITERATIONS = 500


@dataclass(frozen=True, eq=False)
@read_only_arrays
class StudentT(Distribution):
    """X = location + scale * T, where T has `dof` degrees of freedom.

    With z = (x - location) / scale the density is

        f(x) = (1 + z²/dof)^(-(dof + 1)/2) / (scale sqrt(dof) B(dof/2, 1/2)).

    `scale` is not the standard deviation, which is scale sqrt(dof / (dof - 2)). `fit` follows the
    ECME algorithm of Liu and Rubin (1995).
    """

    location: Floats
    scale: Floats
    dof: Floats

    @classmethod
    def fit(cls, samples: Floats) -> Self:
        """Maximum likelihood with dof in [MIN_DOF, MAX_DOF]; the data's units do not matter."""
        require_variation(samples)
        centre = column_median(samples)
        unit = typical_deviation(samples - centre)
        location, scale, dof = _fit_standardised(
            np.ascontiguousarray(((samples - centre) / unit).T)
        )
        return cls(centre + unit * location, unit * scale, dof)

    @property
    def at_bound(self) -> Bools:
        """Whether dof is at either end of the range that `fit` searches."""
        return (self.dof <= MIN_DOF) | (self.dof >= MAX_DOF)

    @property
    def mean(self) -> Floats:
        return self.location

    def log_density(self, x: Floats) -> Floats:
        return student_t.log_density(self.dof, (x - self.location) / self.scale) - np.log(
            self.scale
        )

    def cdf(self, x: Floats) -> Floats:
        return student_t.cdf(self.dof, (x - self.location) / self.scale)

    def quantile(self, probability: Floats) -> Floats:
        return self.location + self.scale * student_t.quantile(self.dof, probability)

    def at_score(self, score: Floats) -> Floats:
        return self.location + self.scale * student_t.at_score(self.dof, score)

    def mirrored(self) -> Self:
        return type(self)(-self.location, self.scale, self.dof)


def _fit_standardised(rows: Floats) -> Floats:
    """Location, scale and dof, (3, series), for the rows of (series, dates).

    Alternates a weighted mean and variance with a Newton step in dof (Liu and Rubin's ECME
    scheme). A series leaves the iteration once it has converged.
    """
    present, values = np.isfinite(rows).astype(float), np.nan_to_num(rows)
    estimate = np.tile([[0.0], [1.3], [5.0]], len(rows))
    active = np.arange(len(rows))
    for _ in range(_MAX_ITERATIONS):
        old = estimate[:, active]
        new = estimate[:, active] = _improve(values, present, *old)
        moving = np.abs([new[0] - old[0], new[1] - old[1], 1 / new[2] - 1 / old[2]]) > _TOLERANCE
        if not (unsettled := moving.any(axis=0)).all():
            active, values, present = active[unsettled], values[unsettled], present[unsettled]
        if not active.size:
            break
    return estimate


def _improve(
    values: Floats, present: Floats, location: Floats, scale: Floats, dof: Floats
) -> Floats:
    weights = present / (dof[:, None] + ((values - location[:, None]) / scale[:, None]) ** 2)
    total = weights.sum(axis=1)
    location = np.vecdot(weights, values) / total
    squares = (values - location[:, None]) ** 2 * present
    scale = np.maximum(np.sqrt(np.vecdot(weights, squares) / total), _MIN_SCALE)
    dof = _newton_step(squares / (dof * scale**2)[:, None], present.sum(axis=1), dof)
    return np.array([location, scale, dof])


def _newton_step(ratio: Floats, count: Floats, dof: Floats) -> Floats:
    """A step in 1/dof, in which the likelihood is nearly quadratic. `ratio` is z^2/dof."""
    share = ratio / (1 + ratio)
    first, second = share.sum(axis=1) / count, np.vecdot(share, share) / count
    mean_log = np.log1p(ratio).sum(axis=1) / count
    slope = digamma((dof + 1) / 2) - digamma(dof / 2) - mean_log + ((dof + 1) * first - 1) / dof
    curvature = (polygamma(1, (dof + 1) / 2) - polygamma(1, dof / 2)) / 2
    curvature += (1 - 2 * first + (dof + 1) * second) / dof**2
    step = slope / -np.maximum(np.abs(dof**2 * curvature + 2 * dof * slope), 1e-12)
    inverse = np.maximum(1 / dof + np.clip(step, -0.1, 0.1), 0.5 / MAX_DOF)
    return np.asarray(np.clip(1 / inverse, MIN_DOF, MAX_DOF))
