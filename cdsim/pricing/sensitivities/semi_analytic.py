"""Sensitivities without noise, under one-factor copulas."""

from collections.abc import Iterator, Sequence

import numpy as np

from cdsim.arrays import Floats
from cdsim.estimate import exactly
from cdsim.events import DefaultEvents
from cdsim.pricing.engines.expected_flows import ExpectedFlows
from cdsim.pricing.engines.semi_analytic import by_maturity
from cdsim.pricing.instruments.instrument import Instrument
from cdsim.pricing.market_data import Chunk, MarketData
from cdsim.pricing.sensitivities.bumps import (
    JUMP_TO_DEFAULT,
    SPREAD,
    Bumps,
    ModelFor,
    Sensitivity,
    Shift,
    changes,
    jump,
    market_shifts,
    with_wider_spreads,
)


def semi_analytic_sensitivities(
    model_for: ModelFor, market: MarketData, instruments: Sequence[Instrument], bumps: Bumps
) -> list[Sensitivity]:
    """Each instrument's sensitivities; `model_for` builds the model on a moved portfolio.

    Given the factors, a flow is linear in each name's default probability. So one backward pass
    gives every name's sensitivity at once, and exactly, however large its move.
    """
    model = model_for(market.portfolio)
    shifts = market_shifts(model, model_for, market.discount, bumps)
    instruments = [each.adapted(model)[0] for each in instruments]
    found: list[Sensitivity] = []
    for group in by_maturity(instruments):
        flows = ExpectedFlows.fit(model, group)
        for shift in shifts:
            moved = flows if shift.model is model else ExpectedFlows.fit(shift.model, group)
            found += _of_the_market(flows, moved, shift, market)
        if len(bumps.rows):
            found += _of_each_name(flows, bumps, market)
    return found


def _of_the_market(
    flows: ExpectedFlows, moved: ExpectedFlows, shift: Shift, market: MarketData
) -> Iterator[Sensitivity]:
    both = flows.legs(market.discount), moved.legs(shift.discount)
    for instrument, legs, after in zip(flows.evaluator.instruments, *both, strict=True):
        figures = changes(instrument, legs, market, after, shift.market)
        yield Sensitivity(instrument.id, shift.risk, None, shift.size, **exactly(figures))


def _of_each_name(flows: ExpectedFlows, bumps: Bumps, market: MarketData) -> Iterator[Sensitivity]:
    both = flows.legs(market.discount), _leg_changes(flows, bumps.spread, market)
    # A figure reads no curve but that of a bond's own issuer, so one wider book serves every name.
    wider = MarketData(with_wider_spreads(market.portfolio, bumps.spread), market.discount)
    for instrument, legs, (widened, defaulted) in zip(
        flows.evaluator.instruments, *both, strict=True
    ):
        for column in np.flatnonzero(np.isin(instrument.rows, bumps.rows)):
            row = int(instrument.rows[column])
            name = market.portfolio.names[row]
            figures = changes(instrument, legs, market, legs + widened[:, column], wider)
            yield Sensitivity(instrument.id, SPREAD, name, bumps.spread, **exactly(figures))
            after = legs + defaulted[:, column]
            if instrument.pays_by_order(market.portfolio):
                after[0] += _paid_at_once(instrument, row, market)
            figures = jump(instrument, legs, market, after)
            yield Sensitivity(instrument.id, JUMP_TO_DEFAULT, name, np.nan, **exactly(figures))


def _leg_changes(flows: ExpectedFlows, spread: float, market: MarketData) -> list[Floats]:
    """For each instrument, (2, legs, rows): as each name's spread widens, and as it defaults."""
    instruments = flows.evaluator.instruments
    curve_sets = market.portfolio.curves, with_wider_spreads(market.portfolio, spread).curves
    weights = flows.each(flows.weights(market.discount))
    totals = [
        np.zeros((2, len(weight), len(each.rows)))
        for each, weight in zip(instruments, weights, strict=True)
    ]
    for node, time in enumerate(flows.grid.times[:, None]):
        pool, wider = flows.evaluator.pools(time, curve_sets)
        moves = wider, pool.all_defaulted()
        for instrument, weight, total in zip(instruments, weights, totals, strict=True):
            total += weight[:, node, None] * instrument.flow_changes(pool, moves)
    return totals


def _paid_at_once(instrument: Instrument, row: int, market: MarketData) -> float:
    """The protection for a default at time zero, which no rate of payment holds."""
    name = np.array([row])
    loss = market.portfolio.loss_given_default[name]
    events = DefaultEvents(np.arange(2), name, np.zeros(1), loss)
    return float(instrument.path_legs(Chunk(events, market))[0, 0])
