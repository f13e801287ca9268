"""A master scale's file: a row for each rating, with one PD or cumulative PDs by tenor."""

import re
from pathlib import Path
from typing import Unpack

import numpy as np

from cdsim.errors import some_of
from cdsim.inputs.cells.grid import Grid
from cdsim.inputs.cells.headers import RATING_HEADERS, header_key, stated_unit, stated_years
from cdsim.inputs.cells.numbers import read_numbers
from cdsim.inputs.cells.words import is_value
from cdsim.inputs.formats.files import read_grid
from cdsim.inputs.layouts.other_tables import advising_range
from cdsim.inputs.layouts.records import Records
from cdsim.inputs.options import FileOptions
from cdsim.inputs.readers.book_headers import PD_HEADER, TAPE_HEADERS
from cdsim.terms import Unit, tenor_years

RATING_COLUMNS = (*RATING_HEADERS, *TAPE_HEADERS["rating"])
_NUMBERED_YEAR = re.compile(r"(?:y|yr|year)?[ _]?([1-9][0-9]?(?:\.[0-9]+)?)", re.IGNORECASE)
_ONE_PD = re.compile(
    rf"(mid|midpoint|mean|average)?({PD_HEADER.pattern}|defaultrate)(mid|midpoint)?"
)
_IF_PERCENT = "If percent was meant, set `unit: percent`."


def read_master_scale(
    path: Path, *, horizon: float = 1.0, unit: Unit | None = None, **options: Unpack[FileOptions]
) -> dict[str, dict[float, float]]:
    """Each rating's PDs by years. A column of PDs that states no tenor is over `horizon` years."""
    grid = read_grid(path, **options)
    with advising_range(grid):
        return _scale_in(grid, horizon, unit)


def _scale_in(grid: Grid, horizon: float, unit: Unit | None) -> dict[str, dict[float, float]]:
    records = Records.find(grid, _is_header)
    rating = records.position(None, RATING_COLUMNS, "path") or 0
    columns, names = _pd_columns(records, rating, horizon), records.name_cells(rating)
    titles = grid.take(grid.row_numbers < records.body.row_numbers[0])
    titled = titles.matches(r".*(\(%\)|in percent).*").any()
    table = np.empty((names.height, len(columns)))
    for n, column in enumerate(columns.values()):
        cells = records.cells(column)
        stated = stated_unit(f"{records.headers[column]} {records.units[column]}")
        table[:, n] = read_numbers(cells, unit or stated or ("percent" if titled else "fraction"))[
            :, 0
        ]
        cells.refuse(table[:, n] < 0, "is a negative PD. Correct it.")
        cells.refuse(table[:, n] > 1, f"is a PD above 100%. {_IF_PERCENT}")
    names.refuse(np.asarray(np.isnan(table).all(axis=1)), "has no PD. Fill it in, or remove it.")
    scale: dict[str, dict[float, float]] = {}
    for row, label in enumerate(names.column(0)):
        if label in scale:
            raise names.error(
                row,
                0,
                "is in the scale twice. Keep one row for each rating, or choose a scale with "
                "`where` or `range`.",
            )
        pds = zip(columns, table[row].tolist(), strict=True)
        scale[label] = {years: pd for years, pd in pds if not np.isnan(pd)}
    tenors = ", ".join(f"{years:g}Y" for years in columns)
    grid.source.log("used", f"PDs over {tenors} for {some_of(list(scale), 25)}.")
    return scale


def years_of_header(header: str) -> float | None:
    """The tenor that a header gives, such as `3`, `Year 3` or `36M`, if it gives one."""
    if numbered := _NUMBERED_YEAR.fullmatch(header):
        return float(numbered[1])
    return tenor_years(header) or stated_years(header)


def _holds_pds(header: str) -> bool:
    return bool(years_of_header(header) or _ONE_PD.fullmatch(header_key(header)))


def _is_header(cell: str) -> bool:
    """A bare number may head a tenor, but does not tell the header from the rows of PDs."""
    return header_key(cell) in RATING_COLUMNS or (_holds_pds(cell) and not is_value(cell))


def _pd_columns(records: Records, rating: int, horizon: float) -> dict[float, int]:
    headers, source = records.headers, records.body.source
    found = [n for n, header in enumerate(headers) if n != rating and _holds_pds(header)]
    if not found:
        raise source.error(
            f"none of {some_of(headers)} heads PDs. Head the columns `rating` and `pd`, or "
            "`rating` and tenors such as `1Y` and `3Y`."
        )
    columns: dict[float, int] = {}
    for column in found:
        if (
            other := columns.setdefault(years_of_header(headers[column]) or horizon, column)
        ) != column:
            raise source.error(
                f"{headers[other]!r} and {headers[column]!r} are PDs over the same time. Keep one."
            )
    return dict(sorted(columns.items()))
