"""Fitting the log-factor model by least squares, with shrinkage. It is linear in the quotes.

Slopes, speeds and volatilities are measured on changes over a month, or over one step if that is
longer. Daily and weekly changes are serially correlated, by stale quotes and by noise, so they
would misstate how far hazards move in a year.
"""

import numpy as np

from cdsim.arrays import Floats
from cdsim.errors import InputError
from cdsim.logfactor.parameters import NEGLIGIBLE, CommonFactor, LogFactorFit, OwnParts
from cdsim.market.history.panel import Panel
from cdsim.numerics.missing import mean_of_defined

_PRIOR_SPEED, _PRIOR_SPEED_ERROR, _LEAST_SPEED = 0.25, 0.25, 0.024  # a year
# Least squares overstates the speed of a slow process by about this much over its observations.
_FACTOR_BIAS, _OWN_BIAS = 4.0, 3.5
_LOADING_SHRINKAGE, _VOLATILITY_SHRINKAGE = 0.5, 0.3
_MONTH, _OWN_MEAN_HALF_LIFE = 1 / 12, 3.0  # years
_FEWEST_CHANGES = 6


def fit_log_factor(panel: Panel) -> LogFactorFit:
    """The model as of the panel's last date.

    F is the cumulated mean change in log hazard of the issuers quoted at both ends of each step.
    An issuer's loading is the slope of its changes on those of F, shrunk halfway to 1.
    """
    logs = np.log(panel.hazard)
    counts = np.isfinite(np.diff(logs, axis=0)).sum(axis=0)
    if counts.max(initial=0) < _FEWEST_CHANGES:
        raise InputError(
            f"The log-factor model needs an issuer with {_FEWEST_CHANGES} changes between "
            f"neighbouring dates, and the most is {counts.max(initial=0)}. Give a longer history."
        )
    lag = _lag(logs, panel.step)
    level = _factor_level(logs)
    observed = np.isfinite(logs).any(axis=1)
    factor = _fit_factor(level, np.where(observed, level, np.nan), lag, panel.step)
    loading = _loadings(logs[lag:] - logs[:-lag], level[lag:] - level[:-lag])
    logs -= np.outer(level, loading)
    return LogFactorFit(panel, factor, _fit_own_parts(logs, loading, lag, panel.step))


def _lag(logs: Floats, step: float) -> int:
    """The steps in a month, or fewer if a typical issuer has not twelve such spans."""
    quoted = np.isfinite(logs)
    lag = max(min(round(_MONTH / step), int(np.median(quoted.sum(axis=0))) // 12), 1)
    return lag if (quoted[lag:] & quoted[:-lag]).sum(axis=0).max() > 2 * lag else 1


def _factor_level(logs: Floats) -> Floats:
    """F, from 0. After a gap in all quotes, it moves as the issuers have since their last ones."""
    level, last_gap = np.zeros(len(logs)), logs[0].copy()
    changes = mean_of_defined(np.diff(logs, axis=0), axis=1)
    for date, change in enumerate(changes, start=1):
        if np.isnan(change):
            change = mean_of_defined(logs[date] - last_gap, axis=0) - level[date - 1]
        level[date] = level[date - 1] + np.nan_to_num(change)
        np.copyto(last_gap, logs[date] - level[date], where=np.isfinite(logs[date]))
    return level


def _loadings(changes: Floats, common: Floats) -> Floats:
    driver = common[:, None] + 0 * changes
    driver -= mean_of_defined(driver, axis=0)
    variance = mean_of_defined(driver**2, axis=0)
    covariance = mean_of_defined(driver * changes, axis=0)
    slope = np.divide(covariance, variance, out=np.ones(len(variance)), where=variance > 1e-18)
    return np.asarray(slope + _LOADING_SHRINKAGE * (1 - slope))


def _fit_factor(level: Floats, observed: Floats, lag: int, step: float) -> CommonFactor:
    """The speed, less its bias, is averaged with a prior one in proportion to their precisions.

    The error of the mean is sigma / (a sqrt(n)), and at most the standard deviation of F.
    """
    mean, count = float(np.nanmean(observed)), np.isfinite(observed).sum()
    deviation = observed[:, None] - mean
    estimate, variance = _reversion(deviation, lag)
    estimate -= _FACTOR_BIAS * lag / count
    prior, prior_variance = _PRIOR_SPEED * lag * step, (_PRIOR_SPEED_ERROR * lag * step) ** 2
    weight = prior_variance / (prior_variance + variance)
    speed = _speed_a_step(prior + weight * (estimate - prior), lag, step)
    volatility = float(_volatilities(deviation, speed, lag)[0])
    error = min(volatility / (speed * np.sqrt(count)), np.nanstd(observed))
    return CommonFactor(level, speed, mean, float(error), volatility)


def _fit_own_parts(own: Floats, loading: Floats, lag: int, step: float) -> OwnParts:
    """One speed for all, less its bias. Log volatilities are shrunk towards their mean."""
    mean, count = mean_of_defined(own, axis=0), np.isfinite(own).sum(axis=0).mean()
    deviation = own - mean
    speed = _speed_a_step(_reversion(deviation, lag)[0] - _OWN_BIAS * lag / count, lag, step)
    measured = _volatilities(deviation, speed, lag)
    mean = _recent_mean(own, step)
    if not (moves := measured > NEGLIGIBLE).any():
        return OwnParts(loading, mean, np.zeros(len(mean)), speed)
    typical = np.exp(np.log(measured[moves]).mean())
    ratio = np.where(moves, measured / typical, 1.0)
    return OwnParts(loading, mean, typical * ratio ** (1 - _VOLATILITY_SHRINKAGE), speed)


def _recent_mean(own: Floats, step: float) -> Floats:
    """An issuer's standing changes over the years, so its older quotes weigh less in its mu."""
    weight = 0.5 ** (np.arange(len(own))[::-1] * step / _OWN_MEAN_HALF_LIFE)
    return np.asarray(weight @ np.nan_to_num(own) / (weight @ np.isfinite(own)))


def _reversion(deviation: Floats, lag: int) -> tuple[float, float]:
    """The share of a deviation that goes in `lag` steps, pooled over columns, and its variance."""
    change = deviation[lag:] - deviation[:-lag]
    known = np.isfinite(change)
    before, change = deviation[:-lag][known], change[known]
    if (squares := np.square(before).sum()) < NEGLIGIBLE**2 * len(before):
        return 0.0, np.inf
    share = -(before * change).sum() / squares
    # Changes that overlap hold one independent observation in each `lag`.
    return float(share), float(np.var(change + share * before) * lag / squares)


def _speed_a_step(share: float, lag: int, step: float) -> float:
    return float(1 - (1 - np.clip(share, _LEAST_SPEED * lag * step, 1.0)) ** (1 / lag))


def _volatilities(deviation: Floats, speed: float, lag: int) -> Floats:
    """For each column, that of one step's shock which gives the variance seen over `lag` steps."""
    keep = (1 - speed) ** np.arange(lag + 1)
    shocks = deviation[lag:] - keep[-1] * deviation[:-lag]
    shocks -= mean_of_defined(shocks, axis=0)
    freedom = np.isfinite(shocks).sum(axis=0) - lag
    variance = np.nansum(shocks**2, axis=0) / np.where(freedom >= lag, freedom, np.nan)
    return np.asarray(np.sqrt(variance / np.square(keep[:-1]).sum()))
