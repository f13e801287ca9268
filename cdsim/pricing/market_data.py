"""What a price depends on besides the contract and the model."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.events import DefaultEvents
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.portfolio import Portfolio
from cdsim.pricing.schedule import Schedule


@dataclass(frozen=True, eq=False)
class MarketData:
    """The names, with their notionals and recoveries, and the discount curve."""

    portfolio: Portfolio
    discount: DiscountCurve
    _annuities: dict[Schedule, float] = field(default_factory=dict, init=False)

    def annuity(self, schedule: Schedule) -> float:
        """`Schedule.annuity`, which the delta method asks for again and again."""
        if schedule not in self._annuities:
            self._annuities[schedule] = schedule.annuity(self.discount)
        return self._annuities[schedule]


@dataclass(frozen=True, eq=False)
class Chunk:
    """Default events in a market, with the work on them that instruments can share."""

    unordered: DefaultEvents
    market: MarketData
    _timings: dict[Schedule, Floats] = field(default_factory=dict, init=False)

    @cached_property
    def events(self) -> DefaultEvents:
        """The events, in time order within each path."""
        return self.unordered.in_time_order

    @cached_property
    def largest_loss(self) -> float:
        """The most that any one default cost."""
        return float(self.unordered.loss.max(initial=0.0))

    def timing(self, schedule: Schedule) -> Floats:
        """`Schedule.timing` of every event."""
        if schedule not in self._timings:
            self._timings[schedule] = schedule.timing(self.events.time, self.market.discount)
        return self._timings[schedule]

    def defaults_of(self, rows: Ints) -> Ints:
        """Which events are defaults of the given names."""
        wanted = np.zeros(len(self.market.portfolio), dtype=np.bool_)
        wanted[rows] = True
        return np.flatnonzero(wanted[self.events.name])

    def totals(self, entries: Ints, values: Floats) -> Floats:
        """Sum `values`, (legs, entries), over the events `entries` of each path: (legs, paths)."""
        path = self.events.path[entries]
        sums = [np.bincount(path, leg, self.events.paths) for leg in values]
        return np.array(sums, dtype=np.float64)
