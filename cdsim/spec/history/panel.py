"""The `panel` section: a history of issuers' credit quality."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from cdsim.errors import InputError, blame, some_of, suggestion
from cdsim.inputs.cells.grid import Source
from cdsim.inputs.cells.words import tidy
from cdsim.inputs.layouts.quotes import DatedSeries, Quotes, Request
from cdsim.inputs.layouts.series import read_quotes
from cdsim.inputs.options import Unit
from cdsim.inputs.readers.hazards import VALUE_HEADERS, Quotation, Values
from cdsim.inputs.readers.ratings import Ratings, read_ratings
from cdsim.market.history.panel import Panel
from cdsim.market.history.panel_cleaning import SampledHistory, describe_exclusions
from cdsim.market.history.panel_history import PanelHistory, RatedClass
from cdsim.market.history.sampling import Frequency, sample_last_quotes, step_in_years
from cdsim.market.portfolio import DEFAULT_RECOVERY
from cdsim.spec.data_file import FILE_KEYS, ColumnsSpec, DatedFileKeys
from cdsim.spec.section import Count, Day, InputFile, Number, Text, Years


class ClassesSpec(DatedFileKeys):
    """How issuers are put in classes. By default, by a rating column of the panel."""

    column: Text | None = None
    """The header over the ratings, in the panel or in the file at `path`."""
    path: InputFile | None = None
    """A table of names and ratings, with or without dates."""
    issuer_column: Text | None = None
    """The header over the names in the file at `path`."""
    quantiles: Annotated[Count, Field(le=50)] | None = None
    """This many classes of equal size, by each issuer's median hazard."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.quantiles is not None:
            self.refuse("column", "path", because="with quantiles")
        if self.path is None:
            self.refuse(*FILE_KEYS, "date_order", "issuer_column", because="without a path")
        return self

    def ratings(self, quotes: Quotes) -> Ratings:
        """The ratings, from their own file or from beside the panel's quotes."""
        if self.path is not None:
            return read_ratings(
                self.path,
                column=self.column,
                issuer_column=self.issuer_column,
                date_order=self.date_order,
                **self.file_options(),
            )
        if (ratings := Ratings.beside(quotes)) is None:
            raise quotes.cells.source.error(
                "it has no rating column. Set `classes` to {column: HEADER}, to "
                "{path: ratings.csv}, or to {quantiles: 3} to class the issuers by their hazard."
            )
        return ratings


class PanelSpec(DatedFileKeys):
    """The issuers' history: CSV, Excel or Parquet; long or wide, either way round."""

    path: InputFile
    """The file."""
    values: Values
    """What the file holds: default probabilities, hazard rates or CDS spreads."""
    unit: Unit
    """The unit of the values, which is never guessed."""
    classes: ClassesSpec = ClassesSpec()
    """How issuers are put in classes; by default, by the file's rating column."""
    columns: ColumnsSpec = ColumnsSpec()
    """The headers, where they cannot be found from the content."""
    exclude: tuple[Text, ...] = ()
    """Names to leave out."""
    start: Day | None = None
    """The first date to use."""
    end: Day | None = None
    """The last date to use."""
    frequency: Frequency = "monthly"
    """The time step; finer data is sampled at the last quote of each period."""
    pd_horizon: Years = 1.0
    """The years that each default probability covers."""
    recovery: Annotated[Number, Field(ge=0, lt=1)] = DEFAULT_RECOVERY
    """The recovery that turns a spread into a hazard rate."""
    max_age_days: Count | None = None
    """Warn when the panel's last date is more than this many days ago."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.values != "pd":
            self.refuse("pd_horizon", because=f"on values of {self.values}")
        if self.values != "cds_spread":
            self.refuse("recovery", because=f"on values of {self.values}")
        if self.start and self.end and self.start >= self.end:
            raise ValueError(f"start, {self.start}, must be before end, {self.end}")
        return self

    def load(self, min_observations: int) -> Panel:
        """The panel, read, sampled, cleaned and classed. Error keys are relative to `panel`."""
        history, source = self._read()
        panel = history.as_of(None, min_observations)
        self._log(panel, source)
        return panel

    def history(self) -> PanelHistory:
        """The sampled quotes and the class rule, which give the panel as of any date."""
        return self._read()[0]

    def _read(self) -> tuple[PanelHistory, Source]:
        quotes, series = read_quotes(self.path, self._request(), **self.file_options())
        source = quotes.cells.source
        barred = dict.fromkeys(self._excluded(series.names), "excluded by the spec")
        quotation = Quotation(self.values, self.unit, self.pd_horizon, self.recovery)
        quotation.check_tenors(quotes, barred)
        quotation.check_heading(quotes.heading, source)
        series = self._in_use(series, barred, source)
        hazards = quotation.hazards(series, source)
        dates, hazards = sample_last_quotes(series.dates, hazards, self.frequency)
        classes = self.classes.quantiles or self._rated(quotes)
        history = SampledHistory(dates, series.names, hazards, step_in_years(self.frequency))
        return PanelHistory(history, classes, barred), source

    def _request(self) -> Request:
        return Request(
            columns=self.columns.build(),
            date_order=self.date_order,
            value_headers=(*VALUE_HEADERS[self.values], "value", "pxlast"),
            unit=self.unit,
            rating_header=None if self.classes.path else self.classes.column,
        )

    def _excluded(self, names: Sequence[str]) -> list[str]:
        excluded, known = [tidy(name) for name in self.exclude], set(names)
        for position, name in enumerate(excluded):
            if name not in known:
                raise InputError(
                    f"{name!r} is not a name in {self.path.name}.{suggestion(name, names)}",
                    f"exclude.{position}",
                )
        return excluded

    def _in_use(
        self, series: DatedSeries, barred: Mapping[str, str], source: Source
    ) -> DatedSeries:
        """The dates from `start` to `end`, with the quotes of barred names blanked."""
        first, last = series.dates[[0, -1]]
        rows = series.dates >= (np.datetime64(self.start) if self.start else first)
        rows &= series.dates <= (np.datetime64(self.end) if self.end else last)
        if not rows.any():
            raise source.error(
                f"its dates run from {first} to {last}, and none is between `start` and `end`.",
                "start" if self.start else "end",
            )
        values = np.where([name in barred for name in series.names], np.nan, series.values[rows])
        return DatedSeries(series.dates[rows], series.names, values)

    def _rated(self, quotes: Quotes) -> dict[str, RatedClass]:
        with blame("classes"):
            ratings = self.classes.ratings(quotes)
            classes = ratings.dated_classes(self.start)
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

    def _log(self, panel: Panel, source: Source) -> None:
        sizes = zip(*np.unique(panel.classes, return_counts=True), strict=True)
        source.log(
            "used",
            f"{len(panel.issuers):,} issuers on {len(panel.dates):,} {self.frequency} dates from "
            f"{panel.dates[0]} to {panel.dates[-1]}: "
            f"{', '.join(f'{size:,} in class {label}' for label, size in sizes)}.",
        )
        reasons = {name: exclusion.reason for name, exclusion in panel.excluded.items()}
        source.log("excluded", describe_exclusions(reasons))
