"""Standard CDS on the ISDA standard model: upfronts, quoted spreads and curves.

Amounts are for a unit of notional, positive where the protection buyer pays. Spreads and coupons
are fractions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from cdsim.errors import InputError
from cdsim.market.curves.bootstrap import CdsQuotes, bootstrap
from cdsim.market.curves.cds_legs import cds_legs
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.pricing.instruments.standard_cds_dates import ACCRUAL_BASIS, StandardDates


@dataclass(frozen=True)
class StandardValue:
    """The legs are present values; `risky_annuity` is net of the rebate of accrued premium.

    `upfront` (clean) and `accrued` are amounts at cash settlement.
    """

    protection_leg: float
    risky_annuity: float
    upfront: float
    accrued: float

    @property
    def par_spread(self) -> float:
        """The coupon at which the clean upfront would be zero."""
        return self.protection_leg / self.risky_annuity

    @property
    def dirty_upfront(self) -> float:
        """The cash that changes hands."""
        return self.upfront - self.accrued


@dataclass(frozen=True)
class StandardCds:
    """A contract with a fixed coupon, and the recovery that its quotes assume.

    With the legs of `cds_legs`, D the discount factor to cash settlement and a the premium days
    already accrued, over 360:

        risky annuity = annuity - a D
        clean upfront = ((1 - recovery) protection - coupon * risky annuity) / D
    """

    dates: StandardDates
    coupon: float
    recovery: float

    def value(self, curve: CreditCurves, discount: DiscountCurve) -> StandardValue:
        """The contract on a credit curve of one row."""
        legs = cds_legs(curve, discount, self.dates.schedule)
        settlement = self._settlement_factor(discount)
        protection = (1.0 - self.recovery) * float(legs.protection[0])
        annuity = float(legs.annuity[0]) - self._accrued_years * settlement
        upfront = (protection - self.coupon * annuity) / settlement
        return StandardValue(protection, annuity, upfront, self.coupon * self._accrued_years)

    def curve_at_spread(self, quoted_spread: float, discount: DiscountCurve) -> CreditCurves:
        """What a quoted spread means: the flat hazard at which it is the par spread."""
        return replace(self, coupon=quoted_spread).curve_at_upfront(0.0, discount)

    def curve_at_upfront(self, upfront: float, discount: DiscountCurve) -> CreditCurves:
        """The flat hazard at which the contract has this clean upfront."""
        return bootstrap_standard([self], [upfront], discount)

    def upfront(self, quoted_spread: float, discount: DiscountCurve) -> float:
        """The clean upfront that a quoted spread stands for."""
        return self.value(self.curve_at_spread(quoted_spread, discount), discount).upfront

    def quoted_spread(self, upfront: float, discount: DiscountCurve) -> float:
        """The quoted spread that stands for a clean upfront."""
        return self.value(self.curve_at_upfront(upfront, discount), discount).par_spread

    def quote(self, upfront: float, discount: DiscountCurve) -> CdsQuotes:
        """A clean upfront in the form that the bootstrap takes."""
        value = (upfront - self.coupon * self._accrued_years) * self._settlement_factor(discount)
        label = str(self.dates.maturity)
        return CdsQuotes(label, self.dates.schedule, np.array([self.coupon]), np.array([value]))

    @property
    def _accrued_years(self) -> float:
        return self.dates.accrued_days / ACCRUAL_BASIS

    def _settlement_factor(self, discount: DiscountCurve) -> float:
        return float(discount.factor(self.dates.years_to(self.dates.cash_settlement)))


def bootstrap_standard(
    contracts: Sequence[StandardCds], upfronts: Sequence[float], discount: DiscountCurve
) -> CreditCurves:
    """The curve that reprices one name's clean upfronts; its contracts share one recovery."""
    quotes = [
        each.quote(upfront, discount) for each, upfront in zip(contracts, upfronts, strict=True)
    ]
    quotes.sort(key=lambda quote: quote.schedule.maturity)
    for shorter, longer in pairwise(quotes):
        if shorter.tenor == longer.tenor:
            raise InputError(f"Two quotes mature on {longer.tenor}. Keep one.")
    return bootstrap(quotes, np.array([contracts[0].recovery]), discount)
