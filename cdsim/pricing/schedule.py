"""When an undated contract pays, and what a default at each time is worth."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.market.cds_legs import premium_times
from cdsim.market.discount import DiscountCurve

# In periods. Models that default on a grid put defaults on payment dates, up to rounding.
_SAME_DATE = 1e-9


@dataclass(frozen=True)
class Schedule:
    """Payment dates counted back from `maturity`, so that the first period may be short.

    Accrual is in exact year fractions. A default on a payment date falls in the period that ends
    then. With `settles_at_period_end`, protection and accrued premium wait for the next date.
    """

    maturity: float
    frequency: int = 4
    accrual_on_default: bool = True
    settles_at_period_end: bool = False

    @cached_property
    def dates(self) -> Floats:
        """The end of each period, in years."""
        return premium_times(self.maturity, self.frequency)[1:]

    @cached_property
    def accruals(self) -> Floats:
        """The length of each period."""
        return np.diff(self.dates, prepend=0.0)

    def period(self, time: Floats) -> Ints:
        """The period that holds each time; the last, for a time past maturity."""
        whole_periods_left = ((self.maturity - time) * self.frequency + _SAME_DATE).astype(np.int64)
        last = len(self.dates) - 1
        return np.clip(last - whole_periods_left, 0, last)

    def annuity(self, discount: DiscountCurve) -> float:
        """The value of a premium of 1 a year that nothing interrupts."""
        return float(self.accruals @ discount.factor(self.dates))

    def timing(self, time: Floats, discount: DiscountCurve) -> Floats:
        """What a default at each time does to the two legs: (2, times), zero past maturity.

        Row 0 is the value of 1 paid for it. Row 1 is the value of the premium, at 1 a year, that
        is forgone: that of this period and the later ones, less any accrued part.
        """
        period = self.period(time)
        at_dates = discount.factor(self.dates)
        values = np.empty((2, len(time)))
        values[0] = at_dates[period] if self.settles_at_period_end else discount.factor(time)
        values[1] = np.cumsum((self.accruals * at_dates)[::-1])[::-1][period]
        if self.accrual_on_default:
            values[1] -= (time - (self.dates - self.accruals)[period]) * values[0]
        values[:, np.flatnonzero(time > self.maturity)] = 0.0
        return values
