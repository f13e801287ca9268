"""What `simulate` adds for `risk.contributions` and `risk.by`, in one further pass."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from cdsim.arrays import Floats, Ints
from cdsim.build.setup import Setup
from cdsim.errors import InputError, blame, some_of, suggestion, warn
from cdsim.events import DefaultEvents, DefaultTimes, Scenarios, Together, Valuation, accumulate
from cdsim.pipeline.tables import risk as risk_tables
from cdsim.risk.contributions import Contributions
from cdsim.risk.distribution import SimulatedDistribution
from cdsim.risk.expectations import Expectations
from cdsim.risk.tail import KeepTail, Kept, TailOnly
from cdsim.valuation.basis import Basis
from cdsim.valuation.book import Book
from cdsim.valuation.default_basis import ObligorTotals


@dataclass(frozen=True, eq=False)
class Partition:
    """One way to cut up the book: its table, its parts' labels, and each position's part."""

    table: str
    labels: Mapping[str, Sequence[str]]
    part_of: Ints


def partitions(setup: Setup) -> list[Partition]:
    """Those that the spec asks for."""
    risk = setup.spec.risk
    with blame("risk.by"):
        segments = [_by_column(setup.book, column) for column in risk.by]
    return (_by_holding(setup.book) if risk.contributions else []) + segments


def tail_keeper(setup: Setup, expected: Expectations) -> KeepTail | None:
    """For the first pass, where the tail is all that is read and its defaults decide its losses."""
    risk, totals = setup.spec.risk, setup.basis.obligor_valuation
    if not (risk.contributions or risk.by) or expected.loss is None:
        return None
    is_fixed = isinstance(totals, ObligorTotals) and not totals.positions.has_random_losses
    weight = (1.0 - min(risk.levels)) * setup.spec.simulation.paths
    return KeepTail(weight) if totals is None or is_fixed else None


def contribution_tables(
    setup: Setup,
    cuts: Sequence[Partition],
    scenarios: Scenarios,
    losses: SimulatedDistribution,
    expected: Expectations,
    kept: Kept | None,
) -> dict[str, pd.DataFrame]:
    """Share out the paths of `losses` in every way at once. Unless `kept`, they are drawn again."""
    if not cuts:
        return {}
    levels, exact = setup.spec.risk.levels, expected.by_position
    # Partitions that share an array, as a plain book's names and positions do, share the work.
    arrays = {str(id(cut.part_of)): cut.part_of for cut in cuts}
    parts = {
        key: Contributions(losses, levels, each, None if exact is None else _totals(each, exact))
        for key, each in arrays.items()
    }
    least, together = int(losses.bins[losses.quantile_index(min(levels))]), Together(parts)
    if kept is not None:
        tail = (_valued(events, setup.basis) for _, events in kept.from_bin(least))
        sums = reduce(together.merge, map(together.collect, tail))
    else:
        valuation = setup.basis.valuation if exact is None else _in_tail(setup.basis, least)
        sums = accumulate(setup.sampled_model, together, scenarios, valuation=valuation)
    shares = {key: part.result(sums.pop(key)) for key, part in parts.items()}
    tables: dict[str, list[pd.DataFrame]] = {}
    for cut in cuts:
        exposure = _totals(cut.part_of, setup.book.positions.notional)
        table = risk_tables.contributions(
            cut.labels, levels, shares[str(id(cut.part_of))], exposure
        )
        tables.setdefault(cut.table, []).append(table)
    return {name: pd.concat(pieces, ignore_index=True) for name, pieces in tables.items()}


def _totals(part_of: Ints, amounts: Floats) -> Floats:
    return np.asarray(np.bincount(part_of, amounts), dtype=np.float64)


def _valued(events: DefaultEvents, basis: Basis) -> DefaultEvents:
    if basis.valuation is None:
        return events
    defaults = DefaultTimes(events.offsets, events.name, events.time)
    unused = np.random.default_rng(0)  # A tail is kept only where the valuation draws nothing.
    return replace(events, valued=basis.valuation.losses(defaults, unused))


def _in_tail(basis: Basis, least_bin: int) -> Valuation | None:
    """Only plain default losses have totals that are faster than their positions."""
    detail, totals = basis.valuation, basis.obligor_valuation
    if detail is not None and isinstance(totals, ObligorTotals):
        return TailOnly(detail, totals, least_bin)
    return detail


def _by_holding(book: Book) -> list[Partition]:
    portfolio, held = book.portfolio, book.positions
    names = {"issuer": portfolio.names, "sector": portfolio.sectors}
    cuts = [Partition("contributions", names, held.obligor)]
    if any(portfolio.sectors):
        sectors, sector_of = np.unique(portfolio.sectors, return_inverse=True)
        labels = {"sector": sectors.tolist()}
        cuts.append(Partition("sector_contributions", labels, sector_of[held.obligor]))
    own = held.obligor if book.is_plain else np.arange(len(held))
    ids = {"position_id": held.ids, "issuer": held.issuers}
    return [*cuts, Partition("position_contributions", ids, own)]


def _by_column(book: Book, column: str) -> Partition:
    held = book.positions
    if column in held.labels:
        segments, part_of = held.segments(column)
    elif column == "issuer":
        segments, part_of = held.obligors, held.obligor
    else:
        known = list(held.labels)
        raise InputError(
            f"the book has no column {column!r}.{suggestion(column, known)} "
            f"Choose from {some_of(known, 20)}."
        )
    if not any(segments):
        warn(f"Every position is blank under {column!r}, so `risk.by` has one segment for it.")
    labels = {"column": [column] * len(segments), "segment": segments}
    return Partition("segment_contributions", labels, part_of)
