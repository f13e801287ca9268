"""Changes in Monte Carlo prices, with errors from paired paths.

A figure is a function of an instrument's mean legs. So a change is a function of the mean legs of
both sides, and its error comes from their joint covariance by the delta method. Under importance
sampling each side has its own weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from cdsim.arrays import Floats
from cdsim.estimate import Estimate
from cdsim.events import DefaultEvents, Scenarios
from cdsim.numerics.moments import Moments
from cdsim.pricing.engines.monte_carlo import price_from_paths
from cdsim.pricing.instruments.instrument import Instrument
from cdsim.pricing.market_data import Chunk, MarketData
from cdsim.pricing.price import Price
from cdsim.stress.sides import Outcome, Side, draw_together


@dataclass(frozen=True, eq=False)
class Trade:
    """An instrument in a market, on a side whose valuation gives one loss for each default."""

    instrument: Instrument
    market: MarketData
    side: Side


@dataclass(frozen=True, eq=False)
class PairedLegs:
    """The moments of one trade's legs, followed by those of its `base` if it has one."""

    trade: Trade
    base: Trade | None
    moments: Moments
    legs: int
    largest_weight: float

    def price(self) -> Price:
        """The trade's own price, with any doubts about it."""
        whole, own = self.moments, slice(self.legs)
        moments = Moments(whole.paths, whole.hits, whole.mean[own], whole.comoments[own, own])
        trade = self.trade
        return price_from_paths(trade.instrument, moments, trade.market, self.largest_weight)

    def changes(self) -> dict[str, Estimate]:
        """Each figure that both have, less the base's."""
        trade, base = self.trade, self.base
        assert base is not None

        def differences(legs: Floats) -> dict[str, float]:
            own = trade.instrument.figures(legs[: self.legs], trade.market)
            other = base.instrument.figures(legs[self.legs :], base.market)
            return {key: own[key] - other[key] for key in own if key in other}

        return self.moments.estimates(differences)


def paired_legs(
    pairs: Sequence[tuple[Trade, Trade | None]], scenarios: Scenarios
) -> list[PairedLegs]:
    """The legs of each trade beside those of its base, on common random numbers."""
    trades = list(dict.fromkeys(trade for pair in pairs for trade in pair if trade))
    sides = list(dict.fromkeys(trade.side for trade in trades))
    jobs = [(each.instrument, each.market, sides.index(each.side)) for each in trades]
    number = {trade: n for n, trade in enumerate(trades)}
    members = [[number[trade] for trade in pair if trade] for pair in pairs]
    found = reduce(_merged, draw_together(sides, partial(_of_chunk, jobs, members), scenarios))
    return [PairedLegs(own, base, *sums) for (own, base), sums in zip(pairs, found, strict=True)]


_Sums = tuple[Moments, int, float]


def _of_chunk(
    jobs: Sequence[tuple[Instrument, MarketData, int]],
    members: Sequence[Sequence[int]],
    outcomes: list[Outcome],
) -> list[_Sums]:
    chunks: dict[int, Chunk] = {}
    legs, weights = [], []
    for instrument, market, side in jobs:
        if side not in chunks:
            drawn, losses = outcomes[side]
            events = DefaultEvents(drawn.offsets, drawn.name, drawn.time, losses.loss, drawn.weight)
            chunks[side] = Chunk(events, market)
        weights.append(chunks[side].unordered.path_weights)
        legs.append(instrument.path_legs(chunks[side]) * weights[-1])
    return [
        (Moments.of(np.vstack([legs[n] for n in pair])), len(legs[pair[0]]), weights[pair[0]].max())
        for pair in members
    ]


def _merged(first: list[_Sums], second: list[_Sums]) -> list[_Sums]:
    return [(a[0] + b[0], a[1], max(a[2], b[2])) for a, b in zip(first, second, strict=True)]
