"""Spread sensitivities by tenor: one quote moves, and its curve is bootstrapped again."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.errors import doubt, some_of
from cdsim.estimate import Estimate, exactly
from cdsim.events import DefaultModel, Sampler, Scenarios
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio
from cdsim.models.abilities import Contagious
from cdsim.pricing.engines.expected_flows import ExpectedFlows
from cdsim.pricing.engines.semi_analytic import by_maturity
from cdsim.pricing.instruments.instrument import Instrument
from cdsim.pricing.market_data import MarketData
from cdsim.pricing.sensitivities.bumps import SPREAD, ModelFor, changes
from cdsim.pricing.sensitivities.repricing import FEW_DEFAULTS, Case, reprice

# A hazard that moves by less than this share of the quote's move has only been rounded.
_UNMOVED = 1e-6


@dataclass(frozen=True)
class QuoteBump:
    """A move of `size`, a fraction, in the spread of a named curve or an issuer at a tenor."""

    curve: str
    issuer: str
    tenor: float
    size: float


@dataclass(frozen=True, eq=False)
class CurveMove:
    """What a bump adds to the hazards of the book's `rows`: `rise` is (rows or 1, its nodes)."""

    bump: QuoteBump
    rows: Ints
    rise: Floats


@dataclass(frozen=True)
class TenorSensitivity:
    """The figures of a `Sensitivity`, for a move in one quote."""

    instrument: str
    bump: QuoteBump
    value_change: Estimate
    spread_change_bp: Estimate


def semi_analytic_by_tenor(
    model: DefaultModel,
    market: MarketData,
    instruments: Sequence[Instrument],
    moves: Sequence[CurveMove],
) -> list[TenorSensitivity]:
    """The base and the moved curves share their quadrature, so that its errors cancel."""
    book, found = market.portfolio, []
    for group in by_maturity([each.adapted(model)[0] for each in instruments]):
        flows = ExpectedFlows.fit(model, group, book.curves.starts[1:].tolist())
        base, covered = flows.legs(market.discount), flows.evaluator.rows
        for batch in _batches([move for move in moves if np.isin(move.rows, covered).any()]):
            moved, alone = replace(market, portfolio=_moved(book, batch)), len(batch[0].rows) == 1
            for each, legs, change in zip(
                group, base, _leg_changes(flows, moved, alone), strict=True
            ):
                for move in batch:
                    if len(columns := np.flatnonzero(np.isin(each.rows, move.rows))):
                        after = legs + (change[:, columns[0]] if alone else change)
                        figures = changes(each, legs, market, after, moved)
                        if not _reaches(move, each, book):
                            figures = dict.fromkeys(figures, 0.0)
                        found.append(TenorSensitivity(each.id, move.bump, **exactly(figures)))
    return found


def monte_carlo_by_tenor(
    model_for: ModelFor,
    market: MarketData,
    instruments: Sequence[Instrument],
    moves: Sequence[CurveMove],
    scenarios: Scenarios,
) -> list[TenorSensitivity]:
    """On common random numbers. Without contagion, one simulation serves a tenor of every name."""
    book, model = market.portfolio, model_for(market.portfolio)
    spreads = isinstance(model, Contagious)
    batches = [[move] for move in moves] if spreads else _batches(moves)
    models = [model_for(_moved(book, batch)) for batch in batches]

    def cases(sampler: Callable[[DefaultModel], Sampler]) -> Iterator[Case]:
        for batch, moved in zip(batches, models, strict=True):
            own, after = sampler(moved), MarketData(moved.portfolio, market.discount)
            for move in batch:
                row = int(move.rows[0]) if len(move.rows) == 1 and not spreads else None
                yield Case(SPREAD, move.bump.size, after, own, row, spliced=row is not None)

    in_order, by_id = [move for batch in batches for move in batch], {i.id: i for i in instruments}
    found, thin = [], set()
    for number, result in reprice(model, market.discount, instruments, cases, scenarios):
        move, instrument = in_order[number], by_id[result.instrument]
        if not (spreads or np.isin(move.rows, instrument.rows).any()):
            continue
        figures = result.value_change, result.spread_change_bp
        if not _reaches(move, instrument, book):
            figures = Estimate(0.0), Estimate(0.0)
        elif instrument.adapted(model)[0].rests_on_paths(book) and (
            np.isnan(figures[0].std_error)
            or _added_defaults(move, instrument, book) * scenarios.paths < FEW_DEFAULTS
        ):
            thin.add(instrument.id)
        found.append(TenorSensitivity(instrument.id, move.bump, *figures))
    if thin:
        doubt(
            f"Moving one quote changes too few paths of {some_of(sorted(thin))}, so some "
            "sensitivities by tenor and their errors are unreliable. Raise simulation.paths or "
            "pricing.sensitivities.spread_bp."
        )
    return found


def _batches(moves: Sequence[CurveMove]) -> list[list[CurveMove]]:
    """Moves of one name each go together while their names differ; any other goes alone."""
    together: dict[int, list[CurveMove]] = defaultdict(list)
    seen: Counter[int] = Counter()
    for move in moves:
        if len(move.rows) == 1:
            together[seen[int(move.rows[0])]].append(move)
            seen[int(move.rows[0])] += 1
    return [*together.values(), *([move] for move in moves if len(move.rows) > 1)]


def _moved(book: Portfolio, moves: Sequence[CurveMove]) -> Portfolio:
    rise = np.zeros(book.curves.hazards.shape)
    for move in moves:
        rise[move.rows] = move.rise
    curves = CreditCurves(book.curves.nodes, np.maximum(book.curves.hazards + rise, 0.0))
    return replace(book, curves=curves, initial_hazard=book.initial_hazard + rise[:, 0])


def _reaches(move: CurveMove, instrument: Instrument, book: Portfolio) -> bool:
    """Whether any hazard moves before the instrument matures."""
    before = move.rise[:, book.curves.starts < instrument.schedule.maturity]
    return bool(np.abs(before).max() > _UNMOVED * abs(move.bump.size))


def _added_defaults(move: CurveMove, instrument: Instrument, book: Portfolio) -> float:
    """About how many defaults on a path the move adds, or brings forward."""
    added = CreditCurves(book.curves.nodes, np.maximum(move.rise * np.sign(move.bump.size), 0.0))
    names = max(np.isin(move.rows, instrument.rows).sum(), 1)
    return float(added.cumulative_hazard(instrument.schedule.maturity).mean() * names)


def _leg_changes(flows: ExpectedFlows, moved: MarketData, alone: bool) -> list[Floats]:
    """For each instrument: (legs,), or (legs, rows) as each name moves `alone`."""
    evaluator, weights = flows.evaluator, flows.each(flows.weights(moved.discount))
    steps = []
    for time in flows.grid.times[:, None]:
        pool, after = evaluator.pools(time, [evaluator.portfolio.curves, moved.portfolio.curves])
        if alone:
            steps.append([each.flow_changes(pool, [after])[0] for each in evaluator.instruments])
        else:
            steps.append(flows.each(evaluator.flows_in(after) - evaluator.flows_in(pool)))
    return [
        np.einsum("lt,tl...->l...", weight, np.array(own))
        for weight, own in zip(weights, zip(*steps, strict=True), strict=True)
    ]
