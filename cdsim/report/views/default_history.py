"""The views of the fit to default counts, and of its forecasts."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from cdsim.report.view import View, figure


def fit_views(table: pd.DataFrame) -> list[View]:
    """Each estimate with its interval and its moment estimate."""
    rows: list[Any] = table.to_dict("records")
    note = "By maximum likelihood, with profile intervals. * is on the boundary."
    return [
        View(
            "One-year default probability (%)",
            ["Rating", "Obligor-years", "Defaults", "PD", "95% interval", "By moments"],
            [
                [
                    row["rating"],
                    f"{row['obligor_years']:,}",
                    f"{row['defaults']:,}",
                    *_estimate(row, "pd", row["pd_at_boundary"], scale=100),
                ]
                for row in rows
            ],
        ),
        View(
            "Correlation within a rating",
            [
                "Rating",
                "Asset",
                "95% interval",
                "By moments",
                "Default",
                "95% interval",
                "By moments",
            ],
            [
                [
                    row["rating"],
                    *_estimate(row, "asset_correlation", row["correlation_at_boundary"]),
                    *_estimate(row, "default_correlation", row["correlation_at_boundary"]),
                ]
                for row in rows
            ],
            note=note,
        ),
    ]


def _estimate(row: Mapping[str, Any], name: str, at_boundary: bool, scale: float = 1) -> list[str]:
    value, lower, upper, moment = (
        figure(scale * row[name + suffix], 3) for suffix in ("", "_lower", "_upper", "_moment")
    )
    if math.isnan(row[name]):
        return ["", "", moment]
    return [value + "*" * at_boundary, f"{lower} to {upper}", moment]


def backtest_views(table: pd.DataFrame) -> list[View]:
    """How often each rating's defaults passed the 95% and 99% points of their forecasts."""
    parts = [(str(rating), rows) for rating, rows in table.groupby("rating", sort=False)]
    parts += [("All ratings", table)] * (len(parts) > 1)
    rows = [
        [
            label,
            f"{len(part):,}",
            *_passes(part, 95),
            *_passes(part, 99),
            f"{part['pit'].mean():.2f}",
        ]
        for label, part in parts
    ]
    headers = ["Rating", "Forecasts", "Above 95%", "Expected", "Above 99%", "Expected", "Mean PIT"]
    note = "A year's ratings share its factor, so they tend to exceed a quantile together."
    return [View("Next year's defaults against their forecast", headers, rows, note=note)]


def _passes(rows: pd.DataFrame, level: int) -> list[str]:
    return [str(rows[f"above_{level}"].sum()), f"{rows[f'above_{level}_probability'].sum():.2f}"]
