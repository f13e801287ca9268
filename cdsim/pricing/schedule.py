"""When an undated contract pays, and what a default at each time is worth."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cdsim.arrays import Bools, Floats, Ints
from cdsim.compiled import kernel
from cdsim.market.curves.cds_legs import CdsSchedule
from cdsim.market.curves.discount import DiscountCurve
from cdsim.numerics.piecewise import integral_at

# In periods. Models that default on a grid put defaults on payment dates, up to rounding.
_SAME_DATE = 1e-9


@dataclass(frozen=True)
class Schedule:
    """The terms of an undated contract. Its dates and amounts are `periods`, a `CdsSchedule`.

    Payment dates are counted back from `maturity`, in years, so the first period may be short.
    Accrual is in exact year fractions. A default on a payment date falls in the period that ends
    then. With `settles_at_period_end`, protection and accrued premium wait for the next date.
    Protection and premium begin at `start`, in years; a default at a later start comes before it.
    """

    maturity: float
    frequency: int = 4
    accrual_on_default: bool = True
    settles_at_period_end: bool = False
    start: float = 0.0

    @cached_property
    def periods(self) -> CdsSchedule:
        """What the contract pays for a unit of spread."""
        flags = self.accrual_on_default, self.settles_at_period_end
        whole = CdsSchedule.undated(self.maturity, self.frequency, *flags)
        if not self.start:
            return whole
        inner = whole.payment_times[:-1]
        times = np.array([self.start, *inner[~self.is_early(inner)], self.maturity])
        return replace(
            whole,
            boundaries=times,
            payment_times=times[1:],
            coupons=np.diff(times),
            accrual_origins=times[:-1],
        )

    @property
    def span(self) -> tuple[float, float]:
        """The maturity and the start."""
        return self.maturity, self.start

    @property
    def last_early(self) -> float | None:
        """The last time that counts as before a forward start; None if there is no such start."""
        return self.start + _SAME_DATE / self.frequency if self.start else None

    def is_early(self, time: Floats) -> Bools:
        """Which times come before a forward start."""
        return time <= (self.last_early or -np.inf)

    @property
    def dates(self) -> Floats:
        """The end of each period, in years."""
        return self.periods.payment_times

    @property
    def accruals(self) -> Floats:
        """The length of each period."""
        return self.periods.coupons

    def period(self, time: Floats) -> Ints:
        """The period that holds each time; the last, for a time past maturity."""
        return np.asarray(np.searchsorted(self.dates[:-1] + _SAME_DATE / self.frequency, time))

    def annuity(self, discount: DiscountCurve) -> float:
        """The value of a premium of 1 a year that nothing interrupts."""
        return float(self.accruals @ discount.factor(self.dates))

    def timing(self, time: Floats, discount: DiscountCurve) -> Floats:
        """What a default at each time does to the two legs: (2, times), zero past maturity.

        Row 0 is the value of 1 paid for it. Row 1 is the value of the premium, at 1 a year, that
        is forgone: that of this period and the later ones, less any accrued part. A default before
        the start is paid nothing, and forgoes the whole premium.
        """
        at_dates = discount.factor(self.dates)
        unpaid = np.cumsum((self.accruals * at_dates)[::-1])[::-1]
        periods = np.array([self.periods.accrual_origins, unpaid, at_dates])
        curve = np.array([discount.starts, discount.forwards, discount.cumulative_at_starts])
        flags = self.accrual_on_default, self.settles_at_period_end
        values = _timing(time, periods, curve, float(self.maturity), self.frequency, *flags)
        if self.start:
            values[:, self.is_early(time)] = [[0.0], [unpaid[0]]]
        return values


@kernel
def _timing(
    time: Floats,
    periods: Floats,
    curve: Floats,
    maturity: float,
    frequency: int,
    accrues: bool,
    waits: bool,
) -> Floats:
    """`Schedule.timing`. `periods` is (3, periods) and `curve` (3, pieces), as unpacked below."""
    period_start, unpaid, at_period_end = periods[0], periods[1], periods[2]
    piece_start, forward, integrated = curve[0], curve[1], curve[2]
    values = np.zeros((2, len(time)))
    for entry, when in enumerate(time):
        if when > maturity:
            continue
        period = max(len(unpaid) - 1 - int((maturity - when) * frequency + _SAME_DATE), 0)
        interest = integral_at(piece_start, forward, integrated, when)
        paid = at_period_end[period] if waits else math.exp(-interest)
        values[0, entry] = paid
        values[1, entry] = unpaid[period] - accrues * (when - period_start[period]) * paid
    return values
