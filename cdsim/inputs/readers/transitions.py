"""Rating transitions as they are published: a matrix or from-to rows, of counts or of shares."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np

from cdsim.arrays import Floats
from cdsim.errors import some_of
from cdsim.inputs.cells.grid import Grid, Source, marked
from cdsim.inputs.cells.headers import SEARCH_DEPTH, header_key
from cdsim.inputs.cells.numbers import read_numbers
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.formats.files import read_grid
from cdsim.inputs.layouts.records import Records
from cdsim.inputs.limits import check_limit
from cdsim.inputs.options import FileOptions
from cdsim.inputs.readers.matrix import LabelledMatrix, matrix_in
from cdsim.market.ratings import notch_range, says_default, says_unrated

_STATE = "(rating|state|grade|class)?"
_FROM = re.compile(f"{_STATE}(from|start|initial|old|previous){_STATE}")
_TO = re.compile(f"{_STATE}(to|end|final|new|next){_STATE}")
_MOST_STATES = 1000
# How far rounding takes a row's sum from 100%: in whole percentages, and in finer ones.
_WHOLE_ROUNDING, _ROUNDING = 3, 0.005
# Agencies withdraw up to about a third of a grade's ratings in a year.
_SHORTEST_PERCENTAGES = 65


def read_transitions(path: Path, rescale: bool, **options: Unpack[FileOptions]) -> LabelledMatrix:
    """The shares of moves, as fractions or percent. With `rescale`, short rows are made whole."""
    grid = read_grid(path, **options)
    table = _from_to_rows(grid) or matrix_in(_without_deviations(grid))
    table = _without_margins(table, grid.source)
    values, source = table.values, grid.source
    totals = values.sum(axis=1, keepdims=True)
    if (values < 0).any() or not totals.any():
        return table
    if _are_counts(values):
        _refuse_transposed(values / 100, source)
        _tell_of_counts(totals[totals > 0], rescale, source)
        return _shares(table, source)
    whole = 100 if totals.max() > 10 else 1
    shares = totals.ravel() / whole
    if shares.max() > 1 + _ROUNDING:
        _refuse_transposed(values / whole, source)
        return table
    if shares.min() >= 1 - _ROUNDING:
        if rescale:
            source.warn("no row falls short of 100%, so `withdrawn` has no effect.")
        return table
    if not rescale:
        _refuse_short_rows(table, shares, source)
        return table
    source.warn(
        f"withdrawn ratings, up to {1 - shares[shares > 0].min():.1%} of a row, were spread over "
        "the other moves from each rating."
    )
    return _shares(table, source)


def _without_deviations(grid: Grid) -> Grid:
    """The grid without the rows in brackets in which agencies give standard deviations."""
    bracketed = grid.matches(r"\(.*\)") & grid.holds(Kind.NUMBER)
    rows = bracketed.sum(axis=1) == grid.filled()
    if rows.all() or not rows.any():
        return grid
    grid.source.warn("its rows in brackets are taken for standard deviations, and passed over.")
    return grid.take(~rows)


def _without_margins(table: LabelledMatrix, source: Source) -> LabelledMatrix:
    """The table without a column that sums the others, under any header, and its row."""
    values, rows, columns = table.values, table.rows, table.columns
    sums = np.isclose(2 * values, values.sum(axis=1, keepdims=True), rtol=1e-3).all(axis=0)
    found = [n for n in marked(sums) if not (columns and notch_range(columns[n]))]
    if len(found) != 1 or len(values) < 2 or values.shape[1] < 4:
        return table
    source.log("layout", "A column that sums the others is passed over.")
    label, values = columns and columns[found[0]], np.delete(values, found[0], axis=1)
    if np.allclose(values[-1], values[:-1].sum(axis=0)) or (rows and rows[-1] == label):
        values, rows = values[:-1], rows and rows[:-1]
    cells = table.cells and table.cells.take(
        slice(len(values)), np.arange(table.cells.width) != found[0]
    )
    return LabelledMatrix(rows, columns and tuple(c for c in columns if c != label), values, cells)


def _are_counts(values: Floats) -> bool:
    """Whether all are whole numbers, and most rows sum neither to 100 nor to 1."""
    totals = values.sum(axis=1)
    # Default's own row sums to anything, so only rows with several moves tell.
    totals = totals[np.count_nonzero(values, axis=1) > 1]
    are_percent = np.abs(totals - 100) <= _WHOLE_ROUNDING
    return bool((values % 1 == 0).all() and 2 * are_percent.sum() < len(totals))


def _tell_of_counts(totals: Floats, rescale: bool, source: Source) -> None:
    said = (
        f"its rows are whole numbers that sum to between {totals.min():,.0f} and "
        f"{totals.max():,.0f}, so each is divided by its sum"
    )
    if not rescale and totals.min() >= _SHORTEST_PERCENTAGES and totals.max() <= 100:
        source.doubt(
            f"{said}. Set `withdrawn: rescale` if they are counts, or percentages short of their "
            "withdrawn ratings."
        )
    else:
        source.warn(f"{said}, as counts.")


def _shares(table: LabelledMatrix, source: Source) -> LabelledMatrix:
    """Each row divided by its sum. Default's may be empty, since nothing leaves it."""
    values = table.values.copy()
    labels = table.rows or table.columns or ()
    columns = [label.casefold() for label in table.columns or ()]
    for row in marked(values.sum(axis=1) == 0):
        label = labels[row] if row < len(labels) else f"row {row + 1}"
        is_last = row == len(values) - 1 == values.shape[1] - 1
        if not (says_default(label) or says_unrated(label) or is_last):
            raise source.error(
                f"there is no move from {label!r}. Give it some, or merge it with a neighbour."
            )
        own = columns.index(label.casefold()) if label.casefold() in columns else -1
        values[row, own] = 1
    return replace(table, values=values / values.sum(axis=1, keepdims=True))


def _refuse_transposed(fractions: Floats, source: Source) -> None:
    if (np.abs(fractions.sum(axis=0) - 1) <= _ROUNDING).all():
        raise source.error(
            "its columns sum to 100%, and its rows do not. Transpose it, so that each row holds "
            "the moves from one rating."
        )


def _refuse_short_rows(table: LabelledMatrix, shares: Floats, source: Source) -> None:
    row = int(shares.argmin())
    labels = table.rows or table.columns or ()
    if not shares[row] or any(map(says_unrated, table.columns or ())):
        return  # Withdrawals are not what is missing.
    label = repr(labels[row]) if row < len(labels) else f"the rating of row {row + 1}"
    place = f" (see {table.cells.place(row, 0)})" if table.cells else ""
    raise source.error(
        f"the transition probabilities from {label} sum to {shares[row]:.2%}, not 100%{place}. "
        "Correct the row; or, if the rest are withdrawn ratings, set `withdrawn: rescale`.",
        "path",
    )


def _from_to_rows(grid: Grid) -> LabelledMatrix | None:
    """The matrix of a table with a row for each move; None if no columns are headed so."""
    for row in range(min(grid.height, SEARCH_DEPTH)):
        keys = [header_key(cell) for cell in grid.row(row)]
        start, end = ([n for n, key in enumerate(keys) if s.fullmatch(key)] for s in (_FROM, _TO))
        # `From` and `To` may also stand over the two sides of a matrix.
        if len(start) == len(end) == 1 and _are_moves(grid.take(slice(row + 1, None), start + end)):
            records = Records.find(grid.take(slice(row, None)), _heads_states)
            first, second = (records.headers.index(grid.text(row, n)) for n in start + end)
            return _pivoted(records.without_total(first), first, second)
    return None


def _are_moves(pairs: Grid) -> bool:
    """Whether most ratings that are moved from are moved to as well, and some come again."""
    starts, ends = set(pairs.column(0)), pairs.column(1)
    return 2 * len(starts & set(ends)) > len(starts) and len(starts) < len(ends)


def _heads_states(header: str) -> bool:
    return any(side.fullmatch(header_key(header)) for side in (_FROM, _TO))


def _pivoted(records: Records, start: int, end: int) -> LabelledMatrix:
    """A move that has no row has a probability of 0."""
    body, source = records.body, records.body.source
    starts, ends = records.name_cells(start).column(0), body.column(end)
    rows, columns = tuple(dict.fromkeys(starts)), tuple(dict.fromkeys(starts + ends))
    check_limit(source, len(columns), _MOST_STATES, "ratings")
    first_row: dict[tuple[str, str], int] = {}
    for row, move in enumerate(zip(starts, ends, strict=True)):
        if first_row.setdefault(move, row) != row:
            raise body.error(
                row,
                start,
                f"moves to {move[1]!r} here and at {body.place(first_row[move], start)}. Give one "
                "row for each move, or keep those of one period with `where`.",
            )
    column = _value_column(records, start, end)
    cells = records.cells(column)
    shares = read_numbers(cells).ravel()
    cells.refuse(np.isnan(shares), "stands where a number should. Fill it in, with 0 for none.")
    values = np.zeros((len(rows), len(columns)))
    values[list(map(rows.index, starts)), list(map(columns.index, ends))] = shares
    source.log("layout", f"A row for each move, with its share under {records.headers[column]!r}.")
    return LabelledMatrix(rows, columns, values)


def _value_column(records: Records, start: int, end: int) -> int:
    """The one column of numbers; of several, the probabilities or else the counts."""
    body = records.body
    numeric = body.columns_with(Kind.NUMBER) & ~body.text_columns() & ~body.settled_columns()
    found = [n for n in marked(numeric) if n not in (start, end) and records.headers[n]]
    keys = {header_key(records.headers[n]): n for n in found}
    usual = [keys[key] for key in ("probability", "prob", "count", "n") if key in keys]
    if usual or len(found) == 1:
        return (usual or found)[0]
    raise body.source.error(
        f"it is not clear which of {some_of(records.headers, 12)} holds the size of each move. "
        "Head one column `count` or `probability`."
    )
