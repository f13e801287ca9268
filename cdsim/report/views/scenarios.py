"""The views of the scenarios' tables."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import pandas as pd

from cdsim.report.view import View, at_highest_level, measure_name, with_error

_SWAPS = {"par_spread_bp": "Par spread (bp)", "upfront": "Upfront"}
_BONDS = {"price": "Price", "yield_spread_bp": "Yield spread (bp)"}


def _change(value: float, error: float) -> str:
    return "+" * (value > 0) + with_error(value, error)


def _risk(table: pd.DataFrame) -> Iterator[View]:
    """Measures that have a level are shown at the highest."""
    shown = at_highest_level(table)
    rows = [
        [
            row["scenario"] if row["measure"] == "expected_loss" else "",
            measure_name(row["measure"], row["level"]),
            with_error(row["value"], row["std_error"]),
            _change(row["change"], row["change_se"]),
        ]
        for row in shown.to_dict("records")
    ]
    note = "The table `scenario_risk` has the other levels." * (len(shown) < len(table))
    yield View("Risk by scenario", ["Scenario", "Measure", "Value", "Change"], rows, 2, note)


def _prices(title: str, figures: Mapping[str, str], table: pd.DataFrame) -> Iterator[View]:
    """Each instrument's scenarios together."""
    for key, heading in figures.items():
        rows = [
            [
                str(instrument) if place == 0 else "",
                row["scenario"],
                with_error(row[key], row[f"{key}_se"]),
                _change(row[f"{key}_change"], row[f"{key}_change_se"]),
            ]
            for instrument, own in table.groupby("instrument", sort=False)
            for place, row in enumerate(own.to_dict("records"))
        ]
        headers = ["Instrument", "Scenario", heading, "Change"]
        yield View(f"{title} by scenario: {heading.lower()}", headers, rows, labels=2)


VIEWS: dict[str, Callable[[pd.DataFrame], Iterator[View]]] = {
    "scenario_risk": _risk,
    "scenario_prices": partial(_prices, "Prices", _SWAPS),
    "scenario_bond_prices": partial(_prices, "Bonds", _BONDS),
}
