"""The series of mean hazards, and their steps in the form that the likelihoods use."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from cdsim.arrays import Bools, Floats
from cdsim.dasgeng.parameters import MeanSeries
from cdsim.dependence.repair import repair_correlation
from cdsim.errors import InputError
from cdsim.market.history.panel import Panel
from cdsim.numerics.missing import mean_of_defined

FEWEST_STEPS = 10
"""Nothing is estimated from fewer changes than this."""
SLOWEST_REVERSION = 1e-3
"""The least kappa of a class mean, a year."""
FASTEST_REVERSION = 1.5
"""The greatest kappa * dt: a step overshoots its mean above 1, and diverges above 2."""
# Neighbouring agency classes often cross a little, which the paper's ordering is there to undo.
_INVERSION = {"agency": 2.0, "numbered": 1.1, "quantile": 2.0}


def class_mean_series(panel: Panel) -> MeanSeries:
    """The mean hazard of each class."""
    return _mean_series(panel, [panel.members(label) for label in panel.class_labels])


def overall_mean_series(panel: Panel) -> MeanSeries:
    """The mean hazard of all issuers, as one series."""
    return _mean_series(panel, [slice(None)])


def classes_out_of_order(panel: Panel) -> tuple[int, int] | None:
    """The first two classes of which the earlier has clearly the higher hazard on most dates.

    Keeping such classes in order, as in section 5.1, would lift the safer one to the riskier.
    """
    level, labels = class_mean_series(panel).level, panel.class_labels.tolist()
    for first, second in combinations(range(len(labels)), 2):
        ratio = level[:, first] / level[:, second]
        if 2 * np.sum(ratio > _INVERSION[panel.class_basis]) > np.isfinite(ratio).sum():
            return labels[first], labels[second]
    return None


def complete_series(level: Floats, step: float) -> MeanSeries:
    """Means that have no entries or exits, such as simulated ones; `level` is (dates, series)."""
    series = MeanSeries(level.copy(), np.diff(level, axis=0), step)
    series.level.flags.writeable = True  # It is the caller's own copy, and belongs to no fit.
    return series


def _mean_series(panel: Panel, groups: Sequence[slice]) -> MeanSeries:
    level, change = (
        np.column_stack([mean_of_defined(values[:, group], axis=1) for group in groups])
        for values in (panel.hazard, np.diff(panel.hazard, axis=0))
    )
    return MeanSeries(level, change, panel.step)


@dataclass(frozen=True, eq=False)
class Steps:
    """The known steps of one series m, each divided by sqrt(m dt) so that its noise is level-free.

        response = dm / sqrt(m dt) = kappa * pull(theta) + noise

    `known` marks them among all the steps of the series.
    """

    known: Bools
    level: Floats
    change: Floats
    step: float

    @cached_property
    def root(self) -> Floats:
        """sqrt(m dt)."""
        return np.sqrt(self.level * self.step)

    @cached_property
    def response(self) -> Floats:
        """dm / sqrt(m dt)."""
        return self.change / self.root

    @cached_property
    def scale(self) -> float:
        """The size of the noise, less swayed by an outlier than its standard deviation is."""
        return float(np.sqrt(np.pi / 2) * np.abs(self.response).mean())

    @cached_property
    def design(self) -> Floats:
        """The regressors of kappa * theta and of kappa, (steps, 2)."""
        return np.column_stack([self.step / self.root, -self.root])

    @property
    def kappa_bounds(self) -> tuple[float, float]:
        """The speeds of reversion that a fit may take."""
        return SLOWEST_REVERSION, FASTEST_REVERSION / self.step

    @property
    def log_jacobian(self) -> float:
        """What turns the log-likelihood of the responses into that of the changes."""
        return -float(np.log(self.root).sum())

    def pull(self, theta: float | Floats) -> Floats:
        """(theta - m) dt / sqrt(m dt): (steps,), or (2, steps) for a theta of (2, 1)."""
        return (theta - self.level) * self.step / self.root

    def spread_out(self, values: Floats) -> Floats:
        """Values of the known steps laid over all steps, with NaN at the others."""
        result = np.full((*values.shape[:-1], len(self.known)), np.nan)
        result[..., self.known] = values
        return result


def known_steps(series: MeanSeries) -> list[Steps]:
    """The steps of each series."""
    steps = []
    for level, change in zip(series.level[:-1].T, series.change.T, strict=True):
        known = np.isfinite(change)
        if np.count_nonzero(change[known]) < FEWEST_STEPS:
            raise InputError(
                f"a mean hazard changes on only {np.count_nonzero(change[known])} dates, and its "
                f"process needs {FEWEST_STEPS}; give a longer history"
            )
        steps.append(Steps(known, level[known], change[known], series.step))
    return steps


def residual_correlation(residuals: Floats, weights: Floats) -> Floats:
    """Weighted Pearson correlation of the rows of (series, steps), over the steps each pair shares.

    A pair with too few steps in common is taken as uncorrelated.
    """
    present = np.isfinite(residuals) * weights
    values = np.nan_to_num(residuals)
    shared = present @ np.isfinite(residuals).T
    enough = shared >= FEWEST_STEPS - 1e-6
    count = np.where(enough, shared, np.nan)
    mean = values @ present.T / count
    variance = values**2 @ present.T / count - mean**2
    covariance = (values * weights) @ values.T / count - mean * mean.T
    correlation = np.where(enough, covariance / np.sqrt(variance * variance.T), 0.0)
    np.fill_diagonal(correlation, 1.0)
    return repair_correlation(np.clip(correlation, -1, 1)).matrix
