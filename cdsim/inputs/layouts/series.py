"""Histories of prices, spreads or probabilities: long or wide, either way round."""

from pathlib import Path
from typing import Unpack

import numpy as np

from cdsim.errors import some_of
from cdsim.inputs.cells.headers import warn_of_lookalikes
from cdsim.inputs.formats.files import read_grid
from cdsim.inputs.layouts.date_axis import find_dated_table
from cdsim.inputs.layouts.long_layout import LongLayout
from cdsim.inputs.layouts.quotes import DatedSeries, Quotes, Request
from cdsim.inputs.layouts.split_dates import with_dates_joined
from cdsim.inputs.layouts.wide_layout import wide_quotes
from cdsim.inputs.options import FileOptions

PRICE_HEADERS = ("adjclose", "close", "pxlast", "value")


def read_quotes(
    path: Path, request: Request, **options: Unpack[FileOptions]
) -> tuple[Quotes, DatedSeries]:
    """The quotes as they stand in a file, and in a table by date and name."""
    table = find_dated_table(with_dates_joined(read_grid(path, **options)), request.columns.date)
    long = LongLayout(table, request)
    quotes = long.quotes() if long.fits() else wide_quotes(table, request)
    series = quotes.series()
    source = quotes.cells.source
    warn_of_lookalikes(series.names, "names", source.warn)
    if empty := [series.names[n] for n in np.flatnonzero(np.isnan(series.values).all(axis=0))]:
        source.warn(f"there is no value on any date for {some_of(empty)}.")
    source.log("dates", f"{len(series.dates):,} from {series.dates[0]} to {series.dates[-1]}.")
    source.log(
        "names",
        f"{len(series.names):,}, with {np.isnan(series.values).mean():.0%} of values missing.",
    )
    return quotes, series
