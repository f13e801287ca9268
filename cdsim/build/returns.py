"""Reading prices or returns. Errors take keys relative to `returns`."""

from itertools import compress

import numpy as np

from cdsim.arrays import Floats
from cdsim.build.files import file_options, headers
from cdsim.distributions.samples import varies
from cdsim.errors import InputError, blame, some_of
from cdsim.inputs.layouts.quotes import Request
from cdsim.inputs.layouts.series import PRICE_HEADERS, read_quotes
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
from cdsim.spec.history.returns import DebtFile, ReturnsSpec

_FEWEST_RETURNS = 12


def log_returns(spec: ReturnsSpec) -> Returns:
    """The log returns at the chosen frequency: of assets where there is debt."""
    history = read_returns_file(spec)
    if isinstance(history, Prices):
        history = history.assets(spec.debt_maturity, spec.rate)
    returns = history.returns(spec.frequency)
    _require_enough(returns, spec.frequency)
    return returns


def read_returns_file(spec: ReturnsSpec) -> Prices | Returns:
    """What the files hold, checked, with the names in alphabetical order."""
    unit = None if spec.values == "prices" else spec.unit
    usual = PRICE_HEADERS if unit is None else ("return", "ret", "value")
    request = Request(headers(spec.columns), spec.date_order, usual, unit)
    quotes, series = read_quotes(spec.path, request, **file_options(spec))
    source = quotes.cells.source
    series = select(series, source, spec.names, spec.start, spec.end)
    refuse_several_tenors(quotes.tenors, series.names, source, "list those in `names`")
    if spec.values != "prices":
        return as_returns(series, source, are_simple=spec.values == "returns")
    prices = as_prices(series, source)
    with blame("debt"):
        if isinstance(spec.debt, DebtFile):
            return with_debt(prices, _debt(spec.debt, prices))
        return prices if spec.debt is None else with_debt(prices, constant_debt(prices, spec.debt))


def _debt(spec: DebtFile, prices: Prices) -> Floats:
    """The debt at the dates of `prices`."""
    request = Request(headers(spec.columns), spec.date_order, ("debt", "value"))
    quotes, reports = read_quotes(spec.path, request, **file_options(spec))
    return dated_debt(prices, reports, quotes.cells.source)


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
