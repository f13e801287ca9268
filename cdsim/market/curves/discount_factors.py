"""A discount curve from dated discount factors."""

import datetime

import numpy as np

from cdsim.arrays import Bools, Dates, Floats
from cdsim.errors import InputError, doubt
from cdsim.market.curves.discount import DiscountCurve

DAYS_IN_YEAR = 365
USE_ZERO_RATES = (
    "If the file holds rates, set `values` to `zero_rates` or `par_yields`, with their `unit` and "
    "`compounding`."
)
_PLAUSIBLE_RATES = (-0.05, 0.6)
# Lets factors a few days apart be rounded to two decimals.
_ROUNDING = 0.011


def implausible_steps(dates: Dates, factors: Floats) -> Bools:
    """Which steps between dates, in order, imply a forward rate that markets hardly ever see."""
    years = np.diff(dates.astype("datetime64[D]")).astype(np.float64) / DAYS_IN_YEAR
    highest, lowest = (factors[:-1] * np.exp(-rate * years) for rate in _PLAUSIBLE_RATES)
    return np.asarray((factors[1:] > highest + _ROUNDING) | (factors[1:] < lowest - _ROUNDING))


def from_dated_factors(
    dates: Dates, factors: Floats, valuation_date: datetime.date | None
) -> DiscountCurve:
    """The curve as seen from `valuation_date`, in ACT/365F time.

    A first factor of 1 marks the curve's own date, which is the default valuation date. Seen
    from a later one, the curve is its own forward curve.
    """
    order = np.argsort(dates)
    days, factors = dates[order].astype("datetime64[D]"), factors[order]
    own_date = days[0] if factors[0] == 1 else None
    today = own_date if valuation_date is None else np.datetime64(valuation_date, "D")
    if today is None:
        raise InputError(
            f"The first discount factor, on {days[0]}, is not 1, so the curve's own date is "
            "unknown. Add `valuation_date` to the spec."
        )
    if days[-1] <= today:
        raise InputError(f"The discount factors end on {days[-1]}. Give some after {today}.")
    if days[0] > today and implausible_steps(np.array([today, days[0]]), np.r_[1, factors[0]])[0]:
        doubt(
            f"The first discount factor, {factors[0]:g} on {days[0]}, implies an implausible "
            f"interest rate from {today}. Check `valuation_date`. {USE_ZERO_RATES}"
        )
    if own_date is None and days[0] <= today:
        own_date = days[0]
    times = (days - today).astype(np.float64) / DAYS_IN_YEAR
    today_factor = np.exp(np.interp(0.0, times, np.log(factors))) if times[0] <= 0 else 1.0
    if own_date is not None and (own_date != today or today_factor != 1):
        doubt(
            f"The discount factors start from {factors[0]:g} on {own_date}, and are rebased to 1 "
            f"on the valuation date, {today}. Check that the curve is current."
        )
    return DiscountCurve.from_factors(times[times > 0], factors[times > 0] / today_factor)
