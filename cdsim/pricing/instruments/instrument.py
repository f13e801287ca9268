"""What every instrument offers to the engines.

An instrument has a few *legs*, each linear in the defaults:

    leg = E[ integral of timing(t) d flow(t) ]

A *flow* is an amount that defaults set off, such as losses paid or notional written down, and
*timing* is the value today of one unit of it at time t. Monte Carlo sums timing times flow over
the events of a path. The semi-analytic engine integrates timing against the expected flow. Every
reported figure is a function of the legs, so the engines know no instrument by name.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Floats, Ints, read_only_arrays
from cdsim.events import DefaultModel
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.portfolio import Portfolio
from cdsim.pricing.market_data import Chunk, MarketData
from cdsim.pricing.pool import ConditionalPool
from cdsim.pricing.schedule import Schedule


@dataclass(frozen=True, eq=False, kw_only=True)
@read_only_arrays
class Instrument(ABC):
    """A contract on the names at `rows` of a portfolio. `coupon` is a fraction a year."""

    id: str
    schedule: Schedule
    rows: Ints
    coupon: float | None = None

    @abstractmethod
    def terms(self, portfolio: Portfolio) -> dict[str, float | str]:
        """The facts that a reader needs beside the figures."""

    @abstractmethod
    def timing(self, time: Floats, discount: DiscountCurve) -> Floats:
        """The value of one unit of each flow at each time: (legs, times)."""

    @abstractmethod
    def path_legs(self, chunk: Chunk) -> Floats:
        """Each leg on each path: (legs, paths). The first is zero where nothing was lost."""

    @abstractmethod
    def expected_flows(self, pool: ConditionalPool) -> Floats:
        """Each flow's expected total up to the pool's time, or see `pays_by_order`: (legs,)."""

    @abstractmethod
    def figures(self, legs: Floats, market: MarketData) -> dict[str, float]:
        """The figures to report, from the expected legs."""

    @abstractmethod
    def value(self, legs: Floats, market: MarketData, strike: float) -> float:
        """The holder's value, in money. A swap with no coupon pays the spread `strike`."""

    @abstractmethod
    def spread(self, legs: Floats, market: MarketData) -> float:
        """The par spread or yield spread, as a fraction a year."""

    @abstractmethod
    def bounds(self, probability: float, legs: Floats, market: MarketData) -> dict[str, float]:
        """Upper bounds on figures, if its first leg is positive with at most that probability.

        `legs` are the means over the paths on which it is not.
        """

    def can_lose(self, portfolio: Portfolio) -> bool:
        """Whether any set of defaults would make its first leg positive."""
        return True

    def rests_on_paths(self, portfolio: Portfolio) -> bool:
        """Whether its simulated price is an estimate, so that an error of 0 cannot be believed."""
        return self.can_lose(portfolio)

    def rests_on_survivors(self, portfolio: Portfolio) -> bool:
        """Whether its last payment is worth something only on the paths that lose nothing."""
        return False

    def jump_to_default(self, legs: Floats, after: Floats, market: MarketData) -> float:
        """The holder's gain, payments included, when a default now turns `legs` into `after`."""
        strike = self.spread(legs, market)
        return self.value(after, market, strike) - self.value(legs, market, strike)

    def flow_changes(self, pool: ConditionalPool, moves: Sequence[ConditionalPool]) -> Floats:
        """The change in `expected_flows` as each name alone moves as in each of `moves`.

        Shaped (moves, legs, rows). Instruments on many names have a faster way than this one.
        """
        changed = [
            [self.expected_flows(pool.with_name(row, moved)) for row in self.rows]
            for moved in moves
        ]
        return np.asarray((np.array(changed) - self.expected_flows(pool)).swapaxes(1, 2))

    def pays_by_order(self, portfolio: Portfolio) -> bool:
        """Whether the payment depends on who defaults first.

        The state of the pool at one time cannot tell that, so the first of `expected_flows` is
        then the rate of payment a year, not the total.
        """
        return False

    def loss_reach(self, portfolio: Portfolio) -> float:
        """How far up, in money, `expected_flows` reads the distribution of the pool's loss."""
        return 0.0

    def recovery_reach(self, portfolio: Portfolio) -> float | None:
        """The same for the pool's recoveries; None if `expected_flows` does not read them."""
        return None

    def adapted(self, model: DefaultModel) -> tuple["Instrument", DefaultModel]:
        """The instrument and model whose paths price this one under `model`."""
        return self, model
