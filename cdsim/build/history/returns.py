"""Reading prices or returns. Errors take keys relative to `returns`."""

from dataclasses import replace
from itertools import compress

import numpy as np

from cdsim.arrays import Floats
from cdsim.build.files import file_options, headers
from cdsim.distributions.samples import varies
from cdsim.errors import InputError, blame, some_of
from cdsim.inputs.layouts.history import History, read_tables
from cdsim.inputs.layouts.quotes import Request
from cdsim.inputs.layouts.series import PRICE_HEADERS
from cdsim.inputs.layouts.tenor_labels import refuse_several_tenors
from cdsim.inputs.readers.returns import (
    as_prices,
    as_returns,
    constant_debt,
    dated_debt,
    select,
    with_debt,
)
from cdsim.market.history.returns import Prices, Returns
from cdsim.spec.data_file import ColumnsSpec
from cdsim.spec.history.returns import DebtFile, ReturnsSpec

_FEWEST_RETURNS = 12


def log_returns(spec: ReturnsSpec) -> Returns:
    """The log returns at the chosen frequency: of assets where there is debt."""
    read = _read(spec)
    history = _checked(spec, read)
    if isinstance(history, Prices):
        history = history.assets(spec.debt_maturity, spec.rate)
    returns = history.returns(spec.frequency)
    _require_enough(returns, spec.frequency)
    if read.series.dated:
        return returns
    return replace(returns, dates=np.full_like(returns.dates, np.datetime64("NaT", "D")))


def read_returns_file(spec: ReturnsSpec) -> Prices | Returns:
    """What the files hold, checked, with the names in alphabetical order."""
    return _checked(spec, _read(spec))


def _read(spec: ReturnsSpec) -> History:
    unit = None if spec.values == "prices" else spec.unit
    usual = PRICE_HEADERS if unit is None else ("return", "ret", "value")
    request = Request(headers(spec.columns), spec.date_order, usual, unit, tenor=spec.tenor)
    needs_dates = spec.columns != ColumnsSpec()
    read = read_tables(spec.path, replace(request, needs_dates=needs_dates), **file_options(spec))
    dated = [key for key in ("start", "end", "debt", "date_order") if getattr(spec, key)]
    for key in [] if read.series.dated else dated + ["frequency"] * (spec.frequency != "daily"):
        raise read.source.error(
            f"no dates were found in it, and `{key}` needs them. Write dates like 2024-01-31, or "
            f"remove `{key}`.",
            key,
        )
    return read


def _checked(spec: ReturnsSpec, read: History) -> Prices | Returns:
    source = read.source
    series = select(read.series, source, spec.names, spec.start, spec.end)
    refuse_several_tenors(read.tenors, series.names, source, "list those in `names`")
    if spec.values != "prices":
        return as_returns(series, source, spec.values == "returns", spec.unit == "percent")
    prices = as_prices(series, source)
    with blame("debt"):
        if isinstance(spec.debt, DebtFile):
            return with_debt(prices, _debt(spec.debt, prices))
        return prices if spec.debt is None else with_debt(prices, constant_debt(prices, spec.debt))


def _debt(spec: DebtFile, prices: Prices) -> Floats:
    """The debt at the dates of `prices`."""
    request = Request(headers(spec.columns), spec.date_order, ("debt", "value"))
    read = read_tables(spec.path, replace(request, tenor=spec.tenor), **file_options(spec))
    return dated_debt(prices, read.series, read.source)


def _require_enough(returns: Returns, frequency: str) -> None:
    if len(returns.dates) < _FEWEST_RETURNS:
        raise InputError(
            f"There are {len(returns.dates)} {frequency} returns, and a copula needs at least "
            f"{_FEWEST_RETURNS}. Give a longer history."
        )
    if np.count_nonzero(moving := varies(returns.values)) < 2:
        raise InputError(
            "A copula needs two names whose returns vary, and those of "
            f"{some_of(list(compress(returns.names, ~moving)))} are flat or missing."
        )
