"""The views of a book's risk, capital and concentration."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import pandas as pd

from cdsim._text import in_years
from cdsim.report.view import (
    View,
    at_highest_level,
    figure,
    measure_name,
    percent,
    share,
    with_error,
    words,
)
from cdsim.store.run_folder import records

_COUNTS_AND_RATIOS = {"expected_defaults", "diversity_score", "default_correlation"}
_CAPITAL = {"economic_capital", "irb_capital", "asrf_var", "granularity_adjustment"}
_DEPENDENCE = {"diversity_score", "default_correlation", "es_if_independent"}
_RISK_NOTE = "VaR is a quantile of the loss, and ES is the mean loss in the tail beyond it."
_LARGEST = 10
_MOST_SEGMENTS = 15
_PD_BANDS = (0.0, 0.001, 0.0025, 0.01, 0.025, 0.1, 1.0)


def headline(risk: pd.DataFrame, facts: Mapping[str, Any]) -> str:
    """The answer in two sentences, at the highest level. `facts` are those of `simulate`."""
    book, (exposure, of_exposure) = risk[risk["subject"] == "portfolio"], _exposure(facts)
    level, horizon = book["level"].max(), float(facts["horizon"])
    top = at_highest_level(book)
    values = dict(zip(top["measure"], top["value"], strict=True))

    def amount(measure: str, whole: str = "") -> str:
        part = f" ({share(values[measure], exposure)}{whole})" * (exposure > 0)
        return figure(values[measure], 4) + part

    return (
        f"Over {in_years(horizon)} the expected loss is "
        f"{amount('expected_loss', f' of {of_exposure}')}. At {percent(level)}, VaR is "
        f"{amount('var')}, ES is {amount('es')} and economic capital is "
        f"{amount('economic_capital')}."
    )


def _exposure(facts: Mapping[str, Any]) -> tuple[float, str]:
    """What losses are a share of, and its name. Shorts could bring a net exposure near zero."""
    if "long_exposure" in facts:
        return float(facts["long_exposure"]), "long exposure"
    return float(facts.get("notional", 0.0)), "exposure"


def book_risk_views(risk: pd.DataFrame, facts: Mapping[str, Any]) -> Iterator[View]:
    """The book's rows of `risk`. The facts of `simulate` give the exposure."""
    book = risk[risk["subject"] == "portfolio"]
    exposure, of_exposure = _exposure(facts)
    is_capital, is_dependence = book["measure"].isin(_CAPITAL), book["measure"].isin(_DEPENDENCE)
    parts = [
        ("Portfolio risk", book[~is_capital & ~is_dependence], "answer", _RISK_NOTE),
        ("Capital", book[is_capital], "", "Economic capital is VaR less expected loss."),
        ("Dependence between defaults", book[is_dependence], "evidence", ""),
    ]
    for title, part, role, note in parts:
        rows = [
            [
                measure_name(row.measure, row.level),
                with_error(row.value, row.std_error),
                "" if row.measure in _COUNTS_AND_RATIOS else share(row.value, exposure),
            ]
            for row in records(part)
        ]
        headers = ["Measure", "Value ± standard error", f"Of {of_exposure}"]
        shown = 3 if any(row[2] for row in rows) else 2
        yield View(title, headers[:shown], [row[:shown] for row in rows], note=note, role=role)


def period_views(table: pd.DataFrame) -> Iterator[View]:
    """Each period's expected loss, and its VaR at the highest level."""
    if "expected_loss" not in table:  # Release 0.1.0 did not give it.
        return
    level = table["level"].max()
    rows = [
        [
            f"{figure(row.start)} to {figure(row.end)}",
            with_error(row.expected_loss, row.expected_loss_se),
            with_error(row.loss, row.loss_se),
        ]
        for row in records(table[table["level"] == level])
    ]
    yield View("Loss by period", ["Years", "Expected loss", measure_name("var", level)], rows)


def segment_views(table: pd.DataFrame) -> Iterator[View]:
    """For each column, its segments at the highest level."""
    top = table[table["level"] == table["level"].max()]
    for column, segments in top.groupby("column", sort=False):
        yield _shares(f"By {column}", segments, {"segment": words(str(column))}, _MOST_SEGMENTS)


def position_views(table: pd.DataFrame) -> Iterator[View]:
    """The largest positions, unless they are just the obligors again."""
    if (table["position_id"] != table["issuer"]).any():
        top = table[table["level"] == table["level"].max()]
        labels = {"position_id": "Position", "issuer": "Obligor"}
        yield _shares("Largest positions", top, labels, _LARGEST)


def _shares(title: str, parts: pd.DataFrame, labels: Mapping[str, str], most: int) -> View:
    exposure, shortfall = parts["exposure"].sum(), parts["es"].sum()
    rows = [
        [
            *(getattr(row, column) or "(blank)" for column in labels),
            figure(row.exposure),
            share(row.exposure, exposure, 1),
            with_error(row.expected_loss, row.expected_loss_se),
            with_error(row.es, row.es_se),
            share(row.es, shortfall, 1),
        ]
        for row in records(parts.head(most))
    ]
    headers = [*labels.values(), "Exposure", "Share", "Expected loss", "ES", "Share of ES"]
    note = f"The {most} largest of {len(parts):,}." * (len(parts) > most)
    return View(f"{title}, ES {percent(parts['level'].iloc[0])}", headers, rows, len(labels), note)


def basel_views(table: pd.DataFrame) -> Iterator[View]:
    """The positions that carry a weight, by band of PD."""
    weighted = table[table["risk_weight"] > 0]
    exposure = weighted["rwa"] / weighted["risk_weight"]
    rows = []
    for low, high in pairwise(_PD_BANDS):
        # A PD on a band's edge has been through a hazard, and may be off in its last digit.
        inside = weighted["pd"].round(12).between(low, high, inclusive="right")
        if inside.any():
            amount, rwa = math.fsum(exposure[inside]), math.fsum(weighted["rwa"][inside])
            band = f"{percent(low)} to {percent(high)}"
            rows.append(
                [band, f"{inside.sum():,}", figure(amount), share(rwa, amount, 1), figure(rwa)]
            )
    headers = ["One-year PD", "Positions", "Exposure", "Risk weight", "Risk-weighted assets"]
    yield View("Basel IRB weights", headers, rows)
