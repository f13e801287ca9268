"""What is held: any number of long and short positions on each obligor."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from cdsim.arrays import Bools, Floats, Ints, read_only_arrays
from cdsim.errors import InputError, some_of, suggestion
from cdsim.market.portfolio import Portfolio


@dataclass(frozen=True, eq=False)
@read_only_arrays
class Positions:
    """A book. Every field but `obligors` has one entry for each position, in any order.

    `obligors` are the names of the model's portfolio, and `obligor` is each position's row among
    them. An obligor may have no position. `notional` is money, and negative for a short.
    `recovery` is a fraction of it. `labels` holds further columns, such as a desk or a country.
    """

    obligors: tuple[str, ...]
    ids: tuple[str, ...]
    obligor: Ints
    notional: Floats
    recovery: Floats
    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        columns = {"obligor": self.obligor, "notional": self.notional, "recovery": self.recovery}
        for key, column in (*columns.items(), *self.labels.items()):
            if len(column) != len(self):
                raise InputError(
                    f"There are {len(self):,} positions and {len(column):,} entries of {key!r}. "
                    "Give one for each position."
                )
        known = (self.obligor >= 0) & (self.obligor < len(self.obligors))
        self._require(known, "obligor", f"a row from 0 to {len(self.obligors) - 1}")
        self._require(np.isfinite(self.notional), "notional", "a finite amount")
        self._require((self.recovery >= 0) & (self.recovery <= 1), "recovery", "from 0 to 1")

    @classmethod
    def one_each(cls, portfolio: Portfolio) -> Self:
        """A portfolio as one long position for each obligor, named after it."""
        if portfolio.has_random_losses:
            raise InputError(
                "Positions have fixed notionals and recoveries, and this portfolio draws some at "
                "random. Simulate it with no valuation."
            )
        labels = {
            "group": portfolio.groups,
            "sector": portfolio.sectors,
            "rating": portfolio.ratings,
        }
        names, rows = portfolio.names, np.arange(len(portfolio))
        return cls(names, names, rows, portfolio.notional, portfolio.recovery, labels)

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def loss_given_default(self) -> Floats:
        """What each position loses, in money, if its obligor defaults. A short gains."""
        return self.notional * (1.0 - self.recovery)

    def segments(self, column: str) -> tuple[tuple[str, ...], Ints]:
        """A column's distinct labels, in order of appearance, and each position's among them."""
        if column not in self.labels:
            raise InputError(
                f"The positions have no column {column!r}.{suggestion(column, self.labels)}"
            )
        index: dict[str, int] = {}
        part_of = [index.setdefault(label, len(index)) for label in self.labels[column]]
        return tuple(index), np.array(part_of, dtype=np.int64)

    def held_on(self, obligor: Ints) -> tuple[Ints, Ints]:
        """The positions on each entry of `obligor`, as `offsets` and `position`.

        Entry k has `position[offsets[k]:offsets[k + 1]]`. The work is in proportion to the
        positions found, whatever the size of the book.
        """
        first = self._first_of_obligor[obligor]
        counts = self._first_of_obligor[obligor + 1] - first
        offsets = np.concatenate([[0], np.cumsum(counts)])
        slots = np.arange(offsets[-1]) + np.repeat(first - offsets[:-1], counts)
        return offsets, self._by_obligor[slots]

    @cached_property
    def _by_obligor(self) -> Ints:
        return np.argsort(self.obligor, kind="stable")

    @cached_property
    def _first_of_obligor(self) -> Ints:
        counts = np.bincount(self.obligor, minlength=len(self.obligors))
        return np.concatenate([[0], np.cumsum(counts)])

    def _require(self, valid: Bools, quantity: str, rule: str) -> None:
        if not valid.all():
            ids = some_of([self.ids[row] for row in np.flatnonzero(~valid)])
            raise InputError(f"The {quantity} of {ids} must be {rule}.")
