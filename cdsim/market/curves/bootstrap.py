"""Credit curves that reprice CDS quotes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cdsim.arrays import Bools, Floats, Ints, read_only_arrays
from cdsim.errors import InputError, some_of, warn
from cdsim.market.curves.cds_legs import CdsSchedule, cds_legs
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.curves.tenors import tenor_order

_HIGHEST_HAZARD = 1e4  # Default within the hour.
_ROUNDING = 1e-14
_NAMES_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
@read_only_arrays
class CdsQuotes:
    """The market's word on one contract, for each of several names.

    At a running spread of `coupons` (fractions; NaN for no quote) the contract is worth `values`
    to the buyer today, for a unit of notional. `tenor` names the contract in errors.
    """

    tenor: str
    schedule: CdsSchedule
    coupons: Floats
    values: Floats


def bootstrap_cds(
    tenors: ArrayLike,
    spreads: ArrayLike,
    recovery: ArrayLike,
    discount: DiscountCurve | None,
    labels: Sequence[str] = (),
    frequency: int = 4,
) -> CreditCurves:
    """The curves on which undated contracts, with accrual paid on default, are at par.

    `spreads` is (names, tenors), in fractions, with NaN for no quote; `tenors` are years, in any
    order. `labels` name the rows in errors.
    """
    years = np.asarray(tenors, dtype=np.float64)
    table = np.atleast_2d(np.asarray(spreads, dtype=np.float64))
    if discount is None:
        warn("With no `discount` in the spec, CDS spreads are bootstrapped at zero interest rates.")
        discount = DiscountCurve.flat(0.0)
    at_par = np.zeros(len(table))
    quotes = [
        CdsQuotes(f"{years[k]:g}Y", CdsSchedule.undated(years[k], frequency), table[:, k], at_par)
        for k in tenor_order(years)
    ]
    return bootstrap(quotes, np.full(len(table), recovery, dtype=np.float64), discount, labels)


def bootstrap(
    quotes: Sequence[CdsQuotes],
    recovery: Floats,
    discount: DiscountCurve,
    labels: Sequence[str] = (),
) -> CreditCurves:
    """The curves that reprice `quotes`, which are in order of maturity.

    Each maturity in turn fixes one hazard, as the root of

        (1 - recovery) * protection - coupon * annuity = value

    with the legs of `cds_legs`, on the hazards found so far.

    A name's hazard is flat between the maturities at which it is quoted, and beyond the last. A
    name with no quote gets a row of NaN.
    """
    nodes = np.array([quote.schedule.maturity for quote in quotes])
    hazards = np.full((len(recovery), len(nodes)), np.nan)
    for piece, quote in enumerate(quotes):
        step = _Step(quote, CreditCurves(nodes, hazards), 1.0 - recovery, discount, labels)
        quoted = np.flatnonzero(~np.isnan(quote.coupons))
        for first in range(0, len(quoted), _NAMES_AT_ONCE):
            rows = quoted[first : first + _NAMES_AT_ONCE]
            hazards[rows, : piece + 1] = step.extended(step.solve(rows), rows)[:, : piece + 1]
    for piece in range(1, len(nodes)):
        np.copyto(hazards[:, piece], hazards[:, piece - 1], where=np.isnan(hazards[:, piece]))
    return CreditCurves(nodes, hazards)


@dataclass(frozen=True, eq=False)
class _Step:
    """The search for the hazard that fills the pieces of `known` that are still NaN."""

    quote: CdsQuotes
    known: CreditCurves
    loss_given_default: Floats
    discount: DiscountCurve
    labels: Sequence[str]

    def solve(self, rows: Ints) -> Floats:
        from scipy.optimize.elementwise import find_root  # Slow to import, and seldom needed.

        low, high = np.zeros(len(rows)), np.full(len(rows), _HIGHEST_HAZARD)
        at_zero = self._mispricing(low, rows)
        self._refuse(rows, at_zero > _ROUNDING, "is too low: it implies a negative hazard")
        # A bracket about the credit triangle saves most of the iterations.
        guess = 4.0 * self.quote.coupons[rows] / np.maximum(self.loss_given_default[rows], 0.01)
        enough = self._mispricing(guess, rows) > 0
        if not enough.all():
            too_high = ~enough & (self._mispricing(high, rows) <= 0) & (at_zero < -_ROUNDING)
            self._refuse(rows, too_high, "is too high for any hazard to reach at this recovery")
        bracket = (low, np.where(enough, guess, high))
        root = find_root(self._mispricing, bracket, args=(rows,), tolerances={"xrtol": 1e-14})
        return np.where(at_zero < -_ROUNDING, root.x, 0.0)

    def extended(self, hazard: Floats, rows: Ints) -> Floats:
        known = self.known.hazards[rows]
        return np.where(np.isnan(known), hazard[:, None], known)

    def _mispricing(self, hazard: Floats, rows: Ints) -> Floats:
        curves = CreditCurves(self.known.nodes, self.extended(hazard, rows))
        legs = cds_legs(curves, self.discount, self.quote.schedule)
        protection = self.loss_given_default[rows] * legs.protection
        return protection - self.quote.coupons[rows] * legs.annuity - self.quote.values[rows]

    def _refuse(self, rows: Ints, faulty: Bools, fault: str) -> None:
        if faulty.any():
            names = [self.labels[row] for row in rows[faulty]] if len(self.labels) else []
            whose = f" of {some_of(names)}" if names else ""
            raise InputError(
                f"The {self.quote.tenor} CDS quote{whose} {fault}. "
                "Check it, its unit and any shorter quotes, or leave it out."
            )
