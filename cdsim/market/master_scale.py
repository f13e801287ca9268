"""A master scale: the default probabilities of each rating."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cdsim.arrays import Bools
from cdsim.errors import InputError, some_of
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.term_structures import from_cumulative_pd
from cdsim.market.portfolio import Portfolio
from cdsim.market.ratings import entry_for, says_default
from cdsim.market.tape import Tape


@dataclass(frozen=True)
class MasterScale:
    """`pds[rating][years]` is the probability of default within so many years.

    The hazard is flat between tenors and beyond the last. A rating whose every PD is 1 is a state
    of default, as is one such as `D` that the scale leaves out.
    """

    pds: Mapping[str, Mapping[float, float]]

    def applied(self, tape: Tape, rows: Portfolio) -> tuple[Portfolio, Bools]:
        """The rows, with a curve for each that has only a rating; and which are in default."""
        labels, entries = list(self.pds), np.full(len(rows), -1)
        wanted = np.flatnonzero(
            (tape.credit_sources == 0) & np.array(list(map(bool, tape.ratings)))
        )
        if not len(wanted):
            raise InputError(
                "it has no effect, as no row has a rating without a credit of its own. Name the "
                "ratings' header in `columns.rating`, or leave the scale out. If a column of "
                "spreads is only the loans' margin, name it in `columns.coupon_bp`."
                f"{rows.credit_hint}"
            )
        ratings = np.array(tape.ratings, dtype=object)[wanted].tolist()
        found = {rating: _entry(rating, labels) for rating in dict.fromkeys(ratings)}
        if unknown := [rating for rating, entry in found.items() if entry is None]:
            row = int(wanted[ratings.index(unknown[0])])
            raise InputError(
                f"the scale has no row for {some_of(unknown)}: see {tape.names[row]!r} at "
                f"{tape.place(row)}. It has {some_of(labels, 12)}. Add the rating to the scale, "
                "or give the position a `pd`."
            )
        entries[wanted] = list(map(found.__getitem__, ratings))
        parts = [rows.curves, *map(self._curve, labels), CreditCurves.flat(0.0)]
        own = np.where(entries < 0, np.arange(len(rows)), len(rows) + entries)
        gone = np.array([*map(self._is_default, labels), True])[entries] & (entries >= 0)
        return replace(rows, curves=CreditCurves.stack(parts).take(own), has_pds=True), gone

    def _is_default(self, label: str) -> bool:
        return min(self.pds[label].values()) == 1

    def _curve(self, label: str) -> CreditCurves:
        if self._is_default(label):
            return CreditCurves.flat(0.0)
        try:
            return from_cumulative_pd(list(self.pds[label]), list(self.pds[label].values()))
        except InputError as error:
            raise InputError(f"in the row of {label!r}: {error}") from None


def _entry(rating: str, labels: Sequence[str]) -> int | None:
    """The position among the labels; one past them for a state of default that they lack."""
    entry = entry_for(rating, labels)
    return len(labels) if entry is None and says_default(rating) else entry
