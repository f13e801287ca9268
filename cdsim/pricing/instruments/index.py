"""A credit index, and so a single-name default swap, which is an index of one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Floats
from cdsim.market.portfolio import Portfolio
from cdsim.pricing.instruments.swap import Swap
from cdsim.pricing.market_data import Chunk
from cdsim.pricing.pool import ConditionalPool


@dataclass(frozen=True, eq=False, kw_only=True)
class Index(Swap):
    """Each default pays the name's loss, and takes its whole notional out of the premium.

    With t the name's default time and D the discount factor, summed over the names in `rows`:

        protection      = Σ notional (1 - recovery) E[D(t) 1{t <= maturity}]
        premium forgone = Σ notional E[value of the premium of 1 a year that is due after t]

    Both depend on each name's own curve alone, and not on the dependence between names.
    """

    def notional(self, portfolio: Portfolio) -> float:
        return float(portfolio.notional[self.rows].sum())

    def path_legs(self, chunk: Chunk) -> Floats:
        events, entries = chunk.events, chunk.defaults_of(self.rows)
        flows = [events.loss[entries], chunk.market.portfolio.notional[events.name[entries]]]
        return chunk.totals(entries, chunk.timing(self.schedule)[:, entries] * flows)

    def expected_flows(self, pool: ConditionalPool) -> Floats:
        return self._flows_at_default(pool.portfolio) @ pool.marginal[self.rows]

    def flow_changes(self, pool: ConditionalPool, moves: Sequence[ConditionalPool]) -> Floats:
        rises = np.array([(moved.marginal - pool.marginal)[self.rows] for moved in moves])
        return np.asarray(self._flows_at_default(pool.portfolio) * rises[:, None])

    def _flows_at_default(self, portfolio: Portfolio) -> Floats:
        return np.array([portfolio.loss_given_default[self.rows], portfolio.notional[self.rows]])
