"""The dates of a standard CDS, whose business days are the weekdays that are not holidays."""

import datetime
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cdsim.arrays import Dates, Floats
from cdsim.errors import InputError
from cdsim.market.curves.cds_legs import CdsSchedule
from cdsim.market.curves.discount_factors import DAYS_IN_YEAR

ACCRUAL_BASIS = 360
_SETTLEMENT_DAYS = 3
_MARCH, _JUNE = 2, 5  # Months counted from 0, as NumPy counts them.


def rolled_maturity(trade_date: datetime.date, months: int) -> datetime.date:
    """The maturity of a tenor under the semi-annual roll.

    Tenors count from 20 June for trades from 20 March to 19 September, and from 20 December for
    trades from 20 September to 19 March.
    """
    month = _month_of_last_twentieth(trade_date)
    anchor = month - (month - _MARCH) % 6 + _JUNE - _MARCH
    year, month_of_year = divmod(anchor + months, 12)
    return datetime.date(1970 + year, month_of_year + 1, 20)


@dataclass(frozen=True)
class StandardDates:
    """The dates that follow from a trade date and an unadjusted maturity."""

    trade_date: datetime.date
    maturity: datetime.date
    holidays: tuple[datetime.date, ...] = ()

    def __post_init__(self) -> None:
        if not 0 < (self.maturity - self.trade_date).days <= 100 * DAYS_IN_YEAR:
            raise InputError(
                f"The maturity, {self.maturity}, must be after the valuation date, "
                f"{self.trade_date}, and within 100 years of it."
            )

    @property
    def step_in(self) -> np.datetime64:
        """The day after the trade, to which accrued premium is rebated."""
        return np.datetime64(self.trade_date) + 1

    @property
    def cash_settlement(self) -> np.datetime64:
        """Three business days after the trade."""
        return np.busday_offset(
            self.trade_date, _SETTLEMENT_DAYS, "backward", holidays=self._closed
        )

    @cached_property
    def accrual_starts(self) -> Dates:
        """The adjusted coupon dates before maturity, from the last one on or before step-in."""
        month = _month_of_last_twentieth(self.trade_date)
        first = month - (month - _MARCH) % 3 - 3
        months = np.arange(first, _month_of_last_twentieth(self.maturity) + 1, 3)
        dates = self._following(months.astype("datetime64[M]").astype("datetime64[D]") + 19)
        dates = dates[dates < np.datetime64(self.maturity)]
        return dates[np.count_nonzero(dates <= self.step_in) - 1 :]

    @property
    def accrued_days(self) -> int:
        """The days of premium that the seller rebates, since the first coupon is paid in full."""
        return int((self.step_in - self.accrual_starts[0]).astype(np.int64))

    def years_to(self, dates: Dates | np.datetime64) -> Floats:
        """ACT/365F time from the trade date."""
        return np.asarray(dates - np.datetime64(self.trade_date)).astype(np.float64) / DAYS_IN_YEAR

    @cached_property
    def schedule(self) -> CdsSchedule:
        """The contract in curve time, in which a date stands for the end of that day.

        The last period includes the maturity date. A default is taken to fall at midday, which
        adds half a day to the premium accrued.
        """
        starts, maturity = self.accrual_starts, np.datetime64(self.maturity)
        ends = np.append(starts[1:], maturity + 1)
        return CdsSchedule(
            boundaries=np.append(0.0, self.years_to(ends - 1)),
            payment_times=self.years_to(self._following(np.append(starts[1:], maturity))),
            coupons=(ends - starts).astype(np.float64) / ACCRUAL_BASIS,
            accrual_origins=self.years_to(starts - 1) - 0.5 / DAYS_IN_YEAR,
            accrual_rate=DAYS_IN_YEAR / ACCRUAL_BASIS,
        )

    @cached_property
    def _closed(self) -> Dates:
        return np.array(self.holidays, dtype="datetime64[D]")

    def _following(self, dates: Dates) -> Dates:
        return np.busday_offset(dates, 0, "following", holidays=self._closed)


def _month_of_last_twentieth(day: datetime.date) -> int:
    """Counted from January 1970."""
    return (day.year - 1970) * 12 + day.month - 1 - (day.day < 20)
