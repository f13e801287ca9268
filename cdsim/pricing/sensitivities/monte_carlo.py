"""Sensitivities under any model, by `repricing` on common random numbers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cdsim.arrays import Ints
from cdsim.errors import InputError, doubt, some_of
from cdsim.events import (
    DefaultModel,
    DefaultTimes,
    Sampler,
    Scenarios,
)
from cdsim.models.abilities import Contagious
from cdsim.pricing.instruments.instrument import Instrument
from cdsim.pricing.market_data import MarketData
from cdsim.pricing.sensitivities.bumps import (
    JUMP_TO_DEFAULT,
    SPREAD,
    Bumps,
    ModelFor,
    Sensitivity,
    Shift,
    hazard_rise,
    market_shifts,
    with_wider_spreads,
)
from cdsim.pricing.sensitivities.repricing import FEW_DEFAULTS, Case, reprice

MOST_NAMES = 1000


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
    bumps = replace(bumps, rows=rows)
    _warn_of_few_defaults(model, instruments, bumps, scenarios.paths)
    shifts = market_shifts(model, model_for, market.discount, bumps, uses_curves)
    cases = partial(
        _cases, model, model_for, MarketData(model.portfolio, market.discount), shifts, rows
    )
    found = [each for _, each in reprice(model, market.discount, instruments, cases, scenarios)]
    if blind := sorted(
        {each.instrument for each in found if np.isnan(each.value_change.std_error)}
    ):
        doubt(
            f"Some moves changed no path of {some_of(blind)}, or every path alike, so those "
            "sensitivities have no standard error. Raise simulation.paths or the size of the move."
        )
    return found


def _cases(
    model: DefaultModel,
    model_for: ModelFor,
    market: MarketData,
    shifts: Sequence[Shift],
    rows: Ints,
    sampler: Callable[[DefaultModel], Sampler],
) -> Iterator[Case]:
    for shift in shifts:
        own = None if shift.model is model else sampler(shift.model)
        case = Case(shift.risk, shift.size, shift.market, own)
        yield case
        for row in rows.tolist() if shift.risk == SPREAD else ():
            if isinstance(model, Contagious):
                wider = model_for(with_wider_spreads(market.portfolio, shift.size, row))
                yield replace(case, row=row, sampler=sampler(wider))
            else:
                yield replace(case, row=row, spliced=True)
    for row in rows.tolist():
        yield Case(JUMP_TO_DEFAULT, np.nan, market, _DefaultsNow(row), row, spliced=True)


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
    if added < FEW_DEFAULTS:
        doubt(
            f"The move in {whose} spread may add only about {added:.2g} defaults over all the "
            "paths, so its sensitivities and their errors are unreliable. Raise simulation.paths "
            "or pricing.sensitivities.spread_bp."
        )
