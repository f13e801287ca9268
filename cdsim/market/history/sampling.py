"""Sampling a history at the last quote of each day, week, month, quarter or year."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Bools, Dates, Floats, Ints
from cdsim.errors import InputError
from cdsim.terms import Frequency

MAX_UNCHANGED_SHARE = 0.5

_A_MONDAY = np.datetime64("1970-01-05")
_LONGEST_HOLIDAY = 5


@dataclass(frozen=True)
class _Calendar:
    """The period of a date, the last day of a period, and its length in years."""

    period: Callable[[Dates], Ints]
    last_day: Callable[[Ints], Dates]
    step: float


def month_ends(months: Dates) -> Dates:
    """The last day of each month of a datetime64[M] array."""
    return np.asarray((months + 1).astype("datetime64[D]") - 1)


def last_quotes(period: Ints, values: Floats, periods: int) -> Floats:
    """Each name's last quote in each period, (periods, names), with NaN where it has none.

    `values` is (dates, names) in order of date, and `period` is each date's row in the result.
    """
    sampled = np.full((periods, values.shape[1]), np.nan)
    for row, quotes in zip(period, values, strict=True):
        np.copyto(sampled[row], quotes, where=~np.isnan(quotes))
    return sampled


def _months(count: int) -> _Calendar:
    return _Calendar(
        lambda dates: dates.astype("datetime64[M]").astype(np.int64) // count,
        lambda periods: month_ends(((periods + 1) * count - 1).astype("datetime64[M]")),
        count / 12,
    )


_CALENDARS: dict[Frequency, _Calendar] = {
    "daily": _Calendar(
        lambda dates: np.busday_count(_A_MONDAY, np.busday_offset(dates, 0, roll="backward")),
        lambda periods: np.busday_offset(_A_MONDAY, periods),
        1 / 252,
    ),
    "weekly": _Calendar(
        lambda dates: (dates - _A_MONDAY).astype(np.int64) // 7,
        lambda periods: _A_MONDAY + 7 * periods + 6,
        1 / 52,
    ),
    "monthly": _months(1),
    "quarterly": _months(3),
    "annual": _months(12),
}


def step_in_years(frequency: Frequency) -> float:
    """The time between samples."""
    return _CALENDARS[frequency].step


def sample_last_quotes(dates: Dates, values: Floats, frequency: Frequency) -> tuple[Dates, Floats]:
    """Each name's last quote in every period, from the first that has a quote to the last.

    `values` is (dates, names), with NaN for no quote, and `dates` increase. A period is dated by
    its last quote, and no gap is filled. At daily frequency, holidays are not gaps.
    """
    quoted = ~np.isnan(values).all(axis=1)
    dates, values = dates[quoted], values[quoted]
    if not len(dates):
        return dates, values
    _refuse_coarser_data(dates, frequency)
    calendar = _CALENDARS[frequency]
    periods = calendar.period(dates)
    kept = np.arange(periods[0], periods[-1] + 1)
    if frequency == "daily":
        after = np.searchsorted(periods, kept)
        closed = (periods[after] != kept) & (
            periods[after] - periods[after - 1] <= _LONGEST_HOLIDAY
        )
        kept = kept[~closed]
    rows, sampled_dates = np.searchsorted(kept, periods), calendar.last_day(kept)
    is_last = np.diff(rows, append=len(kept)) > 0
    sampled_dates[rows[is_last]] = dates[is_last]
    return sampled_dates, last_quotes(rows, values, len(kept))


def is_stale(changes: Floats) -> Bools:
    """Whether most of each name's `changes[dates, names]` are exactly zero; NaN is a gap."""
    unchanged = (changes == 0).sum(axis=0)
    return np.asarray(unchanged > MAX_UNCHANGED_SHARE * np.isfinite(changes).sum(axis=0))


def _refuse_coarser_data(dates: Dates, frequency: Frequency) -> None:
    filled = [name for name, calendar in _CALENDARS.items() if _fills(calendar.period(dates))]
    if frequency not in filled:
        days = np.median(np.diff(dates).astype(np.int64))
        remedy = f"Set `frequency: {filled[0]}`." if filled else "Give a denser history."
        raise InputError(
            f"The quotes are about {days:.0f} days apart, too far for {frequency} steps. {remedy}",
            "frequency",
        )


def _fills(periods: Ints) -> bool:
    gaps = np.diff(np.unique(periods))
    return not len(gaps) or bool(np.median(gaps) < 2)
