"""Discount factors by date."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np

from cdsim.arrays import Dates, Floats
from cdsim.errors import some_of
from cdsim.inputs.cells.grid import Grid, Source
from cdsim.inputs.cells.headers import describes, header_key, likeliest, named
from cdsim.inputs.cells.numbers import read_numbers
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.formats.files import read_grid
from cdsim.inputs.layouts.date_axis import DatedTable, find_dated_table
from cdsim.inputs.layouts.quotes import Request
from cdsim.inputs.layouts.wide_layout import wide_quotes
from cdsim.inputs.options import Columns, FileOptions
from cdsim.market.curves.discount_factors import USE_ZERO_RATES, implausible_steps
from cdsim.terms import DateOrder

_HEADERS = ("discountfactor", "discountfactors", "discount", "df", "factor")
_LARGEST_FACTOR = 3.0
# A first value outside these is far likelier a rate, as a fraction or in percent.
_FIRST_FACTOR = (0.5, 1.1)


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
    factors = plain_numbers(cells)
    cells.refuse(np.isnan(factors), "stands where a discount factor should. Fill it in.")
    refuse_impossible_factors(cells, factors)
    refuse_rates(series.names[0], series.dates, series.values[:, 0], source)
    source.log("dates", f"{len(series.dates):,} from {series.dates[0]} to {series.dates[-1]}.")
    return series.dates, series.values[:, 0]


def plain_numbers(cells: Grid) -> Floats:
    """The numbers of cells that should hold factors, which carry no `%` or `bp`."""
    signed = cells.matches(".*(%|bps?)") & cells.holds(Kind.NUMBER) & ~cells.stored
    cells.refuse(signed, f"is not a discount factor, which is a plain number. {USE_ZERO_RATES}")
    return read_numbers(cells, signs=())


def refuse_impossible_factors(cells: Grid, factors: Floats) -> None:
    """Refuse the first of the cells whose number no discount factor can be."""
    cells.refuse(
        (factors <= 0) | (factors > _LARGEST_FACTOR),
        "is not a discount factor, which is positive and seldom above 1. Give 0.97, not 97. "
        + USE_ZERO_RATES,
    )


def refuse_rates(header: str, dates: Dates, values: Floats, source: Source) -> None:
    """Refuse values that are rates. Where the header and the values disagree, raise a doubt."""
    key = header_key(header)
    says_factors = key in _HEADERS or "factor" in key
    says_rates = not says_factors and re.search(r"(?<!corpo)rate|yield", key) is not None
    falling = len(values) > 1 and bool((np.diff(values) < 0).all())
    starts_well = _FIRST_FACTOR[0] <= values[0] <= _FIRST_FACTOR[1]
    if starts_well and not implausible_steps(dates, values).any():
        if not says_rates:
            return
        may_be_factors = falling or (values[0] == 1 and (values != 1).any())
    else:
        may_be_factors = not says_rates and (values[0] == 1 or (says_factors and falling))
    shown = ", ".join(f"{value:g}" for value in values[:4])
    if not may_be_factors:
        raise source.error(
            f"the values under {header!r}, which begin {shown}, look like rates or yields. Give "
            f"discount factors, which start near 1 and fall with time. {USE_ZERO_RATES}"
        )
    source.doubt(
        f"{header!r} is read as discount factors, but looks like rates or has a mistyped value: "
        f"it begins {shown}. {USE_ZERO_RATES}"
    )


def _report_valueless(table: DatedTable, wanted: str | None) -> None:
    """Another column must not stand in, unannounced, for factors that were lost."""
    source = table.body.source
    for n in np.flatnonzero(~table.body.columns_with(Kind.NUMBER, Kind.DATE)).tolist():
        for header in table.labels.column(n):
            if header == wanted or (not wanted and header_key(header) in _HEADERS):
                raise source.error(
                    f"there is no number under {header!r}. Fill the column in, or name another "
                    "in `columns.value`."
                )
    empty = table.labels.take(columns=table.body.valueless_columns())
    if headers := [h for h in empty.row(0 if empty.turned else -1) if h and not describes(h)]:
        source.warn(f"there is no value under {some_of(headers)}, so it is passed over.")


def _with_factors_only(table: DatedTable, wanted: str | None) -> DatedTable:
    """The table cut to its dates and its factors."""
    source, date = table.body.source, int(table.date_columns[0])
    numeric = [int(n) for n in np.flatnonzero(table.body.columns_with(Kind.NUMBER)) if n != date]
    rows = [table.labels.take(columns=numeric).row(row) for row in range(table.labels.height)]
    _report_valueless(table, wanted)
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
