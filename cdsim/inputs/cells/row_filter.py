"""The rows that `where` keeps."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cdsim.arrays import Bools
from cdsim.errors import InputError, some_of, suggestion
from cdsim.inputs.cells.dates import read_dates
from cdsim.inputs.cells.grid import Grid, NothingChosenError
from cdsim.inputs.cells.headers import (
    SEARCH_DEPTH,
    is_units_row,
    named,
    positions_of,
)
from cdsim.inputs.cells.words import Kind, tidy
from cdsim.terms import DateOrder


def rows_where(
    grid: Grid,
    where: Mapping[str, Sequence[str]],
    date_order: DateOrder | None = None,
    matched: set[tuple[str, str]] | None = None,
) -> Grid:
    """The header, what is above it, and the rows that have a wanted value under every header.

    A value that no row has is an error. Of several files, each may lack some, so those that are
    found are added to `matched` instead.
    """
    top = _header_row(grid, list(where))
    headers = grid.row(top)
    start = top + 1 + (top + 1 < grid.height and is_units_row(grid.row(top + 1)))
    body = grid.take(slice(start, None))
    kept, settled = np.ones(body.height, dtype=np.bool_), set(grid.settled)
    for header, values in where.items():
        column = named(header, headers, grid.source, "where")
        cells = body.take(columns=[column])
        found = {value: _matching(cells, tidy(value), date_order) for value in values}
        absent = [value for value, rows in found.items() if not rows.any()]
        if matched is not None:
            matched.update((header, value) for value in values if value not in absent)
        if absent and (matched is None or len(absent) == len(found)):
            raise _no_such_value(cells, headers[column], absent[0])
        kept &= np.logical_or.reduce(list(found.values()))
        if len(values) == 1:
            settled.add(int(grid.column_numbers[column]))
    if not kept.any():
        raise NothingChosenError(
            f"{grid.source}: no row meets all the conditions of `where` at once. Drop one.", "where"
        )
    grid.source.log("rows", f"`where` keeps {kept.sum():,} of {len(kept):,}.")
    chosen = grid.take(np.concatenate([np.ones(start, dtype=np.bool_), kept]))
    return replace(chosen, settled=frozenset(settled))


def _header_row(grid: Grid, wanted: list[str]) -> int:
    """The first row with most of the headers; of those, a full one before a line of a title."""
    filled = grid.filled()[:SEARCH_DEPTH]

    def merit(row: int) -> tuple[int, bool, int]:
        cells = grid.row(row)
        found = sum(bool(positions_of(header, cells)) for header in wanted)
        return found, bool(2 * filled[row] > filled.max()), -row

    return max(range(len(filled)), key=merit)


def _matching(cells: Grid, value: str, date_order: DateOrder | None) -> Bools:
    """The rows with this text in any case or, failing that, with the same date or number."""
    used, distinct = cells.distinct()
    texts = [text.casefold() for text in distinct.to_pylist()]
    same = [text == value.casefold() for text in texts]
    if not any(same) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        return _on_date(cells, value, date_order)
    if re.fullmatch(r"-?\d+(\.\d+)?", value):
        same = [_without_zeros(text) == _without_zeros(value) for text in texts]
    return np.isin(cells.codes[:, 0], used[np.array(same, dtype=np.bool_)])


def _without_zeros(number: str) -> str:
    """5.50 as 5.5, and 5.0 as 5. Leading zeros stay, since they tell identifiers apart."""
    return number.rstrip("0").rstrip(".") if re.fullmatch(r"-?\d+\.\d{1,2}", number) else number


def _on_date(cells: Grid, date: str, date_order: DateOrder | None) -> Bools:
    dated = cells.holds(Kind.DATE) | cells.matches("[0-9]{5}|[0-9]{8}")
    try:
        dates = read_dates(cells, dated, date_order)
    except InputError as error:
        if error.key != "date_order":
            raise
        raise cells.error(
            int(dated.argmax()),
            0,
            "is among dates whose order of day and month is in doubt. In `where`, write the date "
            "as the file does.",
            "where",
        ) from None
    return np.asarray(dates[:, 0].astype(str) == date)


def _no_such_value(cells: Grid, header: str, value: str) -> InputError:
    present = [text for text in cells.distinct()[1].to_pylist() if text]
    return NothingChosenError(
        f"{cells.source}: no row has {value!r} under {header!r}, which holds "
        f"{some_of(present, 12) or 'nothing'}.{suggestion(value, present[:5000])}",
        "where",
    )
