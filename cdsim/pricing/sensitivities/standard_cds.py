"""The sensitivities of a standard CDS, to the same moves as those of the other instruments."""

from dataclasses import replace

import numpy as np

from cdsim.estimate import Estimate
from cdsim.market.curves.cds_legs import BASIS_POINT
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.portfolio import Portfolio
from cdsim.pricing.instruments.standard_cds import StandardCds, StandardValue
from cdsim.pricing.sensitivities.bumps import JUMP_TO_DEFAULT, RATE, Bumps, Sensitivity, moved_books


def standard_sensitivities(
    instrument: str, contract: StandardCds, book: Portfolio, discount: DiscountCurve, bumps: Bumps
) -> list[Sensitivity]:
    """Changes in the clean upfront. `book` has one name, with the contract's notional and curve."""

    def value(moved: Portfolio, rates: DiscountCurve) -> StandardValue:
        return replace(contract, recovery=float(moved.recovery[0])).value(moved.curves, rates)

    def row(risk: str, size: float, gain: float, widening: float) -> Sensitivity:
        figures = Estimate(book.total_notional * gain), Estimate(widening / BASIS_POINT)
        return Sensitivity(instrument, risk, None, size, *figures)

    before = value(book, discount)
    moves = [(risk, size, value(each, discount)) for risk, size, each in moved_books(book, bumps)]
    moves.append((RATE, bumps.rate, value(book, discount.shifted(bumps.rate))))
    found = [
        row(risk, size, after.upfront - before.upfront, after.par_spread - before.par_spread)
        for risk, size, after in moves
    ]
    # On a default the buyer pays the accrued premium, which is what the clean upfront leaves out.
    return [*found, row(JUMP_TO_DEFAULT, np.nan, 1.0 - contract.recovery - before.upfront, np.nan)]
