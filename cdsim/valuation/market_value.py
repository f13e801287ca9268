"""The valuation in which any change in an obligor's credit changes what a position is worth."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Protocol

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.compiled import kernel
from cdsim.events import DefaultModel, DefaultTimes, PositionLosses
from cdsim.valuation.default_basis import DefaultBasis

_ROUNDING = 1e-15


class Revaluation(Protocol):
    """What positions are worth at the horizon if their obligors survive, in money."""

    @property
    def unchanged(self) -> Floats:
        """Each position's value had its credit not changed, with the payments due by then."""

    def of_survivors(self, defaults: DefaultTimes, by_obligor: bool) -> tuple[Ints, Ints, Floats]:
        """Each path's offset, and the position or obligor and amount of each fall from that."""

    def of_book(self, defaults: DefaultTimes) -> Floats:
        """Each path's sum of those falls."""

    def expected(self, model: DefaultModel, horizon: float) -> Floats | None:
        """Each position's mean fall, which is 0 in default; None if it has no formula."""


@dataclass(frozen=True, eq=False)
class MarketValue:
    """A position loses its value at the horizon had its credit not changed, less its value there.

    If its obligor defaults at t, before it matures, it is worth the recovery on what it is owed at
    t and the principal that was repaid by t, with no coupon. So it loses, at t,

        the loss of `on_default` + (unchanged value - notional)

    A survivor is revalued at the `horizon`, and loses there. Entries are added up to the `detail`
    that is wanted. With `book`, a path has one for all its survivors, under row 0.
    """

    on_default: DefaultBasis
    revaluation: Revaluation
    horizon: float
    detail: Literal["position", "obligor", "book"] = "position"

    @property
    def obligors(self) -> tuple[str, ...]:
        """The names that the positions are on."""
        return self.on_default.obligors

    @cached_property
    def premium(self) -> Floats:
        """What each position loses in default beyond the loss on its notional."""
        held = self.on_default.positions
        return np.where(held.maturity > 0, self.revaluation.unchanged - held.notional, 0.0)

    @cached_property
    def _rounding(self) -> float:
        """What is left of losses and gains that cancel."""
        return _ROUNDING * float(np.abs(self.revaluation.unchanged).sum())

    def losses(self, defaults: DefaultTimes, rng: np.random.Generator) -> PositionLosses:
        """Entries for the defaults, and for the survivors whose value changed."""
        assert defaults.state is not None, "the model must be asked for `with_state`"
        lost = InDefault(self).losses(defaults, rng)
        if self.detail == "book":
            loss = self.revaluation.of_book(defaults)
            loss[np.abs(loss) < self._rounding] = 0.0
            offsets, row = np.arange(len(loss) + 1), np.zeros(len(loss), dtype=np.int64)
        else:
            offsets, row, loss = self.revaluation.of_survivors(defaults, self.detail == "obligor")
        return _joined(lost, PositionLosses(offsets, row, np.full(len(row), self.horizon), loss))


def _joined(first: PositionLosses, second: PositionLosses) -> PositionLosses:
    """The entries of both, path by path."""

    def both(key: str) -> Any:
        later = getattr(second, key)
        earlier = np.asarray(getattr(first, key), later.dtype)
        return _interleaved(first.offsets, earlier, second.offsets, later)

    return PositionLosses(first.offsets + second.offsets, *map(both, ("position", "time", "loss")))


@kernel
def _interleaved(first_offsets: Ints, first: Floats, second_offsets: Ints, second: Floats) -> Any:
    """Each path's values of `first`, and then its values of `second`."""
    joined = np.empty(len(first) + len(second), second.dtype)
    for path in range(len(first_offsets) - 1):
        for entry in range(np.uint64(first_offsets[path]), np.uint64(first_offsets[path + 1])):
            joined[entry + np.uint64(second_offsets[path])] = first[entry]
        for entry in range(np.uint64(second_offsets[path]), np.uint64(second_offsets[path + 1])):
            joined[entry + np.uint64(first_offsets[path + 1])] = second[entry]
    return joined


@kernel
def _with_premium(
    position: Ints, time: Floats, loss: Floats, maturity: Floats, premium: Floats
) -> Floats:
    """Each entry's loss, plus its position's premium unless that has matured."""
    total = np.empty(len(loss))
    for entry in range(len(loss)):
        row = np.uint64(position[entry])
        total[entry] = loss[entry] + premium[row] * (time[entry] <= maturity[row])
    return total


@dataclass(frozen=True, eq=False)
class InDefault:
    """The entries of a `MarketValue` that are for defaults."""

    whole: MarketValue

    @property
    def obligors(self) -> tuple[str, ...]:
        """The names that the positions are on."""
        return self.whole.obligors

    def losses(self, defaults: DefaultTimes, rng: np.random.Generator) -> PositionLosses:
        """One entry for each position in default, or for each default, in the same order."""
        on_default = self.whole.on_default
        lost = on_default.losses(defaults, rng)
        terms = on_default.positions.maturity, self.whole.premium
        loss = _with_premium(lost.position, lost.time, lost.loss, *terms)
        lost = PositionLosses(lost.offsets, lost.position, lost.time, loss)
        return lost if self.whole.detail == "position" else on_default.added_up(defaults, lost)
