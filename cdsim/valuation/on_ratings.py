"""Positions revalued on their obligors' ratings at the horizon, as in CreditMetrics."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self, cast

import numpy as np

from cdsim.arrays import Floats, Ints, read_only_arrays
from cdsim.compiled import kernel
from cdsim.events import DefaultModel, DefaultTimes
from cdsim.market.curves.rating_curves import RatingCurve
from cdsim.models.abilities import KnowsRatings
from cdsim.valuation.cash_flows import cash_flows
from cdsim.valuation.positions import Positions

_CACHED_OBLIGORS = 256


@dataclass(frozen=True, eq=False)
@read_only_arrays
class OnRatings:
    """In rating r at the horizon T, a position is worth, in money,

        V(r) = notional * (the payments up to T + Σ later payment * the factor of r's curve)

    `unchanged` is V at today's rating. `loss[position, r]` is that less V(r), and 0 in default.

    Source: Gupton, Finger and Bhatia (1997), CreditMetrics: Technical Document.
    """

    positions: Positions
    unchanged: Floats
    loss: Floats

    @classmethod
    def of(
        cls, positions: Positions, horizon: float, curves: Sequence[RatingCurve], today: Ints
    ) -> Self:
        """With a curve for each state but default, and each obligor's state `today`."""
        value = np.empty((len(positions), len(curves)))
        for flows in cash_flows(positions, horizon):
            for state, curve in enumerate(curves):
                later = flows.total(flows.amount * curve.factor(horizon, flows.time))
                value[flows.rows, state] = positions.notional[flows.rows] * (flows.paid + later)
        unchanged = value[np.arange(len(value)), today[positions.obligor]]
        return cls(positions, unchanged, np.pad(unchanged[:, None] - value, ((0, 0), (0, 1))))

    def of_survivors(self, defaults: DefaultTimes, by_obligor: bool) -> tuple[Ints, Ints, Floats]:
        """See `Revaluation`."""
        state = cast(Ints, defaults.state)
        if by_obligor:
            return _changes(state, np.arange(len(self._by_obligor)), self._by_obligor)
        return _changes(state, self.positions.obligor.copy(), self.loss)

    def of_book(self, defaults: DefaultTimes) -> Floats:
        """See `Revaluation`."""
        return _totals(cast(Ints, defaults.state), self._by_obligor)

    def expected(self, model: DefaultModel, horizon: float) -> Floats | None:
        """See `Revaluation`."""
        known = model.rating_probabilities(horizon) if isinstance(model, KnowsRatings) else None
        return None if known is None else (known[self.positions.obligor] * self.loss).sum(axis=1)

    @cached_property
    def _by_obligor(self) -> Floats:
        held = self.positions
        totals = [np.bincount(held.obligor, column, len(held.obligors)) for column in self.loss.T]
        return np.column_stack(totals)


@kernel
def _totals(state: Ints, loss: Floats) -> Floats:
    """Each path's sum of `loss[obligor, its state]`."""
    totals, last = np.zeros(len(state) + 3), len(state) - 1
    for start in range(0, len(loss), _CACHED_OBLIGORS):
        part = loss[start : start + _CACHED_OBLIGORS]
        # Four paths at a time share each row, and their sums do not wait for each other.
        for path in range(0, len(state), 4):
            first, second = state[path, start:], state[min(path + 1, last), start:]
            third, fourth = state[min(path + 2, last), start:], state[min(path + 3, last), start:]
            sums = (0.0, 0.0, 0.0, 0.0)
            for row in range(np.uint64(len(part))):
                sums = (
                    sums[0] + part[row, np.uint64(first[row])],
                    sums[1] + part[row, np.uint64(second[row])],
                    sums[2] + part[row, np.uint64(third[row])],
                    sums[3] + part[row, np.uint64(fourth[row])],
                )
            for each in range(4):
                totals[path + each] += sums[each]
    return totals[: len(state)]


@kernel
def _changes(state: Ints, obligor: Ints, loss: Floats) -> tuple[Ints, Ints, Floats]:
    """The offsets, row and amount of each `loss[row, its obligor's state]` that is not 0."""
    offsets, most = np.zeros(len(state) + 1, np.int64), len(state) * len(obligor) + 1
    rows, amounts, count = np.empty(most, np.int64), np.empty(most), 0
    for path in range(len(state)):
        ratings = state[path]
        for row in range(np.uint64(len(obligor))):
            amount = loss[row, np.uint64(ratings[np.uint64(obligor[row])])]
            rows[np.uint64(count)], amounts[np.uint64(count)] = row, amount
            count += amount != 0.0
        offsets[path + 1] = count
    return offsets, rows[:count], amounts[:count]
