"""The semi-analytic engine: prices and sensitivities without noise, under one-factor copulas."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cdsim.arrays import Floats
from cdsim.errors import doubt
from cdsim.estimate import Estimate
from cdsim.events import DefaultEvents, DefaultModel
from cdsim.market.curves.discount import DiscountCurve
from cdsim.pricing.engines.expected_flows import ExpectedFlows
from cdsim.pricing.instruments.instrument import Instrument
from cdsim.pricing.market_data import Chunk, MarketData
from cdsim.pricing.price import Price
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

_WARN_ABOVE = 1e-3
_ROUNDING = 1e-14


def price_semi_analytically(
    model: DefaultModel, instruments: Sequence[Instrument], discount: DiscountCurve
) -> list[Price]:
    """Price the instruments, each with an estimate of its discretisation error."""
    market = MarketData(model.portfolio, discount)
    instruments = [each.adapted(model)[0] for each in instruments]
    prices: dict[Instrument, Price] = {}
    for group in by_maturity(instruments):
        flows = ExpectedFlows.fit(model, group)
        found = zip(group, flows.legs(discount), flows.each(flows.errors), strict=True)
        for instrument, legs, errors in found:
            figures, error = _exact(instrument.figures(legs, market)), float(errors.max())
            prices[instrument] = Price(instrument, figures, discretisation_error=error)
            if error > _WARN_ABOVE:
                doubt(
                    f"At the finest resolution, the legs of {instrument.id!r} may still be out by "
                    f"{error:.2%}. Check them with the monte_carlo engine."
                )
            elif _is_lost_in_the_error(instrument, legs, errors, market):
                doubt(
                    f"Default is so nearly certain for {instrument.id!r} that what it is paid "
                    "otherwise is lost in the error of the legs, and its spread is unreliable. "
                    "Check the hazards, or shorten the maturity."
                )
    return [prices[instrument] for instrument in instruments]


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


def by_maturity(instruments: Sequence[Instrument]) -> list[list[Instrument]]:
    """The instruments in groups that share a maturity."""
    maturities = dict.fromkeys(each.schedule.maturity for each in instruments)
    return [[each for each in instruments if each.schedule.maturity == end] for end in maturities]


def _is_lost_in_the_error(
    instrument: Instrument, legs: Floats, errors: Floats, market: MarketData
) -> bool:
    """Whether the spread rests on a difference of legs that is no larger than their error."""
    nudged = legs * (1.0 - np.maximum(errors, _ROUNDING))
    spreads = instrument.spread(legs, market), instrument.spread(nudged, market)
    return not np.isclose(*spreads, rtol=10 * _WARN_ABOVE, atol=1e-6)


def _of_the_market(
    flows: ExpectedFlows, moved: ExpectedFlows, shift: Shift, market: MarketData
) -> Iterator[Sensitivity]:
    both = flows.legs(market.discount), moved.legs(shift.discount)
    for instrument, legs, after in zip(flows.evaluator.instruments, *both, strict=True):
        figures = changes(instrument, legs, market, after, shift.market)
        yield Sensitivity(instrument.id, shift.risk, None, shift.size, **_exact(figures))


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
            yield Sensitivity(instrument.id, SPREAD, name, bumps.spread, **_exact(figures))
            after = legs + defaulted[:, column]
            if instrument.pays_by_order(market.portfolio):
                after[0] += _paid_at_once(instrument, row, market)
            figures = jump(instrument, legs, market, after)
            yield Sensitivity(instrument.id, JUMP_TO_DEFAULT, name, np.nan, **_exact(figures))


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


def _exact(figures: Mapping[str, float]) -> dict[str, Estimate]:
    return {key: Estimate(value) for key, value in figures.items()}
