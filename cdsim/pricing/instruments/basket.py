"""An nth-to-default basket: section 6.3 of Li (2000), 5.1 of Mashal, Naldi and Zeevi (2003)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cdsim.arrays import Floats, Ints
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

    Names that default before a forward start leave the basket, and if fewer than `rank` are left
    the contract never begins. `rank` counts from today; `defaulted_names` went before.
    """

    rank: int
    defaulted_names: int = 0

    def notional(self, portfolio: Portfolio) -> float:
        original = float(portfolio.notional[self.rows].sum()) + self.defaulted_notional
        return original / (len(self.rows) + self.defaulted_names)

    def largest_payment(self, portfolio: Portfolio) -> float:
        return float(portfolio.loss_given_default[self.rows].max())

    def pays_by_order(self, portfolio: Portfolio) -> bool:
        return bool(np.ptp(portfolio.loss_given_default[self.rows]) > 0)

    def path_legs(self, chunk: Chunk) -> Floats:
        events, entries = chunk.events, chunk.defaults_of(self.rows)
        if not self.schedule.start:
            return self._legs_of(entries, chunk)
        early = self.schedule.is_early(events.time[entries])
        legs = self._legs_of(entries[~early], chunk)
        left = len(self.rows) - np.bincount(events.path[entries[early]], minlength=events.paths)
        legs[1, left < self.rank] = self.risky_annuity(np.zeros(2), chunk.market)
        return legs

    def _legs_of(self, entries: Ints, chunk: Chunk) -> Floats:
        """The legs, where the events `entries` are the defaults that count."""
        events = chunk.events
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
        triggered = self._triggered(pool.since_start.conditional[self.rows])
        flows = self._flows_at_trigger(pool.portfolio) * float(pool.weights @ triggered)
        if self.pays_by_order(pool.portfolio):
            flows[0] = self._payment_rate(pool.since_start, triggered)
        if pool.at_start is not None:
            too_few = self._counts.distributions(1.0 - pool.at_start[self.rows]).sum(axis=1)
            flows[1] += self.notional(pool.portfolio) * float(pool.weights @ too_few)
        return flows

    def _cancellation_changes(
        self, pool: ConditionalPool, moves: Sequence[ConditionalPool]
    ) -> Floats:
        """The change in the probability that too few names reach the start: (moves, rows)."""
        before, *after = np.array([each.at_start for each in (pool, *moves)])[:, self.rows]
        return np.asarray(self._pivotal(1.0 - before) * (np.array(after) - before) @ pool.weights)

    def flow_changes(self, pool: ConditionalPool, moves: Sequence[ConditionalPool]) -> Floats:
        if self.pays_by_order(pool.portfolio):
            return super().flow_changes(pool, moves)
        later, *moved = (each.since_start for each in (pool, *moves))
        changes = later.changes(self._pivotal(later.conditional[self.rows]), self.rows, moved)
        flows = self._flows_at_trigger(pool.portfolio)[:, None] * changes[:, None]
        if pool.at_start is not None:
            flows[:, 1] += self.notional(pool.portfolio) * self._cancellation_changes(pool, moves)
        return flows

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
