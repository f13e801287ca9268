"""Duffie and Singleton's (1999) measures of when defaults come: by period and by window."""

from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Floats
from cdsim.estimate import Estimate
from cdsim.events import DefaultEvents
from cdsim.market.curves.discount_factors import DAYS_IN_YEAR
from cdsim.risk.distribution import Gathering, SimulatedDistribution, gathered
from cdsim.risk.losses import COUNT_BITS

# There is a distribution for each period, so its bins are wider: 2.4e-4 of their value.
_PERIOD_BITS = 12

Pieces = list[list[SimulatedDistribution]]


@dataclass(frozen=True)
class Period:
    """Positions' net losses and obligors' defaults after `start`, up to and including `end`."""

    start: float
    end: float
    loss: SimulatedDistribution
    defaults: SimulatedDistribution


@dataclass(frozen=True)
class Periods:
    """Periods of `length` years from today; the last is cut short by the horizon."""

    length: float
    horizon: float

    @property
    def edges(self) -> Floats:
        """The start of each period, and the end of the last."""
        count = max(int(np.ceil(self.horizon / self.length - 1e-9)), 1)
        return np.append(np.round(np.arange(count) * self.length, 12), self.horizon)

    def collect(self, events: DefaultEvents) -> Pieces:
        """The pieces of each period's losses, then of each period's counts."""
        inner, lost = self.edges[1:-1], events.position_losses
        size = (len(inner) + 1) * events.paths
        cell = np.searchsorted(inner, events.time) * events.paths + events.path
        counts = np.bincount(cell, minlength=size).reshape(-1, events.paths)
        if events.valued is not None:
            cell = np.searchsorted(inner, lost.time) * events.paths + lost.path
        losses = lost.by_cell(cell, size).reshape(-1, events.paths)
        return [[SimulatedDistribution.of(row, events.weight, _PERIOD_BITS)] for row in losses] + [
            [SimulatedDistribution.of(row, events.weight, COUNT_BITS)] for row in counts
        ]

    def merge(self, first: Pieces, second: Pieces) -> Pieces:
        """The pieces of both."""
        return [gathered(*pair) for pair in zip(first, second, strict=True)]

    def result(self, pieces: Pieces) -> list[Period]:
        """Each period's distributions."""
        pooled, edges = [SimulatedDistribution.pooled(part) for part in pieces], self.edges
        count = len(edges) - 1
        return [Period(edges[k], edges[k + 1], pooled[k], pooled[count + k]) for k in range(count)]


@dataclass(frozen=True)
class Window(Gathering):
    """Whether some stretch of `days` within the horizon holds `defaults` defaults or more.

    With a path's default times in order, that is t[k + defaults - 1] - t[k] <= days / 365 for
    some k. The window slides, so it is not tied to the calendar.
    """

    days: float
    defaults: int

    def collect(self, events: DefaultEvents) -> list[SimulatedDistribution]:
        """The distribution of 1 where it does, and 0 elsewhere."""
        time, path = events.in_time_order.time, events.path
        starts = max(len(time) - self.defaults + 1, 0)
        last = slice(self.defaults - 1, None)
        close = time[last] - time[:starts] <= self.days / DAYS_IN_YEAR
        clustered = np.zeros(events.paths)
        clustered[path[last][close & (path[last] == path[:starts])]] = 1.0
        return [SimulatedDistribution.of(clustered, events.weight)]

    def result(self, pieces: list[SimulatedDistribution]) -> Estimate:
        """The probability."""
        outcomes = SimulatedDistribution.pooled(pieces)
        return outcomes.normalised_mean_of(outcomes.values)
