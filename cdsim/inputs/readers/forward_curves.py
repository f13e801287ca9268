"""A file of forward zero curves by rating."""

from pathlib import Path
from typing import Unpack

import numpy as np

from cdsim.errors import some_of
from cdsim.inputs.cells.headers import header_key, stated_unit
from cdsim.inputs.cells.numbers import read_numbers
from cdsim.inputs.cells.words import is_value
from cdsim.inputs.formats.files import read_grid
from cdsim.inputs.layouts.records import Records
from cdsim.inputs.layouts.tenor_labels import is_tenor_header, tenors_in_line, tenors_in_text
from cdsim.inputs.options import FileOptions
from cdsim.inputs.readers.book_scale import RATING_COLUMNS, years_of_header
from cdsim.market.ratings import notch_range
from cdsim.terms import Unit

_IF_PERCENT = "If percent or basis points were meant, set `unit`."


def read_forward_curves(
    path: Path, *, unit: Unit | None = None, **options: Unpack[FileOptions]
) -> dict[str, dict[float, float]]:
    """Each rating's rates by years, from a row for each rating or a row for each tenor."""
    grid = read_grid(path, **options)
    records = Records.find(grid, _is_rating)
    if sum(map(_is_rating, records.headers)) < 2:
        records = Records.find(grid, _is_header)
    labels, headers = records.name_cells(0), records.headers
    rows, titles = list(labels.column(0)), grid.take(grid.row_numbers < labels.row_numbers[0])
    titled: Unit = "percent" if titles.matches(r".*(\(%\)|in percent).*").any() else "fraction"
    by_tenor = is_tenor_header(headers[0]) or bool(tenors_in_line(headers[0], rows))
    columns = [n for n in range(1, len(headers)) if headers[n] and (by_tenor or _years(headers[n]))]
    if not columns:
        raise grid.source.error(
            f"none of {some_of(headers)} is a tenor. Head the columns `rating`, then tenors such "
            "as `1Y` and `2Y`."
        )
    table = np.empty((len(rows), len(columns)))
    for n, column in enumerate(columns):
        cells = records.cells(column)
        stated = stated_unit(f"{headers[column]} {records.units[column]}")
        table[:, n] = read_numbers(cells, unit or stated or titled)[:, 0]
        cells.refuse(table[:, n] > 1, f"is a rate above 100%. {_IF_PERCENT}")
        cells.refuse(table[:, n] < -0.2, f"is a rate below -20%. {_IF_PERCENT}")
    ratings, tenors = rows, [headers[column] for column in columns]
    if by_tenor:
        tenors, ratings, table = ratings, tenors, table.T
    unit_of_years = headers[0] if by_tenor else ""
    years = [_years(tenor, unit_of_years) for tenor in tenors]
    for row in (row for row, each in enumerate(years) if not each):
        raise labels.error(row, 0, "is not a tenor. Write years, or a label such as `6M`.")
    for kind, names, keys in (("rating", ratings, ratings), ("tenor", tenors, years)):
        if twice := [name for n, name in enumerate(names) if keys[n] in keys[:n]]:
            raise grid.source.error(f"the {kind} {twice[0]!r} comes twice. Keep one.")
    grid.source.log("used", f"Forward rates at {some_of(tenors, 25)} for {some_of(ratings, 25)}.")
    return {
        rating: {y: rate for y, rate in zip(years, rates, strict=True) if y and not np.isnan(rate)}
        for rating, rates in zip(ratings, table.tolist(), strict=True)
    }


def _years(label: str, header: str = "") -> float | None:
    """A bare number is in the unit that the `header` over it names, or else in years."""
    found = [*tenors_in_line(header, [label]).values(), *tenors_in_text(label)]
    return (found[0].years if found else None) or years_of_header(label)


def _is_header(cell: str) -> bool:
    """A bare number may head a tenor, but does not tell the header from the rows of rates."""
    if header_key(cell) in RATING_COLUMNS or is_tenor_header(cell):
        return True
    return not is_value(cell) and bool(_years(cell))


def _is_rating(cell: str) -> bool:
    return notch_range(cell) is not None
