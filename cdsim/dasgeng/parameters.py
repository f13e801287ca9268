"""The parameters of Das and Geng's model, and what estimating them leaves behind.

Hazards are fractions a year and time is in years. Class axes follow `Panel.class_labels`, issuer
axes `Panel.issuers`, and step t runs from date t to date t + 1.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cdsim.arrays import Floats, read_only_arrays
from cdsim.dasgeng.marginals import MarginalFits
from cdsim.market.history.panel import Panel

HAZARD_FLOOR = 1e-8
"""No simulated hazard falls below this."""
REGIMES = ("low", "high")


@dataclass(frozen=True, eq=False)
@read_only_arrays
class JumpProcess:
    """Class means with jumps (equation 10).

        dm = kappa (theta - m) dt + (sigma Z + J) sqrt(m dt)

    In each step J is uniform on [jump_low, jump_high] with `jump_probability`, and otherwise 0.
    Fields are (classes,), but `correlation`, that of the normal shocks Z, is (classes, classes).
    """

    kappa: Floats
    theta: Floats
    sigma: Floats
    jump_low: Floats
    jump_high: Floats
    jump_probability: Floats
    correlation: Floats

    def lifted(self, factor: Floats) -> Self:
        """With theta and the mean jump times `factor`; kappa, sigma and the jumps' width stay."""
        shift = (factor - 1) * (self.jump_low + self.jump_high) / 2
        low, high = self.jump_low + shift, self.jump_high + shift
        return replace(self, theta=self.theta * factor, jump_low=low, jump_high=high)


@dataclass(frozen=True, eq=False)
@read_only_arrays
class RegimeProcess:
    """Class means under one hidden regime r, low (0) or high (1) (equations 13 and 14).

        dm = kappa[r] (theta[r] - m) dt + sigma[r] Z sqrt(m dt)

    `kappa`, `theta` and `sigma` are (2, classes). `stay` is (2,): the probability that a step has
    the regime of the step before. `correlation`, that of the normal shocks Z, is (classes,
    classes).
    """

    kappa: Floats
    theta: Floats
    sigma: Floats
    stay: Floats
    correlation: Floats

    @property
    def stationary(self) -> Floats:
        """The long-run probabilities of the low and the high regime."""
        return stationary_distribution(self.stay)

    def lifted(self, factor: Floats) -> Self:
        """With each class's theta, in both regimes, times `factor`."""
        return replace(self, theta=self.theta * factor)


def stationary_distribution(stay: Floats) -> Floats:
    """The long-run probabilities of two regimes, from the probability of staying in each."""
    return np.asarray((1 - stay[::-1]) / (2 - stay.sum()))


@dataclass(frozen=True, eq=False)
@read_only_arrays
class IssuerProcess:
    """Issuers' hazards h about their class mean m, both at the start of the step (equation 15).

        dh = kappa (theta + gamma m - h) dt + sigma e sqrt(h dt)

    Every field is (issuers,). `kappa` is the speed of reversion, a year, to the level theta + gamma
    m. The shock e has mean 0 and a variance near 1.
    """

    kappa: Floats
    theta: Floats
    gamma: Floats
    sigma: Floats

    def rescaled(self, factor: Floats) -> Self:
        """The process of `factor` times each hazard: the same speed, shape and correlations."""
        sigma = self.sigma * np.sqrt(factor)
        return replace(self, theta=self.theta * factor, gamma=self.gamma * factor, sigma=sigma)


@dataclass(frozen=True, eq=False)
@read_only_arrays
class MeanSeries:
    """Mean hazards: `level` is (dates, series) and `change` (steps, series), NaN where unknown.

    A change is the mean over the issuers quoted at both of its dates, so that an entry or an exit
    is no jump. In a ragged panel it is therefore not the difference of two levels.
    """

    level: Floats
    change: Floats
    step: float


@dataclass(frozen=True, eq=False)
@read_only_arrays
class Evidence:
    """How well a process is determined.

    `t_statistics` has the names and shapes of the process's fields, with NaN for a parameter that
    is fixed or at a bound. `log_likelihood` is that of each series' changes, and `remarks` says
    for each series what was constrained or is weak, if anything.
    """

    t_statistics: Mapping[str, Floats]
    log_likelihood: Floats
    remarks: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class JumpFit:
    """The paper's Table 5."""

    process: JumpProcess
    evidence: Evidence


@dataclass(frozen=True, eq=False)
@read_only_arrays
class RegimeChainFit:
    """The paper's Table 6: the regimes of the mean over all issuers, a process of one series.

    `filtered` and `smoothed` are (steps,): the probability that each step is in the high regime,
    given the data up to its end and given all the data. The t-statistic of `stay` is that of its
    logit.
    """

    process: RegimeProcess
    evidence: Evidence
    threshold: float
    filtered: Floats
    smoothed: Floats


@dataclass(frozen=True, eq=False)
class RegimeFit:
    """The paper's Table 7: each class, given the regimes of `chain`."""

    process: RegimeProcess
    evidence: Evidence
    chain: RegimeChainFit

    @property
    def last_probabilities(self) -> Floats:
        """The probabilities of the low and the high regime in the last observed step."""
        return np.array([1 - self.chain.filtered[-1], self.chain.filtered[-1]])


@dataclass(frozen=True, eq=False)
@read_only_arrays
class PanelFit:
    """Both stages of the estimation.

    `panel` holds the issuers in use, and every other name in its `excluded`. `residuals` is
    (steps, issuers): the shocks e of `issuers`, NaN at gaps. `constrained` gives, by name, why an
    issuer's regression was refitted under a constraint. `ordered_means` says whether a simulation
    keeps each class mean at or above that of the next better class, as in section 5.1.
    """

    panel: Panel
    class_means: MeanSeries
    overall_mean: MeanSeries
    jump: JumpFit
    regime: RegimeFit
    issuers: IssuerProcess
    constrained: Mapping[str, str]
    residuals: Floats
    marginals: MarginalFits
    ordered_means: bool = True
