"""A scenario's `add`: the book with more positions, and perhaps more obligors."""

import warnings
from dataclasses import replace

import numpy as np

from cdsim.build.portfolio.book import build_book, labels_in_use
from cdsim.build.portfolio.tape import build_tape
from cdsim.build.setup import Setup
from cdsim.errors import CdsimWarning, InputError, some_of, warn
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio
from cdsim.spec.market.portfolio import PortfolioSpec
from cdsim.valuation.book import Book

_FILE_KEYS = ("encoding", "decimal", "date_order", "columns", "short")


def widened(setup: Setup, add: PortfolioSpec) -> Book:
    """The setup's book with the new positions. New obligors come last, and the others stay as is.

    So `restated` is still needed for the net notionals of those that the book had.
    """
    book = setup.book
    inputs = replace(setup.book_inputs, discount_has_other_uses=True, today_has_other_uses=True)
    added = build_book(_read_like(add, setup), replace(inputs, held=book.portfolio))
    gone = [*added.defaulted.names, *(set(book.defaulted.names) & set(added.portfolio.names))]
    if gone:
        raise InputError(f"{some_of(sorted(gone))} has already defaulted. Leave it out.")
    row_of = {name: row for row, name in enumerate(book.portfolio.names)}
    is_new = np.array([name not in row_of for name in added.portfolio.names])
    _require_agreement(book.portfolio, added.portfolio.take(np.flatnonzero(~is_new)))
    _remark_on_recoveries(add, book.portfolio, added.portfolio.take(np.flatnonzero(~is_new)))
    obligors = book.portfolio
    if is_new.any():
        obligors = obligors.followed_by(setup.completed(added.portfolio.take(is_new.nonzero()[0])))
    rows = np.array([row_of.setdefault(name, len(row_of)) for name in added.portfolio.names])
    positions = book.positions.followed_by(added.positions, obligors.names, rows)
    is_plain = book.is_plain and added.is_plain and bool(is_new.all())
    return replace(book, portfolio=obligors, is_plain=is_plain, make_positions=lambda: positions)


def _read_like(add: PortfolioSpec, setup: Setup) -> PortfolioSpec:
    """`add` with those keys of the book that it leaves out and that apply to it."""
    if (book := setup.spec.portfolio) is None:
        return add
    with warnings.catch_warnings(action="ignore", category=CdsimWarning):
        for key in (*(_FILE_KEYS if add.path else ()), "obligor_pd", "pd_horizon"):
            if getattr(book, key) and not getattr(add, key):
                trial = add.model_copy(update={key: getattr(book, key)})
                add = trial if _can_be_read(trial, setup) else add
        if add.master_scale or not book.master_scale:
            return add
        tape = build_tape(add, setup.spec.valuation_date, labels_in_use(setup.spec))
    if not any(map(all, zip(tape.credit_sources == 0, tape.ratings, strict=True))):
        return add
    scale = {"master_scale": book.master_scale, "pd_horizon": add.pd_horizon or book.pd_horizon}
    return add.model_copy(update=scale)


def _can_be_read(add: PortfolioSpec, setup: Setup) -> bool:
    try:
        build_tape(add, setup.spec.valuation_date, labels_in_use(setup.spec))
    except InputError:
        return False
    return True


def _require_agreement(book: Portfolio, known: Portfolio) -> None:
    """A new position on one of the book's obligors may repeat what it is, but not change it."""
    if not len(known):
        return
    held = book.take(np.array([book.position(name) for name in known.names]))
    own, other = np.split(CreditCurves.stack([known.curves, held.curves]).hazards, 2)
    differs = {
        "default probability": ~(np.isclose(own, other, 1e-6, 0.0) | np.isnan(own)).all(axis=1),
        "initial_hazard": np.abs(known.initial_hazard - np.nan_to_num(held.initial_hazard)) > 0,
    }
    for what, key in {"rating": "ratings", "sector": "sectors"}.items():
        pairs = zip(getattr(known, key), getattr(held, key), strict=True)
        differs[what] = np.array([label not in ("", given) for label, given in pairs])
    for what, marked in differs.items():
        if marked.any():
            raise InputError(
                f"{some_of([known.names[row] for row in np.flatnonzero(marked)])} is in the book "
                f"with another {what}. Leave that out, and the position takes its obligor's; or "
                "give a new obligor a name of its own."
            )


def _remark_on_recoveries(add: PortfolioSpec, book: Portfolio, known: Portfolio) -> None:
    """A recovery is the position's own, so a hedge that leaves it out may not match its loan."""
    unstated = {group.id for group in add.groups or () if group.recovery is None}
    differs = [
        name
        for name, group, recovery in zip(known.names, known.groups, known.recovery, strict=True)
        if group in unstated and not np.isclose(recovery, book.recovery[book.position(name)])
    ]
    if differs:
        warn(
            f"The new position on {some_of(differs)} has the default recovery, which is not that "
            "of its obligor's other positions. Give it a `recovery`."
        )
