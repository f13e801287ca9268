"""Reading a panel: its quotes and ratings, from which it can be had as of any date.

Errors take keys relative to `panel`.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from cdsim.build.files import file_options, headers
from cdsim.errors import InputError, blame, some_of, suggestion
from cdsim.inputs.cells.grid import Source
from cdsim.inputs.cells.words import tidy
from cdsim.inputs.layouts.quotes import DatedSeries, Quotes, Request
from cdsim.inputs.layouts.series import read_quotes
from cdsim.inputs.readers.hazards import VALUE_HEADERS, Quotation
from cdsim.inputs.readers.ratings import Ratings, read_ratings
from cdsim.market.history.panel import Panel
from cdsim.market.history.panel_cleaning import SampledHistory, describe_exclusions
from cdsim.market.history.panel_history import PanelHistory, RatedClass
from cdsim.market.history.sampling import sample_last_quotes, step_in_years
from cdsim.spec.history.panel import ClassesSpec, PanelSpec


def read_history(spec: PanelSpec) -> tuple[PanelHistory, Source]:
    """The sampled quotes and the rule that classes their issuers, and the file they came from."""
    quotes, series = read_quotes(spec.path, _request(spec), **file_options(spec))
    source = quotes.cells.source
    barred = dict.fromkeys(_excluded(spec, series.names), "excluded by the spec")
    quotation = Quotation(spec.values, spec.unit, spec.pd_horizon, spec.recovery)
    quotation.check_tenors(quotes, barred)
    quotation.check_heading(quotes.heading, source)
    series = _in_use(spec, series, barred, source)
    hazards = quotation.hazards(series, source)
    dates, hazards = sample_last_quotes(series.dates, hazards, spec.frequency)
    classes = spec.classes.quantiles or _rated(spec, quotes)
    history = SampledHistory(dates, series.names, hazards, step_in_years(spec.frequency))
    return PanelHistory(history, classes, barred), source


def latest_panel(
    spec: PanelSpec, history: PanelHistory, source: Source, min_observations: int
) -> Panel:
    """The panel as of its last date, cleaned and classed."""
    panel = history.as_of(None, min_observations)
    sizes = zip(*np.unique(panel.classes, return_counts=True), strict=True)
    source.log(
        "used",
        f"{len(panel.issuers):,} issuers on {len(panel.dates):,} {spec.frequency} dates from "
        f"{panel.dates[0]} to {panel.dates[-1]}: "
        f"{', '.join(f'{size:,} in class {label}' for label, size in sizes)}.",
    )
    reasons = {name: exclusion.reason for name, exclusion in panel.excluded.items()}
    source.log("excluded", describe_exclusions(reasons))
    return panel


def _request(spec: PanelSpec) -> Request:
    return Request(
        columns=headers(spec.columns),
        date_order=spec.date_order,
        value_headers=(*VALUE_HEADERS[spec.values], "value", "pxlast"),
        unit=spec.unit,
        rating_header=None if spec.classes.path else spec.classes.column,
    )


def _excluded(spec: PanelSpec, names: Sequence[str]) -> list[str]:
    excluded, known = [tidy(name) for name in spec.exclude], set(names)
    for position, name in enumerate(excluded):
        if name not in known:
            raise InputError(
                f"{name!r} is not a name in {spec.path.name}.{suggestion(name, names)}",
                f"exclude.{position}",
            )
    return excluded


def _in_use(
    spec: PanelSpec, series: DatedSeries, barred: Mapping[str, str], source: Source
) -> DatedSeries:
    """The dates from `start` to `end`, with the quotes of barred names blanked."""
    first, last = series.dates[[0, -1]]
    rows = series.dates >= (np.datetime64(spec.start) if spec.start else first)
    rows &= series.dates <= (np.datetime64(spec.end) if spec.end else last)
    if not rows.any():
        raise source.error(
            f"its dates run from {first} to {last}, and none is between `start` and `end`.",
            "start" if spec.start else "end",
        )
    values = np.where([name in barred for name in series.names], np.nan, series.values[rows])
    return DatedSeries(series.dates[rows], series.names, values)


def _rated(spec: PanelSpec, quotes: Quotes) -> dict[str, RatedClass]:
    with blame("classes"):
        ratings = _ratings(spec.classes, quotes)
        classes = ratings.dated_classes(spec.start)
        if classes.keys().isdisjoint(quotes.names):
            raise ratings.cells.source.error(
                f"it rates none of the panel's names, such as {some_of(quotes.names, 2)}. Its "
                f"own are {some_of(ratings.names, 2)}; names are joined exactly as written."
            )
    strangers = sorted(classes.keys() - set(quotes.names))
    unlisted = sorted(set(quotes.names) - set(ratings.names))
    if strangers and unlisted:
        ratings.cells.source.warn(
            f"it rates {some_of(strangers, 3)}, which the panel lacks, and does not list "
            f"{some_of(unlisted, 3)}. Names are joined exactly as written."
        )
    return classes


def _ratings(spec: ClassesSpec, quotes: Quotes) -> Ratings:
    """The ratings, from their own file or from beside the panel's quotes."""
    if spec.path is not None:
        return read_ratings(
            spec.path,
            column=spec.column,
            issuer_column=spec.issuer_column,
            date_order=spec.date_order,
            **file_options(spec),
        )
    if (ratings := Ratings.beside(quotes)) is None:
        raise quotes.cells.source.error(
            "it has no rating column. Set `classes` to {column: HEADER}, to "
            "{path: ratings.csv}, or to {quantiles: 3} to class the issuers by their hazard."
        )
    return ratings
