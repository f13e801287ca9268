"""The views of the backtest's scores."""

from collections.abc import Iterator

import pandas as pd

from cdsim._text import in_years
from cdsim.report.view import View, with_error
from cdsim.store.run_folder import records

_HEADERS = ["Subject", "Model", "CRPS", "Gap to best", "In 90% band", "Above 99%", "Below 1%"]
_NOTE = (
    "CRPS is a forecast's error in logs, so lower is better. A gap's standard error comes from "
    "its variation over the origins."
)


def horizon_name(years: float) -> str:
    """Such as `1 year ahead`."""
    return f"{in_years(years)} ahead"


def backtest_views(table: pd.DataFrame) -> Iterator[View]:
    """The scores at each horizon, with the best model first."""
    for horizon in table["horizon"].unique().tolist():
        part = table[table["horizon"] == horizon]
        rows = [
            [
                row.subject,
                row.model,
                f"{row.crps:.3f}",
                _gap(row.crps_gap, row.crps_gap_se),
                f"{row.coverage_90:.0%}",
                f"{row.above_99:.1%}",
                f"{row.below_1:.1%}",
            ]
            for row in records(part)
        ]
        title = f"Forecasts {horizon_name(horizon)}, from {part['origins'].iloc[0]:,} origins"
        yield View(title, _HEADERS, rows, labels=2, note=_NOTE)


def _gap(gap: float, error: float) -> str:
    if gap == 0:
        return "best"
    return f"{gap:.3f}" if pd.isna(error) else with_error(gap, error)
