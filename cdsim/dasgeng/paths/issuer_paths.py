"""The Euler step of an issuer's hazard h, given its class mean m (Das and Geng, equation 15).

    h' = max(keep * h + base + pull * m + shock * sqrt(h), floor)

Here keep = 1 - kappa dt, base = kappa theta dt, pull = kappa gamma dt and shock = sigma e sqrt(dt).
Hazards are fractions a year, and dt is in years. The kernels work in single precision.
"""

from typing import Any

import numpy as np

from cdsim.arrays import Floats, Singles
from cdsim.compiled import inlined, kernel
from cdsim.dasgeng.marginals import FAMILIES
from cdsim.dasgeng.parameters import HAZARD_FLOOR, IssuerProcess, PanelFit
from cdsim.dasgeng.paths.book import PanelObligors
from cdsim.dasgeng.paths.shock_scores import SCORE_REACH
from cdsim.distributions.base import Distribution
from cdsim.distributions.student_t import StudentT
from cdsim.market.history.placement import PROXY
from cdsim.numerics.interpolation import knots, linear_table

FLOOR = np.float32(HAZARD_FLOOR)


def step_coefficients(fit: PanelFit, roster: PanelObligors) -> Singles:
    """The rows keep = 1 - kappa dt, base = kappa theta dt and pull = kappa gamma dt: (3, obligors).

    A proxy has its class's median kappa and gamma, and the theta that gives it the median long-run
    level, theta + gamma m at the sample mean of m.
    """
    process, step = fit.issuers, fit.panel.step
    kappa, theta, gamma = map(roster.values, (process.kappa, process.theta, process.gamma))
    class_level = np.nanmean(fit.class_means.level, axis=0)
    levels = process.theta + process.gamma * class_level[PanelObligors.everyone(fit.panel).position]
    typical_theta = roster.values(levels) - gamma * class_level[roster.position]
    theta = np.where(roster.column == PROXY, typical_theta, theta)
    return _coefficients(kappa, theta, gamma, step).astype(np.float32)


def _coefficients(kappa: Floats, theta: Floats, gamma: Floats, step: float) -> Floats:
    return np.array([1 - kappa * step, kappa * theta * step, kappa * gamma * step])


def shock_table(fit: PanelFit, rule: str, roster: PanelObligors) -> Singles:
    """Each obligor's shock as a function of its normal score z, tabulated: (obligors, knots).

        shock(z) = sigma sqrt(dt) (Q(Phi(z)) - mean)

    Q is the quantile function of the family that `rule` picks for the issuer, and `mean` is its
    mean. A proxy has its class's median sigma, and the mean of its members' quantile functions.
    """
    score, choice = knots(SCORE_REACH), fit.marginals.choice(rule)
    quantiles = np.empty((len(choice), len(score)))
    for family in np.unique(choice):
        wanted = (choice == family) & roster.sources
        fitted = fit.marginals.laws[FAMILIES[family]].select(wanted)
        quantiles[wanted] = (_at_knots(fitted, score) - fitted.mean).T
    scale = roster.values(fit.issuers.sigma) * np.sqrt(fit.panel.step)
    return linear_table(roster.values(quantiles, np.mean) * scale[:, None])


def _at_knots(fitted: Distribution, score: Floats) -> Floats:
    """Quantiles at scores that mirror about 0: (scores, issuers)."""
    if not isinstance(fitted, StudentT):
        return fitted.at_score(score[:, None])
    # Its quantiles are slow to find, and half of them mirror the rest.
    lower = fitted.at_score(score[: len(score) // 2 + 1, None])
    return np.vstack([lower, 2 * fitted.mean - lower[-2::-1]])


def _euler(hazard: Any, keep: Any, base: Any, pull: Any, mean: Any, shock: Any) -> Any:
    """The step before its floor: of arrays as it stands, and of numbers once compiled."""
    return keep * hazard + base + pull * mean + shock * np.sqrt(hazard)


_compiled_euler = inlined(_euler)


def step_hazards(
    process: IssuerProcess, hazard: Floats, mean: Floats, residuals: Floats, step: float
) -> Floats:
    """One step of `step` years in double precision, from h, m and e of shape (..., issuers)."""
    keep, base, pull = _coefficients(process.kappa, process.theta, process.gamma, step)
    moved = _euler(hazard, keep, base, pull, mean, process.sigma * residuals * np.sqrt(step))
    return np.asarray(np.maximum(moved, HAZARD_FLOOR))


@inlined
def next_hazard(
    hazard: np.float32,
    keep: np.float32,
    base: np.float32,
    pull: np.float32,
    mean: np.float32,
    shock: np.float32,
) -> np.float32:
    """One step of one issuer."""
    moved: np.float32 = _compiled_euler(hazard, keep, base, pull, mean, shock)
    return moved if moved > FLOOR else FLOOR


@kernel
def fill_paths(coefficients: Singles, means: Singles, shocks: Singles, hazard: Singles) -> None:
    """Complete one class's (steps + 1, names), whose first row is the start.

    `means` is (steps + 1,) and `shocks` is (steps, names).
    """
    keep, base, pull = coefficients[0], coefficients[1], coefficients[2]
    # Kept apart from `hazard`: a loop that reads and writes one array's rows cannot use vectors.
    now = hazard[0].copy()
    for t in range(len(shocks)):
        mean = means[t]
        for j in range(len(now)):
            now[j] = next_hazard(now[j], keep[j], base[j], pull[j], mean, shocks[t, j])
            hazard[t + 1, j] = now[j]
