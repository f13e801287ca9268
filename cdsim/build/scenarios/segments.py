"""A scenario's `where`, and the recoveries that it shocks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cdsim.arrays import Bools, Floats
from cdsim.errors import InputError, blame, some_of, suggestion, warn
from cdsim.valuation.book import Book

_NAME_COLUMNS = ("issuer", "obligor", "name", "id")
_WIDEST_SHARE = 0.99  # of the largest standard deviation that a recovery with its mean can have


def chosen_positions(book: Book, where: Mapping[str, str | Sequence[str]] | None) -> Bools:
    """The positions that have a wanted value in every column. Errors take keys within `where`."""
    chosen = np.ones(len(book.positions), dtype=np.bool_)
    for column, wanted in (where or {}).items():
        with blame(column):
            chosen &= _matching(book, column, [wanted] if isinstance(wanted, str) else wanted)
    if not chosen.any():
        raise InputError("no position meets all of these conditions at once. Drop one.")
    return chosen


def chosen_obligors(book: Book, positions: Bools) -> Bools:
    """The obligors with one of the marked positions."""
    obligor, chosen = book.positions.obligor, np.zeros(len(book.portfolio), dtype=np.bool_)
    chosen[obligor[positions]] = True
    if len(split := np.unique(obligor[chosen[obligor] & ~positions])):
        warn(
            f"{some_of([book.portfolio.names[row] for row in split])} also has positions outside "
            "`where`. An obligor defaults on all its positions, so they share its new hazard."
        )
    return chosen


def with_added_recovery(book: Book, chosen: Bools, rise: float) -> Book:
    """The book with the marked positions' mean recoveries higher by `rise`, within 0 and 1."""
    held = book.positions
    wanted = held.recovery + rise * chosen
    recovery = np.clip(wanted, 0.0, 1.0)
    if len(cut := np.flatnonzero(np.abs(wanted - recovery) > 1e-12)):
        warn(f"The recovery of {some_of([held.ids[row] for row in cut])} stops at {rise > 0:d}.")
    deviation = np.where(chosen, _within_reach(held.recovery_sd, recovery), held.recovery_sd)
    if len(cut := np.flatnonzero(deviation < held.recovery_sd)):
        warn(
            f"The recovery_sd of {some_of([held.ids[row] for row in cut])} is lowered to what its "
            "new mean allows."
        )
    moved = replace(held, recovery=recovery, recovery_sd=deviation)
    return replace(book, make_positions=lambda: moved).restated(held.obligor[chosen])


def _within_reach(deviation: Floats, mean: Floats) -> Floats:
    widest = np.sqrt(mean * (1.0 - mean))
    return np.where(deviation < widest, deviation, _WIDEST_SHARE * widest)


def _matching(book: Book, column: str, wanted: Sequence[str]) -> Bools:
    found = np.zeros(len(book.positions), dtype=np.bool_)
    sources = [np.unique(each, return_inverse=True) for each in _labels(book, column)]
    for value in wanted:
        for spelling in (str, _loosely):
            hits = [
                np.array([spelling(label) == spelling(value) for label in labels.tolist()])[row]
                for labels, row in sources
            ]
            if (hit := np.logical_or.reduce(hits)).any():
                break
        else:
            known = list(filter(None, sources[0][0].tolist()))
            offer = f"It has {some_of(known, 12)}." if known else "It is empty."
            raise InputError(
                f"no live position has {value!r} in this column.{suggestion(value, known[:5000])} "
                f"{offer}"
            )
        found |= hit
    return found


def _loosely(label: str) -> str:
    try:
        return repr(float(label))
    except ValueError:
        return " ".join(label.casefold().split())


def _labels(book: Book, column: str) -> list[Sequence[str]]:
    """Each position's label in the column; a name may also be given by its group."""
    held, obligors = book.positions, book.portfolio

    def by_position(labels: Sequence[str]) -> list[str]:
        return [labels[row] for row in held.obligor.tolist()] if labels else [""] * len(held)

    own = {"sector": obligors.sectors, "rating": obligors.ratings, "group": obligors.groups}
    own["curve"] = obligors.curve_names
    if column in own:  # A row that leaves one of these blank has its obligor's.
        cells = held.labels[column] if column in held.labels else [""] * len(held)
        return [[a or b for a, b in zip(cells, by_position(own[column]), strict=True)]]
    if column == "position_id":
        return [held.ids]
    cells_of_file = [held.labels[column]] if column in held.labels else []
    if column in _NAME_COLUMNS and (not cells_of_file or column == "issuer"):
        return [by_position(obligors.names), by_position(obligors.groups)]
    if not cells_of_file:
        known = list(dict.fromkeys([*held.labels, "issuer", "position_id"]))
        raise InputError(
            f"the book has no such column.{suggestion(column, known)} It has {some_of(known, 20)}."
        )
    return cells_of_file
