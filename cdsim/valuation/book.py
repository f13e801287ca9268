"""A whole book: the obligors that a model sees, the positions on them, and the names in default."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from cdsim.arrays import Bools, Floats, Ints
from cdsim.errors import InputError, doubt, some_of, warn
from cdsim.events import Valuation
from cdsim.market.portfolio import Portfolio
from cdsim.valuation.default_basis import DefaultBasis, ObligorTotals
from cdsim.valuation.positions import Positions


@dataclass(frozen=True, eq=False)
class Book:
    """`portfolio` has the live obligors, each with its net notional, which instruments see.

    `defaulted` has the names that have already defaulted, with their net notionals, recoveries and
    groups. It is often empty, its curves mean nothing, and it is no part of future losses. A book
    `is_plain` if each obligor has one long position that never ends: the portfolio then says all
    about its losses, and its `positions` are made only if they are asked for.
    """

    portfolio: Portfolio
    defaulted: Portfolio
    is_plain: bool
    make_positions: Callable[[], Positions]
    quoted_tenors: Mapping[float, frozenset[str]] = field(default_factory=dict)
    """The names that have a CDS spread of their own at each tenor."""
    off_quote: frozenset[str] = frozenset()
    """The names whose mean recovery is not the one that turned their own spreads into hazards."""

    @classmethod
    def of(cls, portfolio: Portfolio, positions: Positions | None = None) -> Self:
        """The book of these positions or, by default, of one long position for each obligor."""
        nobody = Portfolio.of(0)
        if positions is None:
            return cls(portfolio, nobody, True, partial(Positions.one_each, portfolio))
        return cls(portfolio, nobody, False, lambda: positions)

    @cached_property
    def positions(self) -> Positions:
        """The positions on the live obligors. In a plain book, position k is on obligor k."""
        return self.make_positions()

    @cached_property
    def valuation(self) -> Valuation | None:
        """The losses of each of `positions`; None for a plain book."""
        return None if self.is_plain else DefaultBasis(self.positions)

    @cached_property
    def obligor_valuation(self) -> Valuation | None:
        """The same losses with one entry for each default, which is faster; None if plain."""
        return None if self.is_plain else ObligorTotals(replace(self.positions, labels={}))

    def without(self, defaulted: Bools) -> Self:
        """The book in which the marked obligors of `portfolio` are set apart as in default."""
        if not defaulted.any():
            return self
        if defaulted.all():
            raise InputError("Every name has a pd of 1, so none is left to default. Check the PDs.")
        live, gone = (self.portfolio.take(np.flatnonzero(rows)) for rows in (~defaulted, defaulted))
        departed = {*gone.names, *gone.groups} - {*live.names, *live.groups, ""}

        def positions() -> Positions:
            obligor = self.positions.obligor
            rows = np.flatnonzero(~defaulted[obligor])
            return self.positions.take(rows, live.names, (np.cumsum(~defaulted) - 1)[obligor[rows]])

        live = replace(live, departed=frozenset(departed))
        return replace(self, portfolio=live, defaulted=gone, make_positions=positions)

    def restated(self, rows: Ints) -> Self:
        """The book whose obligors at `rows` have the net notionals and recoveries of `positions`.

        An obligor's recovery is the mean over its long positions, weighted by notional.
        """
        held, names = self.positions, self.portfolio

        def total(values: Floats) -> Floats:
            return np.asarray(np.bincount(held.obligor, values, len(names)), dtype=np.float64)

        size, longs = np.abs(held.notional), np.maximum(held.notional, 0.0)
        weight = np.where(total(longs)[held.obligor] > 0, longs, size)
        weight = np.where(total(weight)[held.obligor] > 0, weight, 1.0)
        share, net = weight / total(weight)[held.obligor], total(held.notional)
        net[np.abs(net) < 1e-12 * total(size)] = 0.0
        is_new = np.isin(np.arange(len(names)), rows)
        portfolio = replace(
            names,
            notional=np.where(is_new, net, names.notional),
            recovery=np.where(is_new, total(share * held.recovery).clip(0, 1), names.recovery),
            recovery_sd=np.where(is_new, total(share * held.recovery_sd), names.recovery_sd),
        )
        return replace(self, portfolio=portfolio)

    def admit_instruments(self, rows: Sequence[Ints]) -> None:
        """Refuse instruments on net shorts, given each one's obligors, and say what they see."""
        if self.is_plain or not rows:
            return
        covered = np.unique(np.concatenate(rows))
        if len(shorts := covered[self.portfolio.notional[covered] < 0]):
            raise InputError(
                f"The book is net short of {some_of([self.portfolio.names[n] for n in shorts])}, "
                "and an instrument needs a long notional for each of its names. Leave those names "
                "out of the instrument, or price it on a book without them."
            )
        if missed := sorted(self.off_quote & {self.portfolio.names[n] for n in covered.tolist()}):
            doubt(
                f"Instruments see the mean recovery of the positions on {some_of(missed)}, which "
                "is not the one beside the spread, so prices do not match that spread. Give each "
                "obligor's rows one recovery, or price on a book with one row for each name."
            )
        warn(
            "Instruments see each obligor's net notional, and ignore the maturities and "
            "amortisation of the book's positions."
        )
