"""Instruments priced again in moved markets, on common random numbers.

The base market and each moved one are priced on the same draws, and a change is the mean of the
differences path by path. Its standard error is that of those differences, which is far below that
of either price. Source: Glasserman (2004), Monte Carlo Methods in Financial Engineering, 7.1.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from cdsim.arrays import Floats
from cdsim.estimate import Estimate
from cdsim.events import (
    DefaultEvents,
    DefaultModel,
    DefaultTimes,
    Sampler,
    Scenarios,
    paths_per_chunk,
)
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.portfolio import Portfolio
from cdsim.numerics.moments import Moments
from cdsim.parallel import generator, map_chunks
from cdsim.pricing.engines.monte_carlo import sharing_paths
from cdsim.pricing.instruments.instrument import Instrument
from cdsim.pricing.market_data import Chunk, MarketData
from cdsim.pricing.sensitivities.bumps import (
    JUMP_TO_DEFAULT,
    Sensitivity,
    changes,
    jump,
)

FEW_DEFAULTS = 20


@dataclass(frozen=True, eq=False)
class Case:
    """One repricing, on the paths of `sampler` (the base paths if None).

    A case for one name has its `row`. With `spliced`, the other names keep their base defaults.
    """

    risk: str
    size: float
    market: MarketData
    sampler: Sampler | None = None
    row: int | None = None
    spliced: bool = False

    def concerns(self, instrument: Instrument) -> bool:
        return self.row is None or not self.spliced or self.row in instrument.rows


_Moments = dict[tuple[int, int], Moments]


def reprice(
    model: DefaultModel,
    discount: DiscountCurve,
    instruments: Sequence[Instrument],
    cases_for: Callable[[Callable[[DefaultModel], Sampler]], Iterator[Case]],
    scenarios: Scenarios,
) -> Iterator[tuple[int, Sensitivity]]:
    """The effect of each case on each instrument that it concerns, with the case's position.

    `cases_for` takes the function that makes a moved model's sampler.
    """
    horizon = max(scenarios.horizon, *(each.schedule.maturity for each in instruments))
    market = MarketData(model.portfolio, discount)
    for positions in sharing_paths(model, instruments):
        sampler = partial(_aligned_sampler, instruments[positions[0]], horizon)
        adapted = [instruments[n].adapted(model)[0] for n in positions]
        base, cases = sampler(model), list(cases_for(sampler))
        size = scenarios.chunk_paths or base.chunk_paths
        if market.portfolio.has_random_losses:
            size = min(size, paths_per_chunk(len(market.portfolio) / 10))
        sizes = np.diff([*range(0, scenarios.paths, size), scenarios.paths]).tolist()
        job = partial(_reprice, base, market, adapted, cases, scenarios.seed)
        parts = map_chunks(job, list(enumerate(sizes)), scenarios.workers, "sensitivities")
        total = reduce(lambda a, b: {key: a[key] + b[key] for key in a}, parts)
        for i, c in sorted(total):
            yield c, _sensitivity(adapted[i], cases[c], market, total[i, c])


def _aligned_sampler(instrument: Instrument, horizon: float, model: DefaultModel) -> Sampler:
    return instrument.adapted(model)[1].sampler(horizon, aligned=True)


def _reprice(
    sampler: Sampler,
    market: MarketData,
    instruments: Sequence[Instrument],
    cases: Sequence[Case],
    seed: np.random.SeedSequence,
    chunk: tuple[int, int],
) -> _Moments:
    """For each instrument and case, the moments of the change in the legs and of the base legs."""
    index, paths = chunk
    multiples = _loss_multiples(market.portfolio, generator(seed, index, "losses"), paths)
    base = sampler.draw(generator(seed, index, "times"), paths)
    unmoved = _chunk(base, multiples, market)
    legs = [each.path_legs(unmoved) for each in instruments]
    moments: _Moments = {}
    drawn = base
    for number, case in enumerate(cases):
        if case.sampler is None:
            drawn = base
        elif number == 0 or case.sampler is not cases[number - 1].sampler:
            drawn = case.sampler.draw(generator(seed, index, "times"), paths)
        times = _splice(base, drawn, case.row) if case.spliced and case.row is not None else drawn
        moved = _chunk(times, multiples, case.market)
        for position, instrument in enumerate(instruments):
            if case.concerns(instrument):
                change = instrument.path_legs(moved) - legs[position]
                moments[position, number] = Moments.of(np.vstack([change, legs[position]]))
    return moments


def _loss_multiples(portfolio: Portfolio, rng: np.random.Generator, paths: int) -> Floats:
    """Each name's loss on each path over its mean, so that every case shares the draws."""
    shape = paths, len(portfolio)
    if not portfolio.has_random_losses:
        return np.broadcast_to(1.0, shape)
    losses = portfolio.draw_losses(np.tile(np.arange(len(portfolio)), paths), rng).reshape(shape)
    mean = portfolio.loss_given_default
    return np.asarray(losses / np.where(mean > 0, mean, 1.0))


def _chunk(times: DefaultTimes, multiples: Floats, market: MarketData) -> Chunk:
    loss = market.portfolio.loss_given_default[times.name]
    events = DefaultEvents(times.offsets, times.name, times.time, loss)
    return Chunk(replace(events, loss=loss * multiples[events.path, times.name]), market)


def _splice(base: DefaultTimes, other: DefaultTimes, row: int) -> DefaultTimes:
    """The base defaults, but for one name's, which are the other's."""
    kept, taken = np.flatnonzero(base.name != row), np.flatnonzero(other.name == row)
    kept_before = np.searchsorted(kept, base.offsets)
    taken_before = np.searchsorted(taken, other.offsets)
    slots = kept_before[np.flatnonzero(np.diff(taken_before))]
    return DefaultTimes(
        kept_before + taken_before,
        np.insert(base.name[kept], slots, row),
        np.insert(base.time[kept], slots, other.time[taken]),
    )


def _sensitivity(
    instrument: Instrument, case: Case, market: MarketData, moments: Moments
) -> Sensitivity:
    def figures(means: Floats) -> Mapping[str, float]:
        change, legs = np.split(means, 2)
        if case.risk == JUMP_TO_DEFAULT:
            return jump(instrument, legs, market, legs + change)
        return changes(instrument, legs, market, legs + change, case.market)

    found = moments.estimates(figures)
    value_change = found["value_change"]
    if value_change == Estimate(0.0, 0.0) and instrument.rests_on_paths(market.portfolio):
        found = {key: Estimate(figure.value, np.nan) for key, figure in found.items()}
    name = None if case.row is None else market.portfolio.names[case.row]
    return Sensitivity(instrument.id, case.risk, name, case.size, **found)
