"""Discount factors by date."""

from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np

from cdsim.arrays import Dates, Floats
from cdsim.errors import some_of
from cdsim.inputs.date_axis import DatedTable, find_dated_table
from cdsim.inputs.files import read_grid
from cdsim.inputs.headers import header_key, likeliest, named
from cdsim.inputs.numbers import read_numbers
from cdsim.inputs.options import Columns, DateOrder, FileOptions
from cdsim.inputs.quotes import Request
from cdsim.inputs.wide_layout import wide_quotes
from cdsim.inputs.words import Kind

_HEADERS = ("discountfactor", "discountfactors", "discount", "df", "factor")
_LARGEST_FACTOR = 3.0


def read_discount_factors(
    path: Path,
    *,
    date_order: DateOrder | None = None,
    columns: Columns | None = None,
    **options: Unpack[FileOptions],
) -> tuple[Dates, Floats]:
    """The dates, in order, and the factor of each."""
    columns = columns or Columns()
    table = find_dated_table(read_grid(path, **options), columns.date)
    source = table.body.source
    if columns.issuer:
        raise source.error("discount factors have no issuer.", "columns.issuer")
    table = _with_factors_only(table, columns.value)
    series = wide_quotes(table, Request(date_order=date_order)).series()
    cells = table.body.take(columns=[1])
    factors = read_numbers(cells, signs=())
    cells.refuse(np.isnan(factors), "stands where a discount factor should. Fill it in.")
    cells.refuse(
        (factors <= 0) | (factors > _LARGEST_FACTOR),
        "is not a discount factor, which is positive and seldom above 1. Give 0.97, not 97 or a "
        "rate; `zero_rates` takes rates.",
    )
    if series.values[0, 0] < 0.5 or any(
        word in header_key(series.names[0]) for word in ("rate", "yield")
    ):
        source.doubt(f"{series.names[0]!r} is read as discount factors, but looks like rates.")
    source.log("dates", f"{len(series.dates):,} from {series.dates[0]} to {series.dates[-1]}.")
    return series.dates, series.values[:, 0]


def _with_factors_only(table: DatedTable, wanted: str | None) -> DatedTable:
    """The table cut to its dates and its factors."""
    source, date = table.body.source, int(table.date_columns[0])
    numeric = [int(n) for n in np.flatnonzero(table.body.columns_with(Kind.NUMBER)) if n != date]
    rows = [table.labels.take(columns=numeric).row(row) for row in range(table.labels.height)]
    if wanted:
        headers = next((row for row in rows if wanted in row), rows[-1])
        found = [named(wanted, headers, source, "columns.value")]
    else:
        usual = (likeliest(row, _HEADERS, source) for row in reversed(rows))
        found = [n for n in usual if n is not None][:1] or list(range(len(numeric)))
    if len(found) != 1 or len(table.date_columns) > 1:
        raise source.error(
            f"the discount factors could be under any of {some_of(rows[-1])}. Name their header "
            "in `columns.value`, or keep one curve in the file.",
            "columns.value",
        )
    kept = [date, numeric[found[0]]]
    return replace(
        table,
        labels=table.labels.take(columns=kept),
        body=table.body.take(columns=kept),
        date_columns=np.zeros(1, dtype=np.int64),
    )
