"""Cells as dates. The order of day and month is decided from all of them, and their spacing."""

import calendar
import datetime
from typing import get_args

import numpy as np

from cdsim.arrays import Bools, Dates
from cdsim.inputs.date_forms import DateParts, date_parts, needs_order
from cdsim.inputs.grid import Grid, first_cell
from cdsim.inputs.limits import MAX_DATES, check_limit
from cdsim.inputs.options import DateOrder

_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_NO_DATE = np.datetime64("NaT", "D")
_YEARS = range(1850, 2200)


def read_dates(cells: Grid, where: Bools, order: DateOrder | None = None) -> Dates:
    """The date in each cell of `where`, and NaT elsewhere. A month stands for its last day."""
    used, distinct = cells.distinct(where)
    check_limit(cells.source, len(used), MAX_DATES, "dates")
    texts: list[str] = distinct.to_pylist()
    unordered = np.array([needs_order(text) for text in texts], dtype=np.bool_)
    if order in ("dmy", "mdy") and not unordered.any():
        cells.source.warn("its dates leave no doubt, so `date_order` has no effect.")
    orders = (order,) if order else _ORDERS if unordered.any() else ("ymd",)
    readings = {candidate: _reading(texts, candidate) for candidate in orders}
    chosen = _likeliest(readings)
    table = np.full(len(cells.words.kinds), _NO_DATE)
    table[used] = readings[chosen]
    dates = np.where(where, table[cells.codes], _NO_DATE)
    if not unordered.any():
        cells.refuse(where & np.isnat(dates), "is not a date in the calendar. Correct it.")
        return dates
    cells.refuse(
        where & np.isnat(dates),
        f"is not a date with the {_ORDER_WORDS[chosen]}, as the others are read. Correct it, or "
        "set `date_order`.",
        "date_order",
    )
    if rival := _rival(readings, chosen):
        word = int((readings[chosen] != readings[rival]).argmax())
        raise cells.error(
            *first_cell(where & (cells.codes == used[word])),
            f"may be {readings[chosen][word]} or {readings[rival][word]}, and the other dates do "
            f"not settle it. Set `date_order` to {chosen} or {rival}.",
            "date_order",
        )
    _refuse_half_converted(cells, readings[chosen], unordered)
    cells.source.log("dates", f"Written {_ORDER_WORDS[chosen]} ({chosen}).")
    return dates


def evenly_spaced(dates: Dates) -> bool:
    """Whether dates keep one pace, give or take weekends, holidays and a few that are absent."""
    gaps = np.diff(np.unique(dates)).astype(np.int64)
    if len(gaps) < 2 or np.isnat(dates).any():
        return False
    usual = np.median(gaps)
    on_pace = np.abs(gaps - usual) <= max(4, 0.15 * usual)
    return bool(on_pace.mean() >= 0.9 and gaps.max() <= max(10, 4 * usual))


def _likeliest(readings: dict[DateOrder, Dates]) -> DateOrder:
    return min(readings, key=lambda order: _faults(readings[order]))


def _rival(readings: dict[DateOrder, Dates], chosen: DateOrder) -> DateOrder | None:
    """Another order that fits as well, yet gives other dates."""
    for order, dates in readings.items():
        if _faults(dates) == _faults(readings[chosen]) and (dates != readings[chosen]).any():
            return order
    return None


def _faults(dates: Dates) -> tuple[int, bool]:
    return int(np.isnat(dates).sum()), not evenly_spaced(dates)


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
    if not unordered.all() and (early != unordered).all() and not evenly_spaced(dates):
        raise cells.source.error(
            "only the dates after the 12th of a month are text, which is how a spreadsheet leaves "
            "a column when it has swapped day and month in the others. Import the original again "
            "with its own date order."
        )
