"""Reading a panel: its quotes and ratings, from which it can be had as of any date.

Errors take keys relative to `panel`.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from cdsim.build.files import file_options, headers
from cdsim.errors import InputError, blame, some_of, suggestion
from cdsim.inputs.cells.grid import Source
from cdsim.inputs.cells.words import tidy
from cdsim.inputs.layouts.history import History, read_tables
from cdsim.inputs.layouts.quotes import DatedSeries, Request
from cdsim.inputs.readers.hazards import VALUE_HEADERS, Quotation
from cdsim.inputs.readers.ratings import Ratings, read_ratings
from cdsim.market.history.panel import Panel
from cdsim.market.history.panel_cleaning import SampledHistory, describe_exclusions
from cdsim.market.history.panel_history import PanelHistory, RatedClass
from cdsim.market.history.sampling import sample_last_quotes, step_in_years
from cdsim.spec.history.panel import ClassesSpec, PanelSpec

_OTHER_CLASSES = (
    "to {column: HEADER}, to {path: ratings.csv}, or to {quantiles: 3} to class the issuers by "
    "their hazard."
)


def read_history(spec: PanelSpec) -> tuple[PanelHistory, Source]:
    """The sampled quotes and the rule that classes their issuers, and the file they came from."""
    read = read_tables(spec.path, _request(spec), **file_options(spec))
    series, source = read.series, read.source
    barred = dict.fromkeys(_excluded(spec, series.names, source), "excluded by the spec")
    quotation = Quotation(spec.values, spec.unit, spec.pd_horizon, spec.recovery)
    quotation.check_tenors(read, barred)
    for heading in dict.fromkeys(part.heading for part in read.parts):
        quotation.check_heading(heading, source)
    series = _in_use(spec, series, barred, source)
    hazards = quotation.hazards(series, source)
    dates, hazards = sample_last_quotes(series.dates, hazards, spec.frequency)
    classes = spec.classes.quantiles or _rated(spec, read, barred)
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
        tenor=spec.tenor,
    )


def _excluded(spec: PanelSpec, names: Sequence[str], source: Source) -> list[str]:
    excluded, known = [tidy(name) for name in spec.exclude], set(names)
    for position, name in enumerate(excluded):
        if name not in known:
            raise InputError(
                f"{name!r} is not a name in {source}.{suggestion(name, names)}",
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
    return replace(series, dates=series.dates[rows], values=values)


def _rated(spec: PanelSpec, read: History, barred: Collection[str]) -> dict[str, RatedClass]:
    with blame("classes"):
        ratings = _ratings(spec.classes, read)
        source, listed = ratings.cells.source, set(ratings.names)
        # `tenor` leaves `ALDER 5Y` as it is written, and a file of ratings may know it as `ALDER`.
        rated_as = {
            name: read.tenors[name].issuer if spec.tenor and name not in listed else name
            for name in read.series.names
        }
        if listed.isdisjoint(rated_as.values()):
            raise source.error(
                f"it rates none of the panel's names, such as {some_of(read.series.names, 2)}. Its "
                f"own are {some_of(ratings.names, 2)}; names are joined exactly as written."
            )
        in_use = {key for name, key in rated_as.items() if name not in barred}
        classes = ratings.only(in_use).dated_classes(spec.start)
        if in_use and not classes:
            raise source.error(
                "it has no ratings for the names in use: they are blank, withdrawn or unknown. Set "
                f"`classes` {_OTHER_CLASSES}"
            )
    others = sorted(listed - set(rated_as.values()))
    unlisted = sorted(name for name, key in rated_as.items() if key not in listed)
    if others and unlisted and spec.classes.path:
        source.warn(
            f"it rates {some_of(others, 3)}, which the panel lacks, and does not list "
            f"{some_of(unlisted, 3)}. Names are joined exactly as written."
        )
    return {name: classes[key] for name, key in rated_as.items() if key in classes}


def _ratings(spec: ClassesSpec, read: History) -> Ratings:
    """The ratings, from their own file or from beside the panel's quotes."""
    if spec.path is not None:
        return read_ratings(
            spec.path,
            column=spec.column,
            issuer_column=spec.issuer_column,
            date_order=spec.date_order,
            **file_options(spec),
        )
    if (ratings := Ratings.among(read.parts, read.source)) is None:
        raise read.source.error(f"it has no rating column. Set `classes` {_OTHER_CLASSES}")
    return ratings
