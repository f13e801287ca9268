"""Undiscounted losses and default counts at the horizon."""

from dataclasses import dataclass, replace

import numpy as np

from cdsim.estimate import Estimate
from cdsim.events import DefaultEvents
from cdsim.risk.distribution import Gathering, SimulatedDistribution

# Wide enough to keep whole numbers apart, up to the largest book.
COUNT_BITS = 30


@dataclass(frozen=True)
class Losses(Gathering):
    """The book's net loss L by `maturity`, or the part of it between two amounts of money.

        tranche loss = min(max(L - attach, 0), detach - attach)

    With neither amount it is L itself, which is negative where the book gains. With a
    `start`, only later losses count.
    """

    attach: float = 0.0
    detach: float = np.inf
    maturity: float = np.inf
    start: float | None = None

    def collect(self, events: DefaultEvents) -> list[SimulatedDistribution]:
        """The chunk's distribution, as a piece for `SimulatedDistribution.pooled`."""
        early = 0.0 if self.start is None else events.path_losses(self.start)
        excess = events.path_losses(self.maturity) - early - self.attach
        if self.attach > 0 or self.detach < np.inf:
            # Losses that add up to the attachment, but for rounding, do not reach the tranche.
            excess[excess < 1e-12 * self.attach] = 0.0
        return [
            SimulatedDistribution.of(np.minimum(excess, self.detach - self.attach), events.weight)
        ]


@dataclass(frozen=True)
class OnPortfolio(Gathering):
    """`losses` as an instrument sees them: on each obligor's net notional, with no maturities."""

    losses: Losses

    def collect(self, events: DefaultEvents) -> list[SimulatedDistribution]:
        """The chunk's distribution, as a piece for `SimulatedDistribution.pooled`."""
        return self.losses.collect(
            events if events.valued is None else replace(events, valued=None)
        )


@dataclass(frozen=True)
class DefaultCounts(Gathering):
    """How many obligors default, whatever is held on them."""

    def collect(self, events: DefaultEvents) -> list[SimulatedDistribution]:
        """The chunk's distribution, as a piece for `SimulatedDistribution.pooled`."""
        return [SimulatedDistribution.of(np.diff(events.offsets), events.weight, COUNT_BITS)]


def diversity_score(counts: SimulatedDistribution, names: int) -> Estimate | None:
    """Moody's diversity score: how many independent, equal names have the same default rate.

    Matching the mean and variance of the rate gives p (1 - p) n² / Var(defaults), where p is the
    mean default probability (Elizalde, "Choosing and Calibrating the Copula"). The error is by
    the delta method. None where the count never varies.
    """
    if len(counts.bins) < 2:
        return None
    mean = counts.normalised_mean_of(counts.values).value
    excess = counts.values - mean
    variance = counts.normalised_mean_of(excess**2).value
    score = mean * (names - mean) / variance
    influence = ((names - 2 * mean) * excess - score * excess**2) / variance
    return Estimate(score, counts.normalised_mean_of(influence).std_error)
