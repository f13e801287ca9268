"""A file's series as prices or returns, and the debt that goes with prices."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from cdsim.arrays import Bools, Floats
from cdsim.errors import InputError, some_of, suggestion, warn
from cdsim.inputs.cells.grid import Source
from cdsim.inputs.layouts.quotes import DatedSeries
from cdsim.market.history.returns import Prices, Returns

_LARGEST_TYPICAL_RETURN = 0.25
_HIGHEST_LEVERAGE = 1000


def select(
    series: DatedSeries,
    source: Source,
    names: Sequence[str] | None,
    start: datetime.date | None,
    end: datetime.date | None,
) -> DatedSeries:
    """The names, sorted so that no order matters, on the dates at which any of them is quoted."""
    columns = {name: column for column, name in enumerate(series.names)}
    chosen = tuple(sorted(names or series.names))
    if absent := [name for name in chosen if name not in columns]:
        raise source.error(
            f"there is no series for {some_of(absent)}.{suggestion(absent[0], columns)} "
            f"The file has {some_of(series.names)}.",
            "names",
        )
    if len(chosen) < 2:
        raise source.error(
            f"a copula needs two names or more, and there is only {chosen[0]!r}. If each name has "
            "its own file or sheet, give `path` a folder, or set `sheet` to '*'."
        )
    values = series.values[:, [columns[name] for name in chosen]]
    kept = ~np.isnan(values).all(axis=1)
    kept &= series.dates >= np.datetime64(start or datetime.date.min)
    kept &= series.dates <= np.datetime64(end or datetime.date.max)
    if np.count_nonzero(kept) < 2:
        raise source.error(
            f"its dates run from {series.dates[0]} to {series.dates[-1]}, and fewer than two of "
            "them are left to use. Check `start`, `end` and `names`."
        )
    dates = series.dates[kept]
    span = f"dates, {dates[0]} to {dates[-1]}" if series.dated else "rows"
    source.log("used", f"{len(chosen):,} names on {len(dates):,} {span}.")
    return replace(series, dates=dates, names=chosen, values=values[kept])


def as_prices(series: DatedSeries, source: Source) -> Prices:
    """The series as prices, which must be positive."""
    remedy = "a price must be positive. Blank it"
    remedy += (
        ", or set `values: returns` if these are returns."
        if (series.values < 0).mean() > 0.1
        else "."
    )
    _refuse(series, source, series.values <= 0, remedy)
    return Prices(series.dates, series.names, series.values)


def as_returns(
    series: DatedSeries, source: Source, are_simple: bool, in_percent: bool = False
) -> Returns:
    """The series, which are simple or log returns in fractions, as log returns."""
    if not (series.values < 0).any():
        raise source.error(
            "no value is negative, so these are hardly returns. For prices, set `values: prices`.",
            "values",
        )
    if (typical := np.nanmedian(np.abs(series.values))) > _LARGEST_TYPICAL_RETURN:
        remedy = "If they are percentages, set `unit: percent`."
        if in_percent or typical > 100 * _LARGEST_TYPICAL_RETURN:
            remedy = "Give returns as fractions or percentages, not changes in price."
        raise source.error(f"the typical return is {typical:.0%}. {remedy}", "unit")
    if not are_simple:
        return Returns(series.dates, series.names, series.values)
    remedy = "a simple return must be above -1. Blank it, or check `unit` and `values`."
    _refuse(series, source, series.values <= -1, remedy)
    return Returns(series.dates, series.names, np.log1p(series.values))


def constant_debt(prices: Prices, debt: Mapping[str, float]) -> Floats:
    """Debt by name for every date; NaN for a name with none."""
    if unknown := [name for name in debt if name not in prices.names]:
        raise InputError(
            f"There is debt for {some_of(unknown)}, which is not among the names in use."
            f"{suggestion(unknown[0], prices.names)}"
        )
    return np.tile([debt.get(name, np.nan) for name in prices.names], (len(prices.dates), 1))


def dated_debt(prices: Prices, reports: DatedSeries, source: Source) -> Floats:
    """Debt at the dates of `prices`; NaN for a name with none.

    It is linear between reports, since a step on a shared reporting date would pass for a joint
    extreme return, and flat outside them.
    """
    _refuse(reports, source, reports.values < 0, "debt cannot be negative.")
    debt = np.full(prices.values.shape, np.nan)
    days, report_days = prices.dates.astype(np.int64), reports.dates.astype(np.int64)
    for name, values in zip(reports.names, reports.values.T, strict=True):
        if name in prices.names and (given := ~np.isnan(values)).any():
            debt[:, prices.names.index(name)] = np.interp(days, report_days[given], values[given])
    if np.isnan(debt).all():
        raise source.error(f"it has no debt for any name in use, such as {prices.names[0]!r}.")
    return debt


def with_debt(prices: Prices, debt: Floats) -> Prices:
    """The prices with their debt; a name that has none keeps its equity returns."""
    if huge := list(
        compress(prices.names, debt[0] / _HIGHEST_LEVERAGE > np.fmax.reduce(prices.values))
    ):
        raise InputError(
            f"The debt of {some_of(huge)} is over {_HIGHEST_LEVERAGE:,} times the highest price. "
            "Give it in the unit of the prices: debt for each share, if they are share prices."
        )
    if without := list(compress(prices.names, np.isnan(debt[0]))):
        warn(f"No debt is given for {some_of(without)}, so equity returns stand in for assets.")
    return replace(prices, debt=np.nan_to_num(debt))


def _refuse(series: DatedSeries, source: Source, faulty: Bools, remedy: str) -> None:
    if faulty.any():
        row, column = np.argwhere(faulty)[0]
        cell = series.cell(row, column)
        value, name = series.values[row, column], series.names[column]
        raise source.error(f"{name!r} is {value:g}{series.when(row)}, and {remedy}{cell}")
