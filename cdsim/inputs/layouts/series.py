"""Histories of prices, spreads or probabilities: long or wide, either way round.

Dates may be spread over columns of year, month and day.
"""

from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cdsim.errors import some_of
from cdsim.inputs.cells.grid import Grid, Source, marked
from cdsim.inputs.cells.headers import SEARCH_DEPTH, warn_of_lookalikes
from cdsim.inputs.cells.words import Kind, Words
from cdsim.inputs.formats.files import read_grid
from cdsim.inputs.formats.folders import stem_of
from cdsim.inputs.layouts.date_axis import NoDatesError, find_dated_table
from cdsim.inputs.layouts.long_layout import LongLayout
from cdsim.inputs.layouts.other_tables import advising_range
from cdsim.inputs.layouts.quotes import DatedSeries, Quotes, Request
from cdsim.inputs.layouts.undated import undated_quotes
from cdsim.inputs.layouts.wide_layout import wide_quotes
from cdsim.inputs.options import FileOptions

PRICE_HEADERS = ("adjclose", "close", "pxlast", "value")
_PARTS = ("year|yyyy", "month|mm", "day|dd")


def read_quotes(
    path: Path, request: Request, **options: Unpack[FileOptions]
) -> tuple[Quotes, DatedSeries]:
    """The quotes as they stand in a file, and in a table by date and name."""
    quotes = quotes_in(read_grid(path, **options), replace(request, own_name=stem_of(path.name)))
    series = quotes.series()
    describe(series, quotes.cells.source)
    return quotes, series


def quotes_in(grid: Grid, request: Request) -> Quotes:
    """The quotes of one file or sheet, in whichever layout it has."""
    with advising_range(grid):
        return _quotes_in(grid, request)


def _quotes_in(grid: Grid, request: Request) -> Quotes:
    try:
        table = find_dated_table(_with_dates_joined(grid), request.columns.date)
    except NoDatesError as error:
        if request.needs_dates or not request.alone:
            raise
        return undated_quotes(grid, request, error)
    table, tenor = LongLayout(table, request).rows_at_tenor()
    request = replace(request, tenor=None) if tenor else request
    long = LongLayout(table, request)
    quotes = long.quotes() if long.fits() else wide_quotes(table, request)
    if tenor:
        return replace(quotes, tenors={name: replace(tenor, issuer=name) for name in quotes.names})
    return quotes


def describe(series: DatedSeries, source: Source) -> None:
    """Log what a history holds, and warn of names that are nearly alike or have no value."""
    warn_of_lookalikes(series.names, "names", source.warn)
    if empty := [series.names[n] for n in np.flatnonzero(np.isnan(series.values).all(axis=0))]:
        source.warn(f"there is no value on any date for {some_of(empty)}.")
    if series.dated:
        source.log("dates", f"{len(series.dates):,} from {series.dates[0]} to {series.dates[-1]}.")
    source.log(
        "names",
        f"{len(series.names):,}, with {np.isnan(series.values).mean():.0%} of values missing.",
    )


def _with_dates_joined(grid: Grid) -> Grid:
    """The grid with one column, headed `date`, for year, month and day; unchanged without them."""
    top = grid.take(slice(SEARCH_DEPTH))
    headed = [top.matches(part) for part in _PARTS]
    rows = marked(np.asarray(headed[0].any(axis=1) & headed[1].any(axis=1)))
    if not rows or grid.take(slice(rows[0], SEARCH_DEPTH)).holds(Kind.DATE).any():
        return grid
    columns = [int(cells[rows[0]].argmax()) for cells in headed if cells[rows[0]].any()]
    parts = [grid.words.texts.take(grid.codes[:, column]) for column in columns]
    joined = pc.binary_join_element_wise(*parts, pa.scalar("-", pa.large_string()))
    words, codes = Words.encode([grid.words.texts, pa.array(["date"]), joined])
    known = len(grid.words.texts)
    cells = codes[grid.codes]
    has_year = grid.take(columns=columns[:1]).rows_with(Kind.NUMBER)
    cells[has_year, columns[0]] = codes[known + 1 :][has_year]
    cells[rows[0], columns[0]] = codes[known]
    whole = replace(grid, words=words, codes=cells)
    return whole.take(columns=~np.isin(np.arange(grid.width), columns[1:]))
