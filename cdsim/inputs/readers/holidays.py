"""A calendar's holidays: a list of dates, with or without a header and other columns."""

from pathlib import Path
from typing import Unpack

import numpy as np

from cdsim.arrays import Dates
from cdsim.errors import some_of
from cdsim.inputs.cells.dates import read_dates
from cdsim.inputs.cells.grid import Grid, marked
from cdsim.inputs.cells.headers import is_note, named
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.formats.files import read_grid
from cdsim.inputs.options import FileOptions
from cdsim.terms import DateOrder

_IN_DIGITS = "(19|20|21)[0-9]{6}|[2-7][0-9]{4}"


def read_holidays(
    path: Path,
    *,
    column: str | None = None,
    date_order: DateOrder | None = None,
    **options: Unpack[FileOptions],
) -> Dates:
    """The dates, in order and once each."""
    grid = read_grid(path, **options)
    cells = _column_of_dates(grid.transposed() if grid.height == 1 else grid, column)
    dated = cells.holds(Kind.DATE) | cells.matches(_IN_DIGITS)
    notes = np.array([[is_note(text)] for text in cells.column(0)])
    # Above the first date stand the headers, unless one of them is a date that was mistyped.
    listed = np.maximum.accumulate(dated) | cells.matches("[0-9]+[-/.][0-9]+[-/.][0-9]+")
    cells.refuse(
        listed & ~dated & ~notes & ~cells.holds(Kind.EMPTY, Kind.MISSING),
        "is not a date. Write it like 2024-12-25, or remove it.",
    )
    dates = np.unique(read_dates(cells, dated, date_order)[dated])
    grid.source.log("dates", f"{len(dates):,} holidays from {dates[0]} to {dates[-1]}.")
    return dates


def _column_of_dates(grid: Grid, wanted: str | None) -> Grid:
    dated = grid.holds(Kind.DATE)
    if not dated.any():
        dated = grid.matches(_IN_DIGITS)
    if not dated.any():
        raise grid.source.error("it has no dates. List the holidays like 2024-12-25, one a row.")
    counts = dated.sum(axis=0)
    headers = grid.row(max(int(dated[:, counts.argmax()].argmax()) - 1, 0))
    found = [named(wanted, headers, grid.source, "column")] if wanted else marked(counts > 0)
    if len(found) > 1 or not counts[found[0]]:
        raise grid.source.error(
            f"the holidays could be under {some_of([headers[n] for n in marked(counts > 0)])}. "
            "Name their header in `column`.",
            "column",
        )
    return grid.take(columns=found)
