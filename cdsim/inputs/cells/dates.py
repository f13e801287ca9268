"""Cells as dates. The order of day and month is decided from all of them, and their spacing."""

import calendar
import datetime
from dataclasses import dataclass
from typing import get_args

import numpy as np

from cdsim.arrays import Bools, Dates, Ints
from cdsim.inputs.cells.date_forms import DateParts, date_parts, needs_order
from cdsim.inputs.cells.grid import Grid
from cdsim.inputs.cells.words import matching
from cdsim.inputs.limits import MAX_DATES, check_limit
from cdsim.terms import DateOrder

_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_NO_DATE = np.datetime64("NaT", "D")
_YEARS = range(1850, 2200)


def read_dates(cells: Grid, where: Bools, order: DateOrder | None = None) -> Dates:
    """The date in each cell of `where`, and NaT elsewhere. A month stands for its last day."""
    used, distinct = cells.distinct(where)
    check_limit(cells.source, len(used), MAX_DATES, "dates")
    years = matching(distinct, "[0-9]{4}")
    if years.any() and not years.all():
        stray = where & np.isin(cells.codes, used[years])
        cells.refuse(stray, "is a year among finer dates. Correct it, or remove its values.")
    dates = _Spellings(cells, where, used, distinct.to_pylist()).dates(order)
    table = np.full(len(cells.words.kinds), _NO_DATE)
    table[used] = dates
    return np.where(where, table[cells.codes], _NO_DATE)


@dataclass(frozen=True, eq=False)
class _Spellings:
    """The distinct `texts`, with the codes `used`, among the `cells` that are marked `where`."""

    cells: Grid
    where: Bools
    used: Ints
    texts: list[str]

    def dates(self, order: DateOrder | None) -> Dates:
        unordered = np.array([needs_order(text) for text in self.texts], dtype=np.bool_)
        if unordered.any():
            dates = self._in_best_order((order,) if order else _ORDERS)
            _refuse_half_converted(self.cells, dates, unordered)
            return dates
        if order in ("dmy", "mdy"):
            self.cells.source.warn("its dates leave no doubt, so `date_order` has no effect.")
        dates = _reading(self.texts, "ymd")
        self._refuse(np.isnat(dates), "is not a date in the calendar. Correct it.")
        return dates

    def _in_best_order(self, orders: tuple[DateOrder, ...]) -> Dates:
        readings = {order: _reading(self.texts, order) for order in orders}
        faults = {order: _faults(dates) for order, dates in readings.items()}
        best, *rivals = [order for order in orders if faults[order] == min(faults.values())]
        dates = readings[best]
        fits = (o for o in _ORDERS if not np.isnat(_reading(self.texts, o)).any())
        other = next(fits, None) if np.isnat(dates).any() else None
        self._refuse(
            np.isnat(dates),
            f"is not a date with the {_ORDER_WORDS[best]}, as the others are read. Correct it"
            + (f", or set `date_order: {other}`." if other else "."),
            "date_order",
        )
        for rival in rivals:
            if (differs := dates != readings[rival]).any():
                word = differs.argmax()
                self._refuse(
                    self.used == self.used[word],
                    f"may be {dates[word]} or {readings[rival][word]}, and the other dates do not "
                    f"settle it. Set `date_order` to {best} or {rival}.",
                    "date_order",
                )
        self.cells.source.log("dates", f"Written {_ORDER_WORDS[best]} ({best}).")
        return dates

    def _refuse(self, words: Bools, fault: str, key: str | None = None) -> None:
        self.cells.refuse(self.where & np.isin(self.cells.codes, self.used[words]), fault, key)


def _evenly_spaced(dates: Dates) -> bool:
    """Whether dates keep one pace, give or take weekends, holidays and a few that are absent."""
    gaps = np.diff(np.unique(dates)).astype(np.int64)
    if len(gaps) < 2 or np.isnat(dates).any():
        return False
    usual = np.median(gaps)
    on_pace = np.abs(gaps - usual) <= max(4, 0.15 * usual)
    return bool(on_pace.mean() >= 0.9 and gaps.max() <= max(10, 4 * usual))


def _faults(dates: Dates) -> tuple[int, bool]:
    return int(np.isnat(dates).sum()), not _evenly_spaced(dates)


def _reading(texts: list[str], order: DateOrder) -> Dates:
    parts = [date_parts(text, order) for text in texts]
    start = _first_year({part.year for part in parts if part and part.year < 100})
    return np.array([part and _date(part, start) for part in parts], dtype="datetime64[D]")


def _first_year(short_years: set[int]) -> int:
    """The year, from 1950 to 2049, that makes two-digit years span the shortest time."""
    first = min(
        sorted(short_years),
        key=lambda start: max((year - start) % 100 for year in short_years),
        default=50,
    )
    return first + (1900 if first >= 50 else 2000)


def _date(parts: DateParts, first_year: int) -> datetime.date | None:
    year = parts.year if parts.year >= 100 else first_year + (parts.year - first_year) % 100
    if year not in _YEARS or not 1 <= parts.month <= 12:
        return None
    last = calendar.monthrange(year, parts.month)[1]
    day = last if parts.day is None else parts.day
    return datetime.date(year, parts.month, day) if 1 <= day <= last else None


def _refuse_half_converted(cells: Grid, dates: Dates, unordered: Bools) -> None:
    """A spreadsheet set to the other order swaps the dates that it can, and leaves the rest."""
    early = (dates - dates.astype("datetime64[M]")).astype(np.int64) < 12
    if not unordered.all() and (early != unordered).all() and not _evenly_spaced(dates):
        raise cells.source.error(
            "only the dates after the 12th of a month are text, which is how a spreadsheet leaves "
            "a column when it has swapped day and month in the others. Import the original again "
            "with its own date order."
        )
