"""Instruments' expected flows over time, by factor quadrature and loss recursion.

Three things are discretised: the factors, the loss and time. Each is refined until its estimated
relative error is within a tolerance or a limit is reached, and the sum is reported.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import cycle
from typing import Self

import numpy as np

from cdsim.arrays import Bools, Floats, Ints
from cdsim.errors import InputError
from cdsim.events import DefaultModel
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.portfolio import Portfolio
from cdsim.models.abilities import ConditionallyIndependent
from cdsim.pricing.engines.time_grid import TimeGrid, fit_flows
from cdsim.pricing.instruments.instrument import Instrument
from cdsim.pricing.lattice import LossLattice
from cdsim.pricing.pool import ConditionalPool
from cdsim.pricing.recovery_lattice import PairedLattice, Recoveries, mirrored

MOST_NAMES = 10_000
_FACTOR_TOLERANCE, _MOST_REFINEMENT = 1e-5, 16.0
_LATTICE_TOLERANCE, _FEWEST_POINTS, _MOST_POINTS = 1e-4, 128, 8192
# Products in the recursions of one date, past which the lattice is not refined again.
_MOST_WORK = 2e9
_TIME_TOLERANCE = 1e-5
# Flows below this share of the names' notional are held to an absolute error instead.
_SMALL_FLOW = 1e-8
# The share of time over which a rate of default is measured.
_INSTANT = 1e-7
# With fewer names times nodes, placing nodes costs more than using them, so dates share theirs.
_SMALL_POOL = 20_000


@dataclass(frozen=True, eq=False)
class _Evaluator:
    """The flows of several instruments at any time, at one resolution."""

    model: ConditionallyIndependent
    portfolio: Portfolio
    instruments: Sequence[Instrument]
    lattice: LossLattice
    refinement: float = 1.0
    dates_share_nodes: bool = False
    recoveries: Recoveries | None = None

    @cached_property
    def rows(self) -> Ints:
        return np.unique(np.concatenate([each.rows for each in self.instruments]))

    @cached_property
    def floor(self) -> float:
        return _SMALL_FLOW * (float(self.portfolio.notional[self.rows].sum()) or 1.0)

    @cached_property
    def needs_rates(self) -> bool:
        return any(each.pays_by_order(self.portfolio) for each in self.instruments)

    def flows(self, times: Floats) -> Floats:
        """Every instrument's flows: (all their legs, times)."""
        batches = [times] if self.dates_share_nodes else times[:, None]
        curves = [self.portfolio.curves]
        pools = (pool for batch in batches for pool in self.pools(batch, curves))
        return np.array([self.flows_in(pool) for pool in pools]).T

    def flows_in(self, pool: ConditionalPool) -> Floats:
        """Every instrument's flows in one pool."""
        return np.concatenate([each.expected_flows(pool) for each in self.instruments])

    def pools(self, times: Floats, curve_sets: Sequence[CreditCurves]) -> list[ConditionalPool]:
        """The pool under each set of curves at each time, all on the same nodes."""
        instants = times * _INSTANT
        pairs = np.array([times, times - instants] if self.needs_rates else [times])
        before = len(pairs) - 1
        if start := self.instruments[0].schedule.start:
            pairs = np.vstack([pairs, np.minimum(times, start)])
        marginal = np.vstack([curves.default_probability(pairs).T for curves in curve_sets])
        rows = self.rows if len(self.rows) < len(self.portfolio) else None
        given = self.model.conditional_defaults(marginal[..., self.rows], rows, self.refinement)
        conditional = given.probability.swapaxes(-1, -2)
        if rows is not None:
            some, conditional = conditional, np.zeros((*marginal.shape, len(given.weight)))
            conditional[:, :, rows] = some
        if given.moves_marginals:
            marginal = conditional @ given.weight
        return [
            ConditionalPool(
                *(self.portfolio, self.lattice, given.weight, own[0], at[0], at[before], gap),
                at_start=at[-1] if start else None,
                recoveries=self.recoveries,
            )
            for own, at, gap in zip(marginal, conditional, cycle(instants))
        ]


@dataclass(frozen=True, eq=False)
class ExpectedFlows:
    """The flows of instruments of one span: `values` is (all their legs, times of `grid`).

    `errors` has each leg's estimated relative error, and `ends` where each instrument's legs end.
    """

    evaluator: _Evaluator
    grid: TimeGrid
    values: Floats
    errors: Floats
    is_rate: Bools
    ends: Ints

    @classmethod
    def fit(
        cls, model: DefaultModel, instruments: Sequence[Instrument], breaks: Sequence[float] = ()
    ) -> Self:
        """Choose a resolution for the instruments, and evaluate their flows at it.

        `breaks` are further times, in years, at which a moved curve may have a kink.
        """
        portfolio, (maturity, start) = model.portfolio, instruments[0].schedule.span
        evaluator, errors = _resolve(model, instruments, maturity)
        counts = [len(each.timing(np.zeros(0), DiscountCurve.flat(0.0))) for each in instruments]
        ends = np.cumsum(counts)
        is_rate = np.zeros(ends[-1], dtype=np.bool_)
        is_rate[ends - counts] = [each.pays_by_order(portfolio) for each in instruments]
        curves = portfolio.curves
        kinks = curves.starts[1:][np.diff(curves.hazards[evaluator.rows]).any(axis=0)]
        kinks = np.union1d(kinks, breaks)
        kinks = kinks[(kinks < maturity * (1.0 - 1e-9)) & (np.abs(kinks - start) > 1e-9 * start)]
        edges = sorted({0.0, start, *kinks, maturity})
        grid, values, time_errors = fit_flows(
            evaluator.flows, edges, is_rate, evaluator.floor, _TIME_TOLERANCE
        )
        return cls(evaluator, grid, values, errors + time_errors, is_rate, ends)

    def each(self, stacked: Floats) -> list[Floats]:
        """An array over all the legs, split by instrument."""
        return np.split(stacked, self.ends[:-1])

    def weights(self, discount: DiscountCurve) -> Floats:
        """What turns flows on the grid into legs: (all legs, times)."""
        instruments = self.evaluator.instruments
        breaks = np.concatenate([discount.starts, *(each.schedule.dates for each in instruments)])
        return self.grid.weights(
            lambda time: np.vstack([each.timing(time, discount) for each in instruments]),
            breaks,
            self.is_rate,
        )

    def legs(self, discount: DiscountCurve) -> list[Floats]:
        """Each instrument's legs."""
        return self.each(np.maximum(np.sum(self.weights(discount) * self.values, axis=1), 0.0))

    def totals(self, leg: int, dates: Floats) -> Floats:
        """One flow's running total at each date."""
        is_rate = np.full(len(dates), self.is_rate[leg])
        weights = self.grid.weights(
            lambda time: np.where(time < dates[:, None], 1.0, 0.0), dates, is_rate
        )
        return np.asarray(weights @ self.values[leg])


def require_semi_analytic(model: DefaultModel, instruments: Sequence[Instrument]) -> None:
    """Raise the error that the engine would, without pricing anything."""
    rows = np.unique(np.concatenate([each.rows for each in instruments]))
    _factored(model, instruments).conditional_defaults(np.full(len(rows), 0.5), rows)


def _factored(model: DefaultModel, instruments: Sequence[Instrument]) -> ConditionallyIndependent:
    if not isinstance(model, ConditionallyIndependent):
        raise InputError(
            f"The semi-analytic engine needs a one-factor copula, and the model is "
            f"{type(model).__name__}. Use the monte_carlo engine."
        )
    if (widest := max(len(each.rows) for each in instruments)) > MOST_NAMES:
        raise InputError(
            f"The semi-analytic engine takes at most {MOST_NAMES:,} names in an instrument, not "
            f"{widest:,}. Use the monte_carlo engine."
        )
    return model


@dataclass(frozen=True, eq=False)
class _Lattices:
    """A portfolio's losses up to `reach`: exactly if they can be, and else on so many points."""

    portfolio: Portfolio
    reach: float
    paired: bool = False

    @cached_property
    def exact(self) -> LossLattice | None:
        return LossLattice.exact(self.portfolio, self.reach)

    def of(self, size: int) -> LossLattice:
        lattice = self.exact or LossLattice.approximate(self.portfolio, self.reach, size)
        return PairedLattice.of(lattice) if self.paired else lattice

    def recoveries(self, size: int) -> Recoveries:
        return Recoveries(self.portfolio, self.of(size))


def _recovery_lattices(portfolio: Portfolio, instruments: Sequence[Instrument]) -> _Lattices | None:
    reaches = [each.recovery_reach(portfolio) for each in instruments]
    if not (wanted := [reach for reach in reaches if reach is not None]):
        return None
    forward = instruments[0].schedule.start > 0
    return _Lattices(mirrored(portfolio, forward), max(wanted), forward)


def _resolve(
    model: DefaultModel, instruments: Sequence[Instrument], maturity: float
) -> tuple[_Evaluator, Floats]:
    """Refine the factors, then the lattice, until the flows at maturity settle."""
    portfolio, factored = model.portfolio, _factored(model, instruments)
    reach = max(each.loss_reach(portfolio) for each in instruments)
    losses, recovered = _Lattices(portfolio, reach), _recovery_lattices(portfolio, instruments)
    exact, size = all(each.exact for each in (losses, recovered) if each), _FEWEST_POINTS
    chosen = _Evaluator(factored, portfolio, instruments, losses.of(size))
    chosen = replace(chosen, recoveries=recovered.recoveries(size) if recovered else None)
    end = np.array([maturity])
    (pool,) = chosen.pools(end, [portfolio.curves])
    flows = chosen.flows_in(pool)

    def compare(finer: _Evaluator) -> tuple[Floats, Floats]:
        better = finer.flows(end)[:, 0]
        return better, np.abs(better - flows) / np.maximum(better, chosen.floor)

    while True:
        finer = replace(chosen, refinement=2 * chosen.refinement)
        better, factor_errors = compare(finer)
        if factor_errors.max() <= _FACTOR_TOLERANCE or chosen.refinement >= _MOST_REFINEMENT:
            break
        chosen, flows = finer, better
    nodes, lattice_errors = len(pool.weights) * chosen.refinement, np.zeros_like(flows)
    while not exact:
        size *= 2
        recoveries = recovered.recoveries(size) if recovered else None
        chosen = replace(chosen, lattice=losses.of(size), recoveries=recoveries)
        flows, lattice_errors = compare(chosen)
        in_use = [each.lattice for each in (chosen, chosen.recoveries) if each]
        costly = nodes * sum(each.size * len(each.steps) for each in in_use) > _MOST_WORK
        if lattice_errors.max() <= _LATTICE_TOLERANCE or size >= _MOST_POINTS or costly:
            break
    small = exact and len(chosen.rows) * nodes < _SMALL_POOL
    return replace(chosen, dates_share_nodes=small), factor_errors + lattice_errors
