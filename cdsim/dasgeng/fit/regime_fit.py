"""Each class mean, given the regimes of the mean over all issuers (Das and Geng, equation 14)."""

from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Floats
from cdsim.dasgeng.fit.class_means import FEWEST_STEPS, Steps, known_steps, residual_correlation
from cdsim.dasgeng.fit.regime_chain import filter_steps
from cdsim.dasgeng.parameters import (
    Evidence,
    MeanSeries,
    RegimeChainFit,
    RegimeFit,
    RegimeProcess,
)

PARAMETERS = ("kappa", "theta", "sigma")


@dataclass(frozen=True, eq=False)
class _ClassFit:
    """`estimates` and `t_statistics` are (parameters, regimes); `scores` is (regimes, steps)."""

    estimates: Floats
    t_statistics: Floats
    scores: Floats
    log_likelihood: float
    remark: str


def fit_regimes(series: MeanSeries, chain: RegimeChainFit) -> RegimeFit:
    """Each class's `RegimeProcess`, by weighted least squares in each regime.

    dm / sqrt(m dt) is regressed on sqrt(dt / m) and -sqrt(m dt), whose coefficients are kappa theta
    and kappa. A step's weight is its smoothed probability of being in the regime. If a class would
    not revert to levels that it has seen, low below high, its thetas are fixed at its mean levels
    instead.

    A class's log-likelihood is that of its own changes with the regime hidden, so that it compares
    with the jump model's.
    """
    weights = np.array([1 - chain.smoothed, chain.smoothed])
    fits = [_fit_class(steps, weights, chain.process.stay) for steps in known_steps(series)]
    kappa, theta, sigma = np.stack([fit.estimates for fit in fits], axis=-1)
    scores = np.array([fit.scores.ravel() for fit in fits])
    correlation = residual_correlation(scores, weights.ravel())
    evidence = Evidence(
        dict(zip(PARAMETERS, np.stack([fit.t_statistics for fit in fits], axis=-1), strict=True)),
        np.array([fit.log_likelihood for fit in fits]),
        tuple(fit.remark for fit in fits),
    )
    process = RegimeProcess(kappa, theta, sigma, chain.process.stay, correlation)
    return RegimeFit(process, evidence, chain)


def _fit_class(steps: Steps, all_weights: Floats, stay: Floats) -> _ClassFit:
    weights = all_weights[:, steps.known]
    # A regime that is seldom seen borrows from the whole sample, or it would fit without error.
    weights += np.maximum(FEWEST_STEPS - weights.sum(axis=1, keepdims=True), 0) / len(steps.level)
    results = np.stack([_free_level(steps, row) for row in weights], axis=-1)
    remark = ""
    if not _reverts_within_range(steps, *results[0, :2]):
        levels = np.average(np.tile(steps.level, (2, 1)), axis=1, weights=weights)
        remark = "theta is fixed at the mean level in each regime"
        if levels[0] > levels[1]:
            levels[:] = steps.level.mean()
            remark = "theta is fixed at one mean level, since the high regime's is the lower"
        fits = [_fixed_level(steps, *pair) for pair in zip(weights, levels, strict=True)]
        results = np.stack(fits, axis=-1)
    estimates, errors = results
    kappa, theta, sigma = estimates[..., None]
    scores = steps.spread_out((steps.response - kappa * steps.pull(theta)) / sigma)
    log_likelihood = filter_steps(steps, kappa, theta, sigma, stay).log_likelihood
    return _ClassFit(
        estimates, estimates / errors, scores, log_likelihood + steps.log_jacobian, remark
    )


def _reverts_within_range(steps: Steps, kappa: Floats, theta: Floats) -> bool:
    """Whether both regimes revert, in the right order, to levels that the series has seen."""
    slowest, fastest = steps.kappa_bounds
    reverts = slowest <= kappa.min() and kappa.max() <= fastest
    return bool(reverts and steps.level.min() <= theta[0] <= theta[1] <= steps.level.max())


def _free_level(steps: Steps, weights: Floats) -> Floats:
    """Estimates and standard errors, (2, parameters), of one regime."""
    # Levels in units of their mean keep the two regressors of one size.
    unit = steps.level.mean()
    design = steps.design * [unit, 1]
    inverse = np.linalg.pinv(design.T * weights @ design)
    pull, kappa = coefficients = inverse @ (design.T @ (weights * steps.response))
    sigma, sigma_error = _noise(steps.response - design @ coefficients, weights)
    slopes = unit * np.array([1 / kappa, -pull / kappa**2])
    errors = sigma * np.sqrt([inverse[1, 1], slopes @ inverse @ slopes])
    return np.array([[kappa, unit * pull / kappa, sigma], [*errors, sigma_error]])


def _fixed_level(steps: Steps, weights: Floats, theta: float) -> Floats:
    """As `_free_level`, with theta given and kappa within its bounds."""
    pull = steps.pull(theta)
    information = weights @ pull**2
    free_kappa = (weights * pull) @ steps.response / information
    kappa = np.clip(free_kappa, *steps.kappa_bounds)
    sigma, sigma_error = _noise(steps.response - kappa * pull, weights)
    kappa_error = sigma / np.sqrt(information) if kappa == free_kappa else np.nan
    return np.array([[kappa, theta, sigma], [kappa_error, np.nan, sigma_error]])


def _noise(residuals: Floats, weights: Floats) -> tuple[float, float]:
    sigma = float(np.sqrt(np.average(residuals**2, weights=weights)))
    return sigma, sigma / float(np.sqrt(2 * weights.sum()))
