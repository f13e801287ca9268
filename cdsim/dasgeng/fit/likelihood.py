"""Maximum likelihood within bounds, with standard errors from the curvature."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize

from cdsim.arrays import Bools, Floats

LogLikelihood = Callable[[Floats], tuple[float, Floats]]
"""From a point, whose coordinates are all of order one, to the value and its gradient."""

_DIFFERENCE = 1e-5


@dataclass(frozen=True, eq=False)
class Maximum:
    """The best point found. `covariance` is zero for the coordinates that are `at_bound`."""

    point: Floats
    log_likelihood: float
    at_bound: Bools
    covariance: Floats

    def t_statistics(self, parameters: Callable[[Floats], Floats]) -> Floats:
        """Estimate over standard error for functions of the point, by the delta method."""
        slopes = _jacobian(parameters, self.point, ~self.at_bound)
        variance = np.vecdot(slopes @ self.covariance, slopes)
        return parameters(self.point) / np.sqrt(np.where(variance > 0, variance, np.nan))


def maximise(function: LogLikelihood, starts: Iterable[Floats], bounds: Floats) -> Maximum:
    """The highest of the local maxima reached from `starts`; `bounds` is (coordinates, 2)."""

    def cost(point: Floats) -> tuple[float, Floats]:
        value, gradient = function(point)
        return -value, -gradient

    climbs = (
        minimize(
            cost,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(bounds[:, 0], bounds[:, 1]),
            options={"ftol": 1e-13, "gtol": 1e-6, "maxcor": 20, "maxiter": 500},
        )
        for start in starts
    )
    best = min(climbs, key=lambda climb: climb.fun)
    at_bound = np.asarray(np.isclose(best.x[:, None], bounds, rtol=1e-9, atol=1e-12).any(axis=1))
    return Maximum(best.x, -best.fun, at_bound, _covariance(function, best.x, ~at_bound))


def _covariance(function: LogLikelihood, point: Floats, free: Bools) -> Floats:
    """The inverse of the observed information; NaN where the maximum is flat."""
    block = np.ix_(free, free)
    curvature = _jacobian(lambda moved: function(moved)[1], point, free)[block]
    information = -(curvature + curvature.T) / 2
    covariance = np.zeros((len(point), len(point)))
    definite = (np.linalg.eigvalsh(information) > 1e-9).all()
    covariance[block] = np.linalg.inv(information) if definite else np.nan
    return covariance


def _jacobian(function: Callable[[Floats], Floats], point: Floats, free: Bools) -> Floats:
    shifts = np.diag(_DIFFERENCE * free)
    rises = [function(point + shift) - function(point - shift) for shift in shifts]
    return np.column_stack(rises) / (2 * _DIFFERENCE)
