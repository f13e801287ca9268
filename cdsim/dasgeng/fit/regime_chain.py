"""The regimes of the mean over all issuers (Das and Geng, equation 13)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from cdsim.arrays import Floats
from cdsim.dasgeng.fit.class_means import FEWEST_STEPS, Steps, known_steps
from cdsim.dasgeng.fit.hamilton import RegimeInference, infer_regimes
from cdsim.dasgeng.fit.likelihood import Maximum, maximise
from cdsim.dasgeng.parameters import (
    REGIMES,
    Evidence,
    MeanSeries,
    RegimeChainFit,
    RegimeProcess,
    stationary_distribution,
)
from cdsim.distributions.normal import standard_log_density
from cdsim.errors import InputError

# In units of the noise. With no lower bound, the likelihood is infinite at any one observation.
_SIGMA_BOUNDS = (0.05, 200.0)
# A state that seldom outlasts a step is a jump, not a regime, and would only soak up outliers.
_STAY_BOUNDS = (0.5, 0.9999)
# In log-likelihood. Fewer than one in twenty series with one regime gain this much from a second.
_SPURIOUS_GAIN = 5.0


def fit_regime_chain(overall: MeanSeries, threshold: float | None = None) -> RegimeChainFit:
    """Fit a two-state Markov chain r to one series of mean hazards m.

        dm / sqrt(m dt) = kappa[r] (theta[r] - m) dt / sqrt(m dt) + sigma[r] Z

    Each theta is fixed at the mean level on its side of `threshold`, by default the sample mean, so
    the low regime is always the lower. Kappa, sigma and the probabilities of staying maximise the
    likelihood of `infer_regimes`. The one remark, if not empty, says why the evidence for a second
    regime is weak.
    """
    (steps,) = known_steps(overall)
    level = overall.level[np.isfinite(overall.level)]
    threshold = float(level.mean()) if threshold is None else threshold
    problem = _Problem(steps, _levels_either_side(level, threshold))
    best = problem.solve()
    kappa, sigma, alpha = problem.parameters(best.point).reshape(3, 2, 1)
    kappa_t, sigma_t, alpha_t = best.t_statistics(problem.parameters).reshape(3, 2, 1)
    process = RegimeProcess(kappa, problem.theta, sigma, expit(alpha[:, 0]), np.ones((1, 1)))
    theta_t = np.full((2, 1), np.nan)
    inference = filter_steps(steps, kappa, problem.theta, sigma, process.stay)
    evidence = Evidence(
        {"kappa": kappa_t, "theta": theta_t, "sigma": sigma_t, "stay": alpha_t[:, 0]},
        np.array([inference.log_likelihood + steps.log_jacobian]),
        (_weakness(steps, inference),),
    )
    filtered, smoothed = np.clip([inference.filtered[1], inference.smoothed[1]], 0, 1)
    return RegimeChainFit(process, evidence, threshold, filtered, smoothed)


def filter_steps(
    steps: Steps, kappa: Floats, theta: Floats, sigma: Floats, stay: Floats
) -> RegimeInference:
    """The filter over the responses of one series, for parameters of shape (2, 1)."""
    scores = (steps.response - kappa * steps.pull(theta)) / sigma
    log_density = steps.spread_out(standard_log_density(scores) - np.log(sigma))
    return infer_regimes(np.where(steps.known, log_density, 0.0), stay)


def _levels_either_side(level: Floats, threshold: float) -> Floats:
    high = level > threshold
    if high.all() or not high.any():
        raise InputError(
            f"{threshold:g} leaves one regime empty: the mean hazard runs from {level.min():.4g} "
            f"to {level.max():.4g}, as a fraction a year. Give a value between them, or none",
            key="regime_threshold",
        )
    return np.array([[level[~high].mean()], [level[high].mean()]])


def _weakness(steps: Steps, inference: RegimeInference) -> str:
    occupied = inference.smoothed[:, steps.known].sum(axis=1)
    if occupied.min() < FEWEST_STEPS:
        rarer = REGIMES[int(occupied.argmin())]
        return f"the {rarer} regime holds only {occupied.min():.1f} of {occupied.sum():.0f} steps"
    count = len(steps.response)
    residuals = steps.response - steps.design @ np.linalg.lstsq(steps.design, steps.response)[0]
    one_regime = -count / 2 * (1 + np.log(2 * np.pi * np.mean(residuals**2)))
    if (gain := inference.log_likelihood - one_regime) < _SPURIOUS_GAIN:
        if gain < 0:
            return f"two regimes fit worse than one, by {-gain:.1f} in log-likelihood"
        return f"a second regime raises the log-likelihood by only {gain:.1f}"
    if inference.moves[0, 1] + inference.moves[1, 0] < 1.5:
        return "the regime changes only once, so how long each lasts is unknown"
    low, high = inference.smoothed[:, steps.known] @ steps.level / occupied
    if low > high:
        return "hazards are lower in the high regime than in the low, as in a steady trend"
    return ""


@dataclass(frozen=True, eq=False)
class _Problem:
    """A point is kappa, log sigma and the logit of staying, each low then high, free of units."""

    steps: Steps
    theta: Floats

    @cached_property
    def _pull(self) -> Floats:
        return self.steps.pull(self.theta)

    @cached_property
    def _kappa_units(self) -> Floats:
        return np.asarray(self.steps.scale / np.sqrt((self._pull**2).mean(axis=1)))

    def solve(self) -> Maximum:
        bounds = np.vstack(
            [
                np.outer(1 / self._kappa_units, self.steps.kappa_bounds),
                np.log([_SIGMA_BOUNDS] * 2),
                logit([_STAY_BOUNDS] * 2),
            ]
        )
        return maximise(self.log_likelihood, self._starts(), bounds)

    def parameters(self, point: Floats) -> Floats:
        kappa, sigma = point[:2] * self._kappa_units, np.exp(point[2:4]) * self.steps.scale
        return np.concatenate([kappa, sigma, point[4:]])

    def log_likelihood(self, point: Floats) -> tuple[float, Floats]:
        """The gradient is that of the complete-data likelihood, averaged over the regimes."""
        kappa, sigma, alpha = self.parameters(point).reshape(3, 2, 1)
        stay = expit(alpha[:, 0])
        inference = filter_steps(self.steps, kappa, self.theta, sigma, stay)
        weights, moves = inference.smoothed[:, self.steps.known], inference.moves
        scores = (self.steps.response - kappa * self._pull) / sigma
        by_start = stay * (stationary_distribution(stay) - inference.smoothed[:, 0])[::-1]
        gradient = [
            np.vecdot(weights, scores * self._pull / sigma) * self._kappa_units,
            np.vecdot(weights, scores**2 - 1),
            moves.diagonal() - stay * moves.sum(axis=1) + by_start,
        ]
        in_noise_units = inference.log_likelihood + scores.shape[1] * np.log(self.steps.scale)
        return float(in_noise_units), np.concatenate(gradient)

    def _starts(self) -> Iterator[Floats]:
        """Regimes that differ in volatility, either way round, or in level alone."""
        for reversion, sigma, stay in [
            (0.05, (0.7, 1.5), (0.95, 0.9)),
            (0.05, (1.5, 0.7), (0.9, 0.95)),
            (0.3, (1.0, 1.0), (0.98, 0.98)),
            (0.05, (0.8, 4.0), (0.98, 0.6)),
        ]:
            kappa = reversion / self.steps.step / self._kappa_units
            yield np.concatenate([kappa, np.log(sigma), logit(stay)])
