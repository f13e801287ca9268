"""What is held: any number of long and short positions on each obligor."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from cdsim.arrays import Bools, Floats, Ints, read_only_arrays
from cdsim.errors import InputError, some_of, suggestion
from cdsim.market.portfolio import Portfolio
from cdsim.terms import DEFAULT_COUPONS_A_YEAR

_DEFAULTS = {
    "maturity": np.inf,
    "amortises": False,
    "coupon": np.nan,
    "frequency": float(DEFAULT_COUPONS_A_YEAR),
    "recovery_sd": 0.0,
    "exponential_exposure": False,
}
_ARRAYS = ("obligor", "notional", "recovery", *_DEFAULTS)


def _left_out() -> Any:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class _TakenLabels(Mapping[str, Sequence[str]]):
    """Some rows of each column, taken only when the column is asked for."""

    whole: Mapping[str, Sequence[str]]
    rows: Ints

    def __getitem__(self, column: str) -> Sequence[str]:
        return list(np.array(self.whole[column], dtype=object)[self.rows].tolist())

    def __contains__(self, column: object) -> bool:
        return column in self.whole

    def __iter__(self) -> Iterator[str]:
        return iter(self.whole)

    def __len__(self) -> int:
        return len(self.whole)


@dataclass(frozen=True, eq=False)
class _JoinedLabels(Mapping[str, Sequence[str]]):
    """The columns of several sets of positions, blank where one lacks a column."""

    parts: Sequence["Positions"]

    def __getitem__(self, column: str) -> Sequence[str]:
        if column not in self:
            raise KeyError(column)
        return [cell for part in self.parts for cell in part.labels.get(column, [""] * len(part))]

    def __contains__(self, column: object) -> bool:
        return any(column in part.labels for part in self.parts)

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys(column for part in self.parts for column in part.labels))

    def __len__(self) -> int:
        return sum(1 for _ in self)


@dataclass(frozen=True, eq=False)
@read_only_arrays
class Positions:
    """Positions. Every field but `obligors` has one entry for each, in any order.

    `obligors` are the names of the model's portfolio, and `obligor` is each position's row among
    them. An obligor may have no position. `notional` is money, and negative for a short.
    `recovery` is a fraction of it. `labels` holds further columns, such as a desk or a country.

    The other fields may be left out. `maturity` is in years: infinite for none, and 0 once it has
    passed. A position that `amortises` falls in a straight line from its notional today to nothing
    at maturity. `coupon` is a fraction of the notional a year, NaN if not given, and is paid
    `frequency` times a year. `recovery_sd` and `exponential_exposure` are as in `Portfolio`.
    """

    obligors: tuple[str, ...]
    ids: tuple[str, ...]
    obligor: Ints
    notional: Floats
    recovery: Floats
    labels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    maturity: Floats = field(default_factory=_left_out)
    amortises: Bools = field(default_factory=_left_out)
    coupon: Floats = field(default_factory=_left_out)
    frequency: Floats = field(default_factory=_left_out)
    recovery_sd: Floats = field(default_factory=_left_out)
    exponential_exposure: Bools = field(default_factory=_left_out)

    def __post_init__(self) -> None:
        for key, default in _DEFAULTS.items():
            if not len(getattr(self, key)):
                vars(self)[key] = filled = np.full(len(self), default)
                filled.flags.writeable = False
        columns = {key: getattr(self, key) for key in _ARRAYS}
        # A file's labels are read only when they are asked for.
        columns |= self.labels if isinstance(self.labels, dict) else {}
        for key, column in columns.items():
            if len(column) != len(self):
                raise InputError(
                    f"There are {len(self):,} positions and {len(column):,} entries of {key!r}. "
                    "Give one for each position."
                )
        self._require(self.maturity >= 0, "maturity", "0 or more years")
        known = (self.obligor >= 0) & (self.obligor < len(self.obligors))
        self._require(known, "obligor", f"a row from 0 to {len(self.obligors) - 1}")
        self._require(np.isfinite(self.notional), "notional", "a finite amount")
        self._require((self.recovery >= 0) & (self.recovery <= 1), "recovery", "from 0 to 1")

    @classmethod
    def one_each(cls, portfolio: Portfolio) -> Self:
        """A portfolio as one long position for each obligor, named after it."""
        labels = {
            "group": portfolio.groups,
            "sector": portfolio.sectors,
            "rating": portfolio.ratings,
        }
        names, rows = portfolio.names, np.arange(len(portfolio))
        return cls(
            names,
            names,
            rows,
            portfolio.notional,
            portfolio.recovery,
            labels,
            recovery_sd=portfolio.recovery_sd,
            exponential_exposure=portfolio.exponential_exposure,
        )

    def take(self, rows: Ints, obligors: tuple[str, ...], obligor: Ints) -> Self:
        """The positions at `rows`, which may repeat, on the rows `obligor` of other `obligors`."""
        arrays = {key: getattr(self, key)[rows] for key in _ARRAYS}
        arrays["obligor"] = obligor
        ids = tuple(np.array(self.ids, dtype=object)[rows].tolist())
        return type(self)(obligors, ids, labels=_TakenLabels(self.labels, rows), **arrays)

    def followed_by(self, more: "Positions", obligors: tuple[str, ...], rows: Ints) -> Self:
        """Both sets on `obligors`, which begin with this one's, and have `more`'s at `rows`."""
        arrays = {key: np.concatenate([getattr(self, key), getattr(more, key)]) for key in _ARRAYS}
        arrays["obligor"] = np.concatenate([self.obligor, rows[more.obligor]])
        labels = _JoinedLabels([self, more])
        return type(self)(obligors, self.ids + more.ids, labels=labels, **arrays)

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def issuers(self) -> list[str]:
        """The name of each position's obligor."""
        return list(np.array(self.obligors, dtype=object)[self.obligor].tolist())

    @cached_property
    def loss_given_default(self) -> Floats:
        """What each position loses on average if its obligor defaults today. A short gains."""
        return self.notional * (1.0 - self.recovery)

    @cached_property
    def has_maturities(self) -> bool:
        """Whether any position ends."""
        return bool(np.isfinite(self.maturity).any())

    @cached_property
    def has_random_losses(self) -> bool:
        """Whether any recovery or exposure is drawn at default."""
        return bool(self.recovery_sd.any() or self.exponential_exposure.any())

    @cached_property
    def run_off(self) -> Floats:
        """The share of its notional that each position repays in a year, until its maturity."""
        repays = self.amortises & (self.maturity > 0)
        return np.divide(1.0, self.maturity, out=np.zeros(len(self)), where=repays)

    def outstanding(self, position: Ints, time: Floats | float) -> Floats:
        """The share of the notional that is at risk at `time`, which may be the maturity itself."""
        maturity = self.maturity[position]
        share = np.maximum(1.0 - self.run_off[position] * time, 0.0)
        return np.asarray(share * ((time <= maturity) & (maturity > 0)))

    def segments(self, column: str) -> tuple[tuple[str, ...], Ints]:
        """A column's distinct labels, in order of appearance, and each position's among them."""
        if column not in self.labels:
            raise InputError(
                f"The positions have no column {column!r}.{suggestion(column, self.labels)}"
            )
        labels = self.labels[column]
        index = {label: part for part, label in enumerate(dict.fromkeys(labels))}
        return tuple(index), np.fromiter(map(index.__getitem__, labels), np.int64, len(labels))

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
