"""The views of the log-factor model's tables, and of any panel model's forecast."""

import pandas as pd

from cdsim.report.view import View, figure, with_error
from cdsim.store.run_folder import records

_QUANTILES = {"q01": "1%", "q05": "5%", "q50": "Median", "q95": "95%", "q99": "99%"}


def log_factor(table: pd.DataFrame) -> list[View]:
    """The parameters that all issuers share."""
    (row,) = records(table)
    rows = [
        ["Mean reversion of the factor, a year", figure(row.factor_speed, 3)],
        ["Volatility of the factor, a year", figure(row.factor_volatility, 3)],
        ["Mean of the factor", with_error(row.factor_mean, row.factor_mean_se)],
        ["The factor at the last date", figure(row.factor_last, 3)],
        ["Mean reversion of the idiosyncratic parts, a year", figure(row.own_speed, 3)],
    ]
    return [View("The log-factor model", ["Parameter", "Value"], rows)]


def log_factor_issuers(table: pd.DataFrame) -> list[View]:
    """The median issuer of each class."""
    rows = [
        [str(label), f"{len(each):,}"]
        + [figure(each[key].median(), 3) for key in ("loading", "own_volatility")]
        for label, each in table.groupby("class")
    ]
    note = "The table `log_factor_issuers` has each issuer's parameters."
    headers = ["Class", "Issuers", "Loading", "Idiosyncratic volatility"]
    return [View("Median parameters by class", headers, rows, note=note)]


def log_factor_q(table: pd.DataFrame) -> list[View]:
    """Its score in the search's test."""
    rows = [
        [with_error(row.q, row.q_se), f"{row.noise_floor:.4f}", f"{row.p_value:.2f}"]
        for row in records(table)
    ]
    return [View("q: the log-factor model", ["q", "Noise floor", "p-value"], rows, labels=0)]


def hazard_forecast(table: pd.DataFrame) -> list[View]:
    """The book's, today, at whole years and at the horizon."""
    book = table[table["issuer"] == ""]
    shown = book[(book["horizon"] % 1 == 0) | (book["horizon"] == book["horizon"].max())]
    rows = [
        [figure(row.horizon, 3), *(figure(100 * getattr(row, key), 3) for key in _QUANTILES)]
        for row in records(shown)
    ]
    note = "The table `hazard_forecast` has each issuer's quantiles."
    title = "Forecast quantiles of the book's mean hazard (% a year)"
    return [View(title, ["Years ahead", *_QUANTILES.values()], rows, note=note)]


VIEWS = {
    each.__name__: each for each in (log_factor, log_factor_issuers, log_factor_q, hazard_forecast)
}
