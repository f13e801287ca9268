"""A default swap bought from a seller who can default: section 6.2 of Li (2000)."""

from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Floats
from cdsim.market.portfolio import Portfolio
from cdsim.pricing.instruments.swap import Swap
from cdsim.pricing.market_data import Chunk
from cdsim.pricing.pool import ConditionalPool


@dataclass(frozen=True, eq=False, kw_only=True)
class RiskySellerSwap(Swap):
    """`rows` are the reference and the seller, who pays only if it outlives the reference.

    A seller that defaults at the same instant pays nothing. The premium stops at the first of the
    two defaults, or with `premium_outlives_seller` at the reference's. With t the reference's
    default time, u the seller's and D the discount factor,

        protection = notional (1 - recovery) E[D(t) 1{t <= maturity, t < u}]
    """

    premium_outlives_seller: bool = False

    def notional(self, portfolio: Portfolio) -> float:
        return float(portfolio.notional[self.rows[0]])

    def largest_payment(self, portfolio: Portfolio) -> float:
        return float(portfolio.loss_given_default[self.rows[0]])

    def pays_by_order(self, portfolio: Portfolio) -> bool:
        return True

    def path_legs(self, chunk: Chunk) -> Floats:
        events, timing = chunk.events, chunk.timing(self.schedule)
        time = np.full((2, events.paths), np.inf)
        paid, forgone = np.zeros((2, 2, events.paths))
        for party in (0, 1):
            entries = chunk.defaults_of(self.rows[party : party + 1])
            path = events.path[entries]
            time[party, path] = events.time[entries]
            paid[party, path] = timing[0, entries] * events.loss[entries]
            forgone[party, path] = timing[1, entries]
        seller_alive = time[0] < time[1]
        stopped = np.where(seller_alive | self.premium_outlives_seller, forgone[0], forgone[1])
        return np.array([paid[0] * seller_alive, stopped * self.notional(chunk.market.portfolio)])

    def expected_flows(self, pool: ConditionalPool) -> Floats:
        reference, seller = pool.conditional[self.rows]
        default_rate = (reference - pool.just_before[self.rows[0]]) / pool.instant
        paying = pool.weights @ (default_rate * (1.0 - seller))
        stopped = pool.marginal[self.rows[0]]
        if not self.premium_outlives_seller:
            stopped += pool.weights @ (seller * (1.0 - reference))
        portfolio = pool.portfolio
        return np.array(
            [paying * self.largest_payment(portfolio), stopped * self.notional(portfolio)]
        )
