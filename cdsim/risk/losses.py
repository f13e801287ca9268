"""Undiscounted losses and default counts at the horizon."""

from dataclasses import dataclass

import numpy as np

from cdsim.events import DefaultEvents
from cdsim.risk.distribution import Distribution, Estimate, gathered

# Wide enough to keep whole numbers apart, up to the largest book.
COUNT_BITS = 30


@dataclass(frozen=True)
class Losses:
    """The part of the book's loss by `maturity` that lies between two amounts of money."""

    attach: float = 0.0
    detach: float = np.inf
    maturity: float = np.inf

    def collect(self, events: DefaultEvents) -> list[Distribution]:
        """The chunk's distribution, as a piece for `Distribution.pooled`."""
        excess = events.path_losses(self.maturity) - self.attach
        # Losses that add up to the attachment point, but for rounding, do not reach the tranche.
        excess[excess < 1e-12 * self.attach] = 0.0
        return [Distribution.of(np.minimum(excess, self.detach - self.attach), events.weight)]

    def merge(self, first: list[Distribution], second: list[Distribution]) -> list[Distribution]:
        """The pieces of both."""
        return gathered(first, second)


@dataclass(frozen=True)
class DefaultCounts:
    """How many names default."""

    def collect(self, events: DefaultEvents) -> list[Distribution]:
        """The chunk's distribution, as a piece for `Distribution.pooled`."""
        return [Distribution.of(np.diff(events.offsets), events.weight, COUNT_BITS)]

    def merge(self, first: list[Distribution], second: list[Distribution]) -> list[Distribution]:
        """The pieces of both."""
        return gathered(first, second)


def diversity_score(counts: Distribution, names: int) -> Estimate | None:
    """Moody's diversity score: how many independent, equal names have the same default rate.

    Matching the mean and variance of the rate gives p (1 - p) n² / Var(defaults), where p is the
    mean default probability (Elizalde, "Choosing and Calibrating the Copula"). The error is by
    the delta method. None where the count never varies.
    """
    mean = counts.mean().value
    variance = counts.mean_of(counts.values**2).value - mean**2
    if len(counts.bins) < 2 or variance <= 0:
        return None
    score = mean * (names - mean) / variance
    slope_in_mean = (names - 2 * mean + 2 * mean * score) / variance
    influence = slope_in_mean * counts.values - score / variance * counts.values**2
    return Estimate(score, counts.mean_of(influence).std_error)
