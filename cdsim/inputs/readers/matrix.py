"""Matrices: correlations, factor loadings and transition probabilities."""

from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

import numpy as np

from cdsim.arrays import Bools, Floats, Ints
from cdsim.errors import some_of
from cdsim.inputs.cells.grid import Grid, marked
from cdsim.inputs.cells.headers import (
    NAME_HEADERS,
    SEARCH_DEPTH,
    describes,
    header_key,
    is_note,
    is_summary,
    is_units_row,
    sums_up,
)
from cdsim.inputs.cells.numbers import read_numbers
from cdsim.inputs.cells.words import Kind, is_value
from cdsim.inputs.formats.files import read_grid
from cdsim.inputs.layouts.margins import without_footnotes, without_scratch
from cdsim.inputs.options import FileOptions

_LABEL_HEADERS = (*NAME_HEADERS, "from", "fromto", "rating", "state", "sector", "unnamed0")


@dataclass(frozen=True, eq=False)
class LabelledMatrix:
    """`values` is (rows, columns) and finite. Labels are None where the file has none.

    `cells` are those that the values were read from, if they stand in the file as a matrix.
    """

    rows: tuple[str, ...] | None
    columns: tuple[str, ...] | None
    values: Floats
    cells: Grid | None = None

    def row_places(self) -> dict[str, str]:
        """Where each labelled row begins in the file, by its label in lower case."""
        if self.cells is None:
            return {}
        labels = self.rows or self.columns or ()
        return {
            label.casefold(): self.cells.place(n, 0)
            for n, label in enumerate(labels[: self.cells.height])
        }


def read_matrix(
    path: Path, *, any_scale: bool = False, **options: Unpack[FileOptions]
) -> LabelledMatrix:
    """The matrix of a file. `5%` is read as 0.05, and a lone triangle is mirrored.

    With `any_scale`, a row such as 0, 1, 2 under a header is values, and not the columns' numbers.
    """
    return matrix_in(read_grid(path, **options), any_scale)


def matrix_in(grid: Grid, any_scale: bool = False) -> LabelledMatrix:
    """The matrix among these cells."""
    grid = without_scratch(grid.take(columns=~grid.settled_columns()).trimmed(), adjoining=False)
    header, body = _header_and_body(_without_notes(grid), any_scale)
    if header:
        used = np.asarray(body.codes.any(axis=0) | (header.codes[0] > 0))
        header, body = header.take(columns=used), body.take(columns=used)
    label = _label_column(header, body)
    if header and label is not None:
        body = _without_subtitle(header, body, label)
        _refuse_second_table(body.take(columns=[label]))
    columns = _value_columns(header, body, label)
    values = read_numbers(body.take(columns=columns))
    if any(is_summary(cell) and sums_up(cell, values[-1], values[:-1]) for cell in body.row(-1)):
        body, values = body.take(slice(-1)), values[:-1]
    last_header = header.text(0, columns[-1]) if header else ""
    if is_summary(last_header) and sums_up(last_header, values[:, -1], values[:, :-1].T):
        columns, values = columns[:-1], values[:, :-1]
    body.source.log(
        "layout",
        f"A matrix of {body.height:,} by {len(columns):,} from {body.place(0, columns[0])}, "
        f"{'with' if header else 'without'} a header and "
        f"{'without' if label is None else 'with'} row labels.",
    )
    return LabelledMatrix(
        rows=None if label is None else _labels(body.take(columns=[label]).transposed()),
        columns=None if header is None else _labels(header.take(columns=columns)),
        values=_completed(values, body.take(columns=columns)),
        cells=body.take(columns=columns),
    )


def _without_notes(grid: Grid) -> Grid:
    narrow = grid.filled() < max(grid.width - 1, 2)
    notes = [row for row in marked(narrow) if is_note(grid.text(row, 0))]
    grid = grid.take(~np.isin(np.arange(grid.height), notes))
    # The last row of an upper triangle, or of a single column, is a lone number.
    if grid.height and not grid.take([-1]).holds(Kind.NUMBER).any():
        grid = without_footnotes(grid)
    if not grid.holds(Kind.NUMBER).any():
        raise grid.source.error("it holds no numbers. Check the export.")
    return grid


def _without_subtitle(header: Grid, body: Grid, label: int) -> Grid:
    """The body without lines such as `One-year`, above rows that are labelled as its columns."""
    start = int(body.rows_with(Kind.NUMBER).argmax())
    labels, columns = body.column(label), set(header.row(0)) - {""}
    if columns.isdisjoint(labels[:start]) and labels[start] in columns:
        return body.take(slice(start, None))
    return body


def _refuse_second_table(labels: Grid) -> None:
    """Two labels that come again in the same order are the start of another matrix."""
    texts = labels.column(0)
    for row in range(2, len(texts) - 1):
        if texts[0] and texts[row : row + 2] == texts[:2]:
            raise labels.error(
                row,
                0,
                f"is repeated from {labels.place(0, 0)}, as if a second matrix began. Set `range` "
                "to the cells of one, or keep its rows with `where`.",
                "range",
            )


def _header_and_body(grid: Grid, any_scale: bool) -> tuple[Grid | None, Grid]:
    """A row that has lost its numbers stays in the body, where it is a fault."""
    filled, lines = grid.filled(), grid.row_numbers
    start, stop = _extent(grid.rows_with(Kind.NUMBER), filled)
    numbers = grid.holds(Kind.NUMBER).sum(axis=1).max()
    wide = filled >= min(filled[start:stop].max() - 1, max(numbers, 3))
    while stop < grid.height and lines[stop] == lines[stop - 1] + 1:
        stop += 1
    above = [row for row in range(max(start - SEARCH_DEPTH, 0), start) if wide[row]]
    is_numbered = _starts_with_numbered_header(grid.take(slice(start, stop)), bool(above))
    # A row that is labelled as one of the columns above it holds values, even if they count.
    label = grid.text(start, 0)
    is_echo = grid.kinds[start, 0] == Kind.TEXT and any(label in grid.row(n)[1:] for n in above)
    if is_numbered and not (is_echo or (any_scale and above)):
        top = start
    elif above:
        top = max(above, key=lambda row: _merit(grid, row))
    else:
        return None, grid.take(slice(start, stop))
    has_units = top + 2 < stop and is_units_row(grid.row(top + 1))
    return grid.take([top]), grid.take(slice(top + 1 + has_units, stop))


def _merit(grid: Grid, row: int) -> tuple[bool, int, int]:
    labels = grid.codes[row, 1:][grid.kinds[row, 1:] > Kind.MISSING]
    return not is_units_row(grid.row(row)), len(np.unique(labels)), row


def _extent(numeric: Bools, filled: Ints) -> tuple[int, int]:
    """The rows from the first of numbers to the last, leaving out narrow details of the export."""
    widest = filled[numeric].max()
    start = int((numeric & (filled >= max(widest - 1, min(widest, 3)))).argmax())
    while start and numeric[start - 1] and filled[start - 1] >= filled[start] - 1:
        start -= 1  # the tip of a triangle
    return start, len(numeric) - int(numeric[::-1].argmax())


def _starts_with_numbered_header(body: Grid, has_other_header: bool) -> bool:
    """Whether the first row counts or names the columns, as 0, 1, 2 and 001690, 001078 do."""
    corner, *rest = cells = body.row(0)
    numbers = [cell for cell in cells if is_value(cell)]
    if body.height < 2 or len(set(numbers)) < len(numbers):
        return False
    if _counts(body.take([0])):
        return True
    if not all(map(str.isdecimal, numbers)):
        return False
    if corner not in numbers and rest == body.column(0)[1:]:
        return True
    if has_other_header:
        return False
    if header_key(corner) in ("", *_LABEL_HEADERS) or body.take([0]).holds(Kind.TEXT).sum() > 1:
        return True
    return len(numbers) > 1 and body.height == len(numbers) + 1 == body.width + 1


def _counts(row: Grid) -> bool:
    """Whether three or more numbers count from 0 or 1, as no row of these matrices does."""
    numbers = np.sort(read_numbers(row.take(columns=row.columns_with(Kind.NUMBER))).ravel())
    return len(numbers) > 2 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _label_column(header: Grid | None, body: Grid) -> int | None:
    """A column of text, best one headed as names; or a first column of numbers that are labels."""
    textual = body.text_columns()
    headers = header.row(0) if header else [""] * body.width
    keys = [header_key(cell) for cell in headers]
    if header and body.width > 1 and body.take(columns=[0]).matches("[^.,]+").all():
        textual[0] |= keys[0] in ("", *_LABEL_HEADERS) or headers[1:] == body.column(0)
    titled = [n for key in _LABEL_HEADERS for n in marked(textual) if keys[n] == key]
    # `From` may stand in a column of its own, beside the labels that the header has too.
    echoed = [n for n in marked(textual) if len(set(body.column(n)) & set(headers) - {""}) > 1]
    # A column of sectors may echo the factors' names, but its labels repeat.
    distinct = [n for n in titled if len(set(body.column(n))) == body.height]
    if distinct and all(len(set(body.column(n))) < body.height for n in echoed):
        return distinct[0]
    return next(
        iter([n for n in titled if n in echoed] or echoed or titled or marked(textual)), None
    )


def _value_columns(header: Grid | None, body: Grid, label: int | None) -> list[int]:
    described = body.columns_with(Kind.TEXT, Kind.DATE) & ~body.columns_with(Kind.NUMBER)
    columns = [n for n in range(body.width) if n != label and not described[n]]
    if not columns:
        raise body.source.error("it has labels but no numbers. Check the export.")
    if unused := [header.text(0, n) for n in marked(described) if header and n != label]:
        body.source.log("layout", f"The columns {some_of(unused)} are not used.")
    if lost := [name for name in unused if name and not describes(name)]:
        body.source.warn(f"there are no numbers under {some_of(lost)}, so it is passed over.")
    return columns


def _labels(row: Grid) -> tuple[str, ...]:
    row.refuse(row.holds(Kind.EMPTY), "stands where a label should. Fill it in.")
    first_use: dict[str, int] = {}
    for column, label in enumerate(row.row(0)):
        if first_use.setdefault(label, column) != column:
            earlier = row.place(0, first_use[label])
            raise row.error(0, column, f"is repeated from {earlier}. Rename or remove one.")
    return tuple(first_use)


def _completed(values: Floats, cells: Grid) -> Floats:
    missing = np.isnan(values)
    if cells.height == cells.width > 1:
        upper = ~np.tri(cells.height, dtype=np.bool_)
        if (missing == upper).all() or (missing == upper.T).all():
            cells.source.log("layout", "One triangle is given, and is mirrored.")
            return np.where(missing, values.T, values)
    cells.refuse(missing, "stands where a number should. Fill it in, with 0 for none.")
    return values
