"""Prices or returns of several names, and their log returns at a chosen frequency."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from cdsim.arrays import Dates, Floats, Ints, read_only_arrays
from cdsim.market.curves.merton import asset_history
from cdsim.market.history.sampling import last_quotes, month_ends

Frequency = Literal["daily", "monthly"]


@dataclass(frozen=True, eq=False)
@read_only_arrays
class Returns:
    """`values[dates, names]` are log returns over the periods that end at `dates`; NaN is a gap."""

    dates: Dates
    names: tuple[str, ...]
    values: Floats

    def returns(self, frequency: Frequency) -> "Returns":
        """These returns, or their sums by month; a month with a gap in it is missing."""
        if frequency == "daily":
            return self
        month, ends = _months(self.dates)
        firsts = np.flatnonzero(np.diff(month, prepend=-1))
        return Returns(ends[month[firsts]], self.names, np.add.reduceat(self.values, firsts))


@dataclass(frozen=True, eq=False)
@read_only_arrays
class Prices:
    """`values[dates, names]` are positive, with NaN for a gap.

    `debt`, if given, has the same shape and unit, and is 0 for a name that has none.
    """

    dates: Dates
    names: tuple[str, ...]
    values: Floats
    debt: Floats | None = None

    def assets(self, maturity: float, rate: float) -> Self:
        """The asset values that Merton (1974) puts behind these equity prices.

        Equity is a call on the assets, struck at the debt and due in `maturity` years. `rate` is
        the continuously compounded interest rate, as a fraction a year.
        """
        if self.debt is None:
            return self
        years = float((self.dates[-1] - self.dates[0]) / np.timedelta64(1, "D")) / 365.25
        firms = zip(self.values.T, self.debt.T * np.exp(-rate * maturity), strict=True)
        step = years / (len(self.dates) - 1)
        assets = [asset_history(equity, strike, maturity, step) for equity, strike in firms]
        return replace(self, values=np.column_stack(assets), debt=None)

    def returns(self, frequency: Frequency) -> Returns:
        """Log returns between consecutive dates, or between each month's last quotes.

        A gap is never filled: the returns on both sides of it are missing.
        """
        dates, closes = self.dates, self.values
        if frequency == "monthly":
            month, dates = _months(dates)
            closes = last_quotes(month, closes, len(dates))
        values = np.log(closes[1:] / closes[:-1])
        kept = ~np.isnan(values).all(axis=1)
        return Returns(dates[1:][kept], self.names, values[kept])


def _months(dates: Dates) -> tuple[Ints, Dates]:
    """Each date's month, counted from the first, and the last day of every month in the span."""
    months = dates.astype("datetime64[M]")
    span = np.arange(months[0], months[-1] + 1)
    return (months - months[0]).astype(np.int64), month_ends(span)
