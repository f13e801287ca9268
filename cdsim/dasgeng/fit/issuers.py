"""Each issuer's regression on its class mean (Das and Geng, equation 15).

    dh / sqrt(h dt) = kappa (theta + gamma m - h) dt / sqrt(h dt) + sigma e

The hazard h and the class mean m are (dates, issuers), with NaN at gaps.
"""

from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Bools, Floats, read_only_arrays
from cdsim.dasgeng.fit.class_means import FASTEST_REVERSION
from cdsim.dasgeng.parameters import IssuerProcess

_COEFFICIENTS = 3
# The least eigenvalue of the regressors' cosines at which they count as distinct.
_COLLINEAR = 1e-10


@dataclass(frozen=True, eq=False)
@read_only_arrays
class IssuerFit:
    """`faults` says why each issuer's free regression was replaced, and is empty where it was not.

    `residuals` is (steps, issuers): the shocks e, NaN at gaps.
    """

    process: IssuerProcess
    faults: tuple[str, ...]
    residuals: Floats


@dataclass(frozen=True, eq=False)
class _Regression:
    """(steps, issuers) arrays at the start of each step, 0 at gaps; `weight` is sqrt(dt / h)."""

    known: Bools
    hazard: Floats
    class_mean: Floats
    weight: Floats
    response: Floats

    def average(self, values: Floats) -> Floats:
        return np.asarray(values.sum(axis=0) / self.known.sum(axis=0))

    def pull(self, theta: Floats, gamma: Floats) -> Floats:
        return (theta + gamma * self.class_mean - self.hazard) * self.weight


def fit_issuers(hazard: Floats, class_mean: Floats, step: float) -> IssuerFit:
    """Least squares for each issuer, with sigma from n - 3 degrees of freedom.

    An issuer that would not revert to a positive level is refitted under a constraint.
    """
    regression = _regression(hazard, class_mean, step)
    free = _least_squares(regression)
    faults = _faults(regression, free, step)
    unfit = np.array([bool(fault) for fault in faults])
    kappa, theta, gamma = np.where(unfit, _constrained(regression, step), free)
    errors = regression.response - kappa * regression.pull(theta, gamma)
    sigma = np.sqrt((errors**2).sum(axis=0) / (regression.known.sum(axis=0) - _COEFFICIENTS))
    residuals = np.where(regression.known, errors / np.where(sigma > 0, sigma, np.nan), np.nan)
    return IssuerFit(IssuerProcess(kappa, theta, gamma, sigma), faults, residuals)


def _regression(hazard: Floats, class_mean: Floats, step: float) -> _Regression:
    change = np.diff(hazard, axis=0)
    known = np.isfinite(change)
    weight = np.sqrt(step / hazard[:-1])
    columns = hazard[:-1], class_mean[:-1], weight, change * weight / step
    return _Regression(known, *(np.where(known, column, 0.0) for column in columns))


def _least_squares(regression: _Regression) -> Floats:
    """Kappa, theta and gamma, (3, issuers); NaN where the regressors are collinear."""
    weight = regression.weight
    design = np.array([weight, regression.class_mean * weight, -regression.hazard * weight])
    products = np.einsum("atj,btj->jab", design, design)
    norms = np.sqrt(products.diagonal(axis1=1, axis2=2))
    cosines = products / (norms[:, :, None] * norms[:, None, :])
    collinear = np.linalg.eigvalsh(cosines)[:, 0] < _COLLINEAR
    cosines[collinear] = np.eye(_COEFFICIENTS)
    moments = np.einsum("atj,tj->ja", design, regression.response) / norms
    constant, loading, kappa = (np.linalg.solve(cosines, moments[..., None])[..., 0] / norms).T
    divisor = np.where(kappa == 0, np.nan, kappa)
    return np.where(collinear, np.nan, [kappa, constant / divisor, loading / divisor])


def _faults(regression: _Regression, free: Floats, step: float) -> tuple[str, ...]:
    kappa, theta, gamma = free
    level = theta + gamma * regression.average(regression.class_mean)
    return tuple(_fault(*pair, step) for pair in zip(kappa, level, strict=True))


def _fault(kappa: float, level: float, step: float) -> str:
    if np.isnan(kappa):
        return "its hazard cannot be told from its class mean"
    if kappa <= 0:
        return f"it does not revert to a mean (kappa {kappa:.3g})"
    if kappa * step > FASTEST_REVERSION:
        return f"it swings past its mean at each step (kappa {kappa:.3g})"
    if level <= 0:
        return f"it reverts to a level that is not positive ({level:.3g})"
    return ""


def _constrained(regression: _Regression, step: float) -> Floats:
    """Kappa, theta and gamma, (3, issuers), with the long-run level at the issuer's sample mean.

    The level is proportional to the class mean, so it is never negative. Kappa is least squares,
    between one reversion in the issuer's history, the slowest that it could show, and one a step.
    """
    gamma = regression.average(regression.hazard) / regression.average(regression.class_mean)
    theta = np.zeros_like(gamma)
    pull = regression.pull(theta, gamma)
    information = (pull**2).sum(axis=0)
    # An issuer that is a multiple of its class mean has no gap to close, and follows at once.
    tracks = information <= _COLLINEAR * ((regression.hazard * regression.weight) ** 2).sum(axis=0)
    kappa = (pull * regression.response).sum(axis=0) / np.where(tracks, np.inf, information)
    slowest = 1 / (regression.known.sum(axis=0) * step)
    return np.array([np.where(tracks, 1 / step, np.clip(kappa, slowest, 1 / step)), theta, gamma])
