"""The default-event correlation of two names: equation 1 of Li (2000).

With p and q their probabilities of default by the horizon, and j that of both,

    correlation = (j - p q) / sqrt(p (1 - p) q (1 - q))
"""

from dataclasses import dataclass

import numpy as np

from cdsim.estimate import Estimate
from cdsim.events import DefaultEvents
from cdsim.risk.distribution import Gathering, SimulatedDistribution


@dataclass(frozen=True)
class PairResult:
    """`correlation` is None where a name defaulted on no path, or on all."""

    joint_probability: Estimate
    correlation: Estimate | None


@dataclass(frozen=True)
class Pair(Gathering):
    """Two rows of the portfolio, and the horizon by which their defaults count."""

    first: int
    second: int
    horizon: float

    def collect(self, events: DefaultEvents) -> list[SimulatedDistribution]:
        """The distribution of 1 for the first name's default plus 2 for the second's."""
        code = (events.name == self.first) + 2.0 * (events.name == self.second)
        outcome = np.bincount(events.path, code * (events.time <= self.horizon), events.paths)
        return [SimulatedDistribution.of(outcome, events.weight)]

    def result(self, pieces: list[SimulatedDistribution]) -> PairResult:
        """The joint default probability and the correlation, whose error is by the delta method."""
        outcomes = SimulatedDistribution.pooled(pieces)
        first, second = np.rint(outcomes.values) % 2, np.rint(outcomes.values) // 2
        mean_of = outcomes.normalised_mean_of
        joint = mean_of(first * second)
        if not (np.ptp(first) and np.ptp(second)):
            return PairResult(joint, None)
        p, q = mean_of(first).value, mean_of(second).value
        scale = np.sqrt(p * (1 - p) * q * (1 - q))
        correlation = (joint.value - p * q) / scale
        influence = (first * second - q * first - p * second) / scale - correlation / 2 * (
            first * (1 - 2 * p) / (p * (1 - p)) + second * (1 - 2 * q) / (q * (1 - q))
        )
        return PairResult(joint, Estimate(correlation, mean_of(influence).std_error))
