"""Das and Geng's simulation in plain NumPy and SciPy: the twin of the tuned code."""

import numpy as np
from scipy import stats

from cdsim.dasgeng.parameters import HAZARD_FLOOR
from cdsim.dasgeng.paths.hazard_model import MeanModel
from cdsim.dasgeng.search.exceedance import LEVELS, SIDES


def scipy_laws(marginals):
    """Each family as a scipy distribution, and its arguments for every issuer."""
    normal, student, skewed = marginals.laws.values()
    left, right = skewed.left_scale, skewed.right_scale
    return [
        (stats.norm, [normal.location, normal.scale]),
        (stats.t, [student.dof, student.location, student.scale]),
        (stats.laplace_asymmetric, [np.sqrt(left / right), skewed.location, np.sqrt(left * right)]),
    ]


def shocks_at(fit, rule, uniforms):
    """Centred shocks at (..., issuers)."""
    shocks, choice = np.empty_like(uniforms), fit.marginals.choice(rule)
    means = [law.mean for law in fit.marginals.laws.values()]
    for family, (law, arguments) in enumerate(scipy_laws(fit.marginals)):
        if (chosen := choice == family).any():
            quantiles = law.ppf(uniforms[..., chosen], *(each[chosen] for each in arguments))
            shocks[..., chosen] = quantiles - means[family][chosen]
    return shocks


def hazards_from(fit, start, class_means, shocks):
    """(steps + 1, ..., issuers) from (steps + 1, ..., classes) and (steps, ..., issuers)."""
    panel, process = fit.panel, fit.issuers
    means = class_means[..., np.searchsorted(panel.class_labels, panel.classes)]
    hazard = np.empty_like(means)
    hazard[0] = start
    for t, shock in enumerate(shocks):
        drift = process.kappa * (process.theta + process.gamma * means[t] - hazard[t]) * panel.step
        noise = process.sigma * shock * np.sqrt(hazard[t] * panel.step)
        hazard[t + 1] = np.maximum(hazard[t] + drift + noise, HAZARD_FLOOR)
    return hazard


def hazard_paths(fit, copulas, specification, start, steps, paths, rng):
    """(steps + 1, paths, issuers)."""
    seed = np.random.SeedSequence(rng.integers(2**63))
    means = MeanModel.of(fit, specification.mean_model, start).paths(seed, paths, steps).level
    uniforms = np.hstack(
        [group.copula(specification.copula).sample(rng, steps * paths) for group in copulas.groups]
    )
    shocks = shocks_at(fit, specification.marginals, uniforms).reshape(steps, paths, -1)
    return hazards_from(fit, start.hazard, means.transpose(1, 0, 2), shocks)


def default_times(hazard, step, thresholds):
    """When each of (paths, issuers) reaches its threshold; infinite after the last step."""
    times, left = np.full(thresholds.shape, np.inf), thresholds.copy()
    for t, rate in enumerate(hazard[:-1]):
        crossing = (left > 0) & (left <= rate * step)
        times[crossing] = t * step + left[crossing] / rate[crossing]
        left -= rate * step
    return times


def cells_of(driver):
    """Which dates are in each of the eight cells."""
    z = (driver - np.nanmean(driver)) / np.nanstd(driver, ddof=1)
    return [z < at if side == "lower" else z >= at for side, at in zip(SIDES, LEVELS, strict=True)]


def exceedance_curves(hazard, classes):
    """(classes, cells) of a panel with no gaps, by the mean of `corrcoef`."""
    changes, curves = np.diff(hazard, axis=0), []
    for label in np.unique(classes):
        series = changes[:, classes == label]
        curves.append([_mean_correlation(series[cell]) for cell in cells_of(series.mean(axis=1))])
    return np.array(curves)


def _mean_correlation(series):
    if len(series) < 4:
        return np.nan
    matrix = np.corrcoef(series[:, series.std(axis=0) > 0].T)
    return (matrix.sum() - len(matrix)) / (matrix.size - len(matrix))
