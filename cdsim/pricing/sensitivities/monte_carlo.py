"""Sensitivities under any model, by repricing on common random numbers.

The base market and each moved one are priced on the same draws, and a change is the mean of the
differences path by path. Its standard error is that of those differences, which is far below that
of either price. Source: Glasserman (2004), Monte Carlo Methods in Financial Engineering, 7.1.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.errors import InputError, doubt, some_of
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
from cdsim.models.abilities import Contagious
from cdsim.numerics.moments import Moments
from cdsim.parallel import Chunks, generator, map_chunks
from cdsim.pricing.engines.monte_carlo import sharing_paths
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
    hazard_rise,
    jump,
    market_shifts,
    with_wider_spreads,
)

MOST_NAMES = 1000
_FEW_DEFAULTS = 20


@dataclass(frozen=True, eq=False)
class _Case:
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


def rows_to_reprice(model: DefaultModel, instruments: Sequence[Instrument], rows: Ints) -> Ints:
    """Those of `rows` whose own moves can change a price; an error if they are too many."""
    if not isinstance(model, Contagious):
        rows = np.intersect1d(rows, np.concatenate([each.rows for each in instruments]))
    if len(rows) > MOST_NAMES:
        raise InputError(
            f"Monte Carlo reprices twice for each name, and {len(rows):,} names are over the limit "
            f"of {MOST_NAMES:,}. List the names that you need, or set by_name: false.",
            "names",
        )
    return rows


def monte_carlo_sensitivities(
    model_for: ModelFor,
    market: MarketData,
    instruments: Sequence[Instrument],
    bumps: Bumps,
    scenarios: Scenarios,
    uses_curves: bool = True,
) -> list[Sensitivity]:
    """Each instrument's sensitivities; `model_for` builds the model on a moved portfolio.

    Without `uses_curves`, wider spreads are a hazard added to the model's own. A jump to default
    moves one name's default to time zero and leaves the others' as they were.
    """
    model = model_for(market.portfolio)
    rows = rows_to_reprice(model, instruments, bumps.rows)
    horizon = max(scenarios.horizon, *(each.schedule.maturity for each in instruments))
    _warn_of_few_defaults(model, instruments, replace(bumps, rows=rows), scenarios.paths)
    shifts = market_shifts(model, model_for, market.discount, bumps, uses_curves)
    job = _Job(model, model_for, market.discount, shifts, replace(bumps, rows=rows), horizon)
    found: list[Sensitivity] = []
    for positions in sharing_paths(model, instruments):
        found += job.run([instruments[n] for n in positions], scenarios)
    if blind := sorted(
        {each.instrument for each in found if np.isnan(each.value_change.std_error)}
    ):
        doubt(
            f"Some moves changed no path of {some_of(blind)}, or every path alike, so those "
            "sensitivities have no standard error. Raise simulation.paths or the size of the move."
        )
    return found


@dataclass(frozen=True, eq=False)
class _Job:
    model: DefaultModel
    model_for: ModelFor
    discount: DiscountCurve
    shifts: Sequence[Shift]
    bumps: Bumps
    horizon: float

    def run(self, instruments: Sequence[Instrument], scenarios: Scenarios) -> list[Sensitivity]:
        def sampler(model: DefaultModel) -> Sampler:
            return instruments[0].adapted(model)[1].sampler(self.horizon, aligned=True)

        market, base = MarketData(self.model.portfolio, self.discount), sampler(self.model)
        adapted = [each.adapted(self.model)[0] for each in instruments]
        cases = list(self._cases(sampler, market))
        size = scenarios.chunk_paths or base.chunk_paths
        if market.portfolio.has_random_losses:
            size = min(size, paths_per_chunk(len(market.portfolio) / 10))
        chunks = Chunks(scenarios.paths, size)
        reprice = partial(_reprice, base, market, adapted, cases, scenarios.seed)
        parts = map_chunks(reprice, chunks, scenarios.workers, "sensitivities")
        total = reduce(lambda a, b: {key: a[key] + b[key] for key in a}, parts)
        return [_sensitivity(adapted[i], cases[c], market, total[i, c]) for i, c in sorted(total)]

    def _cases(
        self, sampler: Callable[[DefaultModel], Sampler], market: MarketData
    ) -> Iterator[_Case]:
        for shift in self.shifts:
            own = None if shift.model is self.model else sampler(shift.model)
            case = _Case(shift.risk, shift.size, shift.market, own)
            yield case
            for row in self.bumps.rows.tolist() if shift.risk == SPREAD else ():
                if isinstance(self.model, Contagious):
                    wider = self.model_for(with_wider_spreads(market.portfolio, shift.size, row))
                    yield replace(case, row=row, sampler=sampler(wider))
                else:
                    yield replace(case, row=row, spliced=True)
        for row in self.bumps.rows.tolist():
            yield _Case(JUMP_TO_DEFAULT, np.nan, market, _DefaultsNow(row), row, spliced=True)


@dataclass(frozen=True)
class _DefaultsNow:
    """A sampler in which one name defaults at time zero."""

    row: int
    chunk_paths: int = 1

    def draw(self, rng: np.random.Generator, paths: int) -> DefaultTimes:
        return DefaultTimes(np.arange(paths + 1), np.full(paths, self.row), np.zeros(paths))


def _warn_of_few_defaults(
    model: DefaultModel, instruments: Sequence[Instrument], bumps: Bumps, paths: int
) -> None:
    """Most of a spread's effect is the defaults that it adds; a few cannot show their own error."""
    book, counts = model.portfolio, []
    rise = hazard_rise(book, bumps.spread)
    for each in instruments:
        if each.adapted(model)[0].rests_on_paths(book):
            alone = rise[np.intersect1d(each.rows, bumps.rows)]
            alone, exposure = alone[alone > 0], each.schedule.maturity * paths
            counts.append((rise[each.rows].sum() * exposure, "the pool's"))
            counts += [(alone.min() * exposure, "one name's")] if len(alone) else []
    added, whose = min(counts, default=(np.inf, ""))
    if added < _FEW_DEFAULTS:
        doubt(
            f"The move in {whose} spread may add only about {added:.2g} defaults over all the "
            "paths, so its sensitivities and their errors are unreliable. Raise simulation.paths "
            "or pricing.sensitivities.spread_bp."
        )


def _reprice(
    sampler: Sampler,
    market: MarketData,
    instruments: Sequence[Instrument],
    cases: Sequence[_Case],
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
    instrument: Instrument, case: _Case, market: MarketData, moments: Moments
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
