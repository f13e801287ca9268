"""An nth-to-default basket: section 6.3 of Li (2000), 5.1 of Mashal, Naldi and Zeevi (2003)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cdsim.arrays import Floats
from cdsim.market.portfolio import Portfolio
from cdsim.pricing.instruments.swap import Swap
from cdsim.pricing.lattice import LossLattice
from cdsim.pricing.market_data import Chunk
from cdsim.pricing.pool import ConditionalPool


@dataclass(frozen=True, eq=False, kw_only=True)
class NthToDefault(Swap):
    """Pays the loss of the name that defaults `rank`th, and ends. Its notional is the names' mean.

    Names that default at one instant are equally likely to count as the nth, so the payment is
    their mean loss, and the order of the names cannot matter. With t the time of that default
    and D the discount factor,

        protection      = E[D(t) loss 1{t <= maturity}]
        premium forgone = notional * E[value of the premium of 1 a year that is due after t]
    """

    rank: int

    def notional(self, portfolio: Portfolio) -> float:
        return float(portfolio.notional[self.rows].mean())

    def largest_payment(self, portfolio: Portfolio) -> float:
        return float(portfolio.loss_given_default[self.rows].max())

    def pays_by_order(self, portfolio: Portfolio) -> bool:
        return bool(np.ptp(portfolio.loss_given_default[self.rows]) > 0)

    def path_legs(self, chunk: Chunk) -> Floats:
        events, entries = chunk.events, chunk.defaults_of(self.rows)
        path = events.path[entries]
        counts = np.bincount(path, minlength=events.paths)
        hit = np.flatnonzero(counts >= self.rank)
        nth = entries[(np.cumsum(counts) - counts)[hit] + self.rank - 1]
        trigger = np.full(events.paths, np.inf)
        trigger[hit] = events.time[nth]
        tied = entries[events.time[entries] == trigger[path]]
        loss, names = chunk.totals(tied, np.array([events.loss[tied], np.ones(len(tied))]))[:, hit]
        legs = chunk.timing(self.schedule)[:, nth]
        legs[0] *= loss / names
        legs[1] *= self.notional(chunk.market.portfolio)
        return chunk.totals(nth, legs)

    def expected_flows(self, pool: ConditionalPool) -> Floats:
        triggered = self._triggered(pool.conditional[self.rows])
        flows = self._flows_at_trigger(pool.portfolio) * float(pool.weights @ triggered)
        if self.pays_by_order(pool.portfolio):
            flows[0] = self._payment_rate(pool, triggered)
        return flows

    def flow_changes(self, pool: ConditionalPool, moves: Sequence[ConditionalPool]) -> Floats:
        if self.pays_by_order(pool.portfolio):
            return super().flow_changes(pool, moves)
        changes = pool.changes(self._pivotal(pool.conditional[self.rows]), self.rows, moves)
        return self._flows_at_trigger(pool.portfolio)[:, None] * changes[:, None]

    def _payment_rate(self, pool: ConditionalPool, triggered: Floats) -> float:
        """At each node, the rate of triggering times the mean loss of the name that does it."""
        now, before = pool.conditional[self.rows], pool.just_before[self.rows]
        # Halfway, names that default together are pivotal alike.
        triggers = np.maximum(now - before, 0.0) * self._pivotal((now + before) / 2)
        total = triggers.sum(axis=0)
        loss = (
            pool.portfolio.loss_given_default[self.rows]
            @ triggers
            / np.where(total > 0, total, 1.0)
        )
        # Names that move by a hair do not interact, and their sum escapes cancellation.
        together = (now - before).sum(axis=0) > 1e-3
        triggering = np.where(together, triggered - self._triggered(before), total)
        return float(pool.weights @ (loss * triggering)) / pool.instant

    def _flows_at_trigger(self, portfolio: Portfolio) -> Floats:
        return np.array([self.largest_payment(portfolio), self.notional(portfolio)])

    def _triggered(self, probability: Floats) -> Floats:
        """The probability of `rank` defaults or more, at each node."""
        fewer: Floats = self._counts.distributions(probability).sum(axis=1)
        return np.maximum(1.0 - fewer, 0.0)

    def _pivotal(self, probability: Floats) -> Floats:
        """The probability of exactly `rank - 1` defaults among the other names: (rows, nodes)."""
        return -self._counts.slopes(probability, np.ones(self.rank))

    @cached_property
    def _counts(self) -> LossLattice:
        return LossLattice.whole(np.ones(len(self.rows), dtype=np.int64), 1.0, self.rank)
