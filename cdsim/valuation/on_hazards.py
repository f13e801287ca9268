"""Positions revalued on their obligors' hazards at the horizon."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.compiled import kernel
from cdsim.events import DefaultModel, DefaultTimes
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.valuation.cash_flows import CashFlows, cash_flows
from cdsim.valuation.positions import Positions


class _Terms(NamedTuple):
    """A position's value is a constant plus Σ weight exp(-h * years), over its range of terms."""

    first: Ints
    weight: Floats
    years: Floats


@dataclass(frozen=True, eq=False)
class OnHazards:
    """A hazard h at the horizon T lasts, with the shape of the obligor's curve c after T:

        hazard(t) = h min(c(t) / c(T), 1) + max(c(t) - c(T), 0)

    That is h itself for a flat curve, and is never negative. With S its survival function from T, D
    the risk-free forward discount factor and R the mean recovery, a position is worth, in money,

        V(h) = notional * (the payments up to T + Σ later payment * D * S
                           + R Σ balance * D(the middle of the period) * the fall in S over it)

    `unchanged` is V at the hazard `base`, which has an entry for each obligor.
    """

    positions: Positions
    unchanged: Floats
    base: Floats
    terms: _Terms
    terms_at_base: Floats

    @classmethod
    def of(
        cls,
        positions: Positions,
        horizon: float,
        discount: DiscountCurve,
        curves: CreditCurves,
        base: Floats,
    ) -> Self:
        """`curves` give each obligor's shape."""
        at_horizon = curves.hazards[:, curves.piece(np.array([horizon]))]
        falls = np.ones_like(curves.hazards)
        np.divide(curves.hazards, at_horizon, out=falls, where=curves.hazards < at_horizon)
        rises = np.maximum(curves.hazards - at_horizon, 0.0)
        shape = CreditCurves(curves.nodes, falls), CreditCurves(curves.nodes, rises)
        blocks = [
            _terms(positions, flows, horizon, discount, *shape)
            for flows in cash_flows(positions, horizon)
        ]
        constant, counts, weight, years = map(np.concatenate, zip(*blocks, strict=True))
        terms = _Terms(np.append(0, np.cumsum(counts)).astype(np.int64), weight, years)
        rows, at_base = np.arange(len(positions)), np.zeros((1, len(positions)))
        _add_values(terms, positions.obligor.copy(), rows, np.array(base[np.newaxis]), at_base)
        return cls(positions, constant + at_base[0], base, terms, at_base[0])

    def of_survivors(self, defaults: DefaultTimes, by_obligor: bool) -> tuple[Ints, Ints, Floats]:
        """See `Revaluation`."""
        loss = self._losses(defaults, by_obligor)
        cell, (paths, rows) = np.flatnonzero(loss), loss.shape
        return np.searchsorted(cell, np.arange(paths + 1) * rows), cell % rows, loss.ravel()[cell]

    def of_book(self, defaults: DefaultTimes) -> Floats:
        """See `Revaluation`."""
        return np.asarray(self._losses(defaults, by_obligor=True).sum(axis=1))

    def _losses(self, defaults: DefaultTimes, by_obligor: bool) -> Floats:
        """(paths, positions or obligors), with 0 for a defaulter."""
        assert defaults.state is not None
        held, paths = self.positions, len(defaults.state)
        hazard = np.maximum(defaults.state, 0.0, dtype=np.float64, order="C")
        hazard[np.repeat(np.arange(paths), np.diff(defaults.offsets)), defaults.name] = np.nan
        row = held.obligor.copy() if by_obligor else np.arange(len(held))
        rows = len(held.obligors) if by_obligor else len(held)
        loss = np.zeros((paths, rows))
        _add_values(self.terms, held.obligor.copy(), row, hazard, loss)
        np.subtract(np.bincount(row, self.terms_at_base, rows), loss, out=loss)
        loss[np.isnan(loss)] = 0.0
        return loss

    def expected(self, model: DefaultModel, horizon: float) -> None:
        """No model has a formula for its survivors' hazards."""


def _terms(
    held: Positions,
    flows: CashFlows,
    horizon: float,
    discount: DiscountCurve,
    falls: CreditCurves,
    rises: CreditCurves,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each position's constant and number of terms, and each term's weight and years."""
    position = flows.position + flows.rows.start
    obligor, horizons = held.obligor[position], np.full(len(position), horizon)
    years, rise = (
        each.integral(flows.time, obligor) - each.integral(horizons, obligor)
        for each in (falls, rises)
    )
    due, middle = discount.factor([flows.time, (flows.since + flows.time) / 2])
    recovered = held.recovery[position] * flows.balance * middle
    is_first = np.diff(position, prepend=-1) > 0
    # A period's recovery is weighted by S at its start less S at its end.
    weight = flows.amount * due - recovered + np.roll(recovered * ~is_first, -1)
    at_horizon = float(discount.factor(horizon))
    constant = flows.paid + flows.total(recovered * is_first) / at_horizon
    weight *= held.notional[position] * np.exp(-rise) / at_horizon
    return held.notional[flows.rows] * constant, flows.total(np.ones(len(years))), weight, years


@kernel
def _add_values(terms: _Terms, obligor: Ints, row: Ints, hazard: Floats, total: Floats) -> None:
    """Add each position's terms at `hazard[path, obligor]` to `total[path, row]`."""
    first, weight, years = terms
    paths = len(hazard)
    own, decay, survival, value = np.empty(paths), np.empty(paths), np.empty(paths), np.empty(paths)
    for position in range(len(obligor)):
        for path in range(paths):
            own[path], survival[path] = hazard[path, obligor[position]], 1.0
            value[path] = 0.0 * own[path]
        reached, span = 0.0, -1.0
        for term in range(first[position], first[position + 1]):
            # Most periods are as long as the one before, and then need no exponential.
            if abs(years[term] - reached - span) > 1e-12:
                span = years[term] - reached
                for path in range(paths):
                    decay[path] = np.exp(-own[path] * span)
            reached, amount = years[term], weight[term]
            for path in range(paths):
                survival[path] *= decay[path]
                value[path] += amount * survival[path]
        for path in range(paths):
            total[path, row[position]] += value[path]
