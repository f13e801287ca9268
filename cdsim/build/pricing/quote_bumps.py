"""Each quote of the curves and of the book, moved in turn, for sensitivities by tenor."""

import datetime
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.build.market.curves import (
    build_curve,
    quoted_spreads,
    standard_quotes,
    years_of_maturity,
)
from cdsim.errors import InputError
from cdsim.market.curves.bootstrap import bootstrap_cds
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.portfolio import Portfolio
from cdsim.models.matching.quotes import par_spreads
from cdsim.pricing.instruments.standard_cds import bootstrap_standard
from cdsim.pricing.sensitivities.tenors import CurveMove, QuoteBump
from cdsim.spec.market.curves import BondSpreadCurve, CdsCurve, CurveSpec, StandardCdsCurve

Bumped = list[tuple[QuoteBump, CreditCurves]]
_Rebuild = Callable[[Floats], CreditCurves]
_Built = TypeVar("_Built")


def bumped_curves(
    name: str, spec: CurveSpec, discount: DiscountCurve, today: datetime.date | None, size: float
) -> Bumped:
    """The curve after each of its spreads has moved; none for a kind that has no such quotes."""
    if isinstance(spec, StandardCdsCurve):
        tenors = [years_of_maturity(each, today) for each in spec.tenors]
        rebuild = _standard_rebuild(spec, discount, today)
    elif isinstance(spec, CdsCurve | BondSpreadCurve):
        tenors, rebuild = list(spec.tenors), partial(_spread_curve, spec, discount)
    else:
        return []
    found = []
    for tenor, unit in zip(tenors, np.eye(len(tenors)), strict=True):
        move, curve = _up_or_down(rebuild, unit, size, f"{tenor:g}Y quote of the curve {name!r}")
        found.append((QuoteBump(name, "", tenor, move), curve))
    return found


def named_curve_moves(
    book: Portfolio, rows: Ints, base: CreditCurves, bumped: Bumped
) -> list[CurveMove]:
    """What each bump of a named curve does to the names at `rows`, which use it."""
    return [CurveMove(bump, rows, _rise(book, base, curve)) for bump, curve in bumped]


def issuer_moves(
    book: Portfolio,
    quoted: Mapping[float, Collection[str]],
    rows: Ints,
    discount: DiscountCurve,
    size: float,
) -> Iterator[CurveMove]:
    """The moves in the CDS spreads of a book's own tenor columns, for each name at `rows`.

    `quoted` has the names that have a spread at each tenor. The spreads are read back from the
    curves, which reprice them.
    """
    has = np.array([[book.names[row] in names for names in quoted.values()] for row in rows])
    if not has.any():
        return
    rows, has, tenors = rows[has.any(axis=1)], has[has.any(axis=1)], list(quoted)
    curves, recovery = book.curves.take(rows), book.recovery[rows]
    spreads = np.where(has, par_spreads(curves, recovery, discount, np.array(tenors)), np.nan)

    def rise(names: Ints, moves: Floats) -> Floats:
        moved = bootstrap_cds(tenors, spreads[names] + moves, recovery[names], discount)
        return _rise(book, curves.take(names), moved)

    for tenor, unit, is_quoted in zip(tenors, np.eye(len(tenors)), has.T, strict=True):
        names = np.flatnonzero(is_quoted)
        try:
            rises = (
                [(size, each) for each in rise(names, size * unit)[:, None]] if len(names) else []
            )
        except InputError:
            what = [f"{tenor:g}Y quote of {book.names[row]!r}" for row in rows]
            rises = [_up_or_down(partial(rise, n), unit, size, what[n[0]]) for n in names[:, None]]
        for row, (move, added) in zip(rows[names].tolist(), rises, strict=True):
            yield CurveMove(QuoteBump("", book.names[row], tenor, move), np.array([row]), added)


def all_at_once(moves: list[CurveMove]) -> list[CurveMove]:
    """One move for each tenor, in which every issuer's quote moves."""
    joined = []
    for tenor, size in sorted({(move.bump.tenor, move.bump.size) for move in moves}):
        own = [move for move in moves if (move.bump.tenor, move.bump.size) == (tenor, size)]
        rows, rise = np.hstack([m.rows for m in own]), np.vstack([m.rise for m in own])
        joined.append(CurveMove(QuoteBump("", "", tenor, size), rows, rise))
    return joined


def _up_or_down(
    rebuild: Callable[[Floats], _Built], unit: Floats, size: float, what: str
) -> tuple[float, _Built]:
    """The move up or, where that leaves the next quote a negative hazard, down."""
    for move in (size, -size):
        with suppress(InputError):
            return move, rebuild(move * unit)
    raise InputError(
        f"No curve fits once the {what} has moved up or down by {1e4 * size:g} bp. Lower "
        "`pricing.sensitivities.spread_bp`."
    )


def _rise(book: Portfolio, before: CreditCurves, after: CreditCurves) -> Floats:
    """The change in hazards, on the book's nodes."""
    old, new = (each.hazards[:, each.piece(book.curves.nodes)] for each in (before, after))
    return np.asarray(new - old)


def _spread_curve(
    spec: CdsCurve | BondSpreadCurve, discount: DiscountCurve, moves: Floats
) -> CreditCurves:
    moved = {"spreads_bp": None, "values": tuple(quoted_spreads(spec) + moves)}
    return build_curve(spec.model_copy(update=moved), discount, None)


def _standard_rebuild(
    spec: StandardCdsCurve, discount: DiscountCurve, today: datetime.date | None
) -> _Rebuild:
    """A par spread moves as it is, and an upfront by way of its quoted spread."""
    contracts, upfronts = standard_quotes(spec, discount, today)

    def rebuild(moves: Floats) -> CreditCurves:
        n = int(np.flatnonzero(moves)[0])
        quoted, values, contract = list(contracts), list(upfronts), contracts[n]
        if spec.par_spreads_bp is not None:
            quoted[n] = replace(contract, coupon=contract.coupon + moves[n])
        else:
            spread = contract.quoted_spread(upfronts[n], discount)
            values[n] = contract.upfront(spread + moves[n], discount)
        return bootstrap_standard(quoted, values, discount)

    return rebuild
