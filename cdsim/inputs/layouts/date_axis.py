"""Finding the dates of a history, and so its header, its body and which way round it lies."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cdsim.arrays import Bools, Ints
from cdsim.errors import InputError
from cdsim.inputs.cells.date_forms import DATE_AS_NUMBER
from cdsim.inputs.cells.grid import Grid, marked
from cdsim.inputs.cells.headers import (
    DATE_HEADERS,
    NAME_HEADERS,
    SEARCH_DEPTH,
    header_key,
    is_note,
    is_summary,
    unknown_header,
)
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.layouts.margins import note_footnotes, without_scratch

_NO_DATE = "stands where a date should. Correct it, or leave its values out with `range`."
_SPOILED_DATE = r"#.*|[^a-z]*[0-9][^a-z]*[-/.][^a-z]*|.{0,8}[0-9]{4}.{0,8}|[0-9].{0,10}[0-9]{2}"
_ID_HEADER = "|".join(NAME_HEADERS)


class NoDatesError(InputError):
    """A table has no column or row of dates."""


@dataclass(frozen=True, eq=False)
class DatedTable:
    """A history, turned so that its dates run down the columns `date_columns`.

    `labels` holds the rows that describe the columns. `dated[row, k]` says whether that row of
    `body` has a date in the k-th date column.
    """

    labels: Grid
    body: Grid
    date_columns: Ints
    dated: Bools

    def dates_repeat(self) -> bool:
        """Whether the first column has its dates over and over, as in a long table."""
        dates = self.body.codes[self.dated[:, 0], self.date_columns[0]]
        return 3 * len(np.unique(dates)) <= 2 * len(dates)


class _Merit(NamedTuple):
    """What speaks for a line of dates being the axis, weightiest first."""

    dates_most_numbers: bool
    certain: bool
    several: bool
    distinct_share: float
    length: int


@dataclass(frozen=True, eq=False)
class _Axis:
    """The columns that hold dates, the rank of each one's header, and how convincing they are."""

    grid: Grid
    columns: Ints
    ranks: Ints
    dated: Bools
    merit: _Merit


def find_dated_table(grid: Grid, date_header: str | None) -> DatedTable:
    """The table around the dates, which stand under `date_header` if one is given."""
    known = (header_key(date_header),) if date_header else DATE_HEADERS
    grid = without_scratch(grid if date_header else _without_settled_dates(grid))
    turned = grid.take(slice(SEARCH_DEPTH)).transposed()
    axes = [axis for axis in (_axis(grid, known), _axis(turned, known)) if axis]
    if not axes:
        raise _no_dates(grid, known, date_header)
    axis = max(axes, key=lambda axis: axis.merit)
    if axis.grid.turned:
        return _across(grid, axis, date_header)
    table = _table(grid, axis.columns, axis.dated)
    if date_header and axis.ranks.min() > 0:
        headers = table.labels.row(-1)
        raise unknown_header(date_header, headers, grid.source, "columns.date")
    if date_header or not _in_blocks(table):
        chosen = _single_column(table, axis)
        return _table(grid, axis.columns[chosen], axis.dated[:, chosen])
    return table


def _no_dates(grid: Grid, known: tuple[str, ...], date_header: str | None) -> NoDatesError:
    """The error, which points under the header of the dates if there is one."""
    said = f"{grid.source}: no column or row of dates with values was found."
    advice = "Write dates like 2024-01-31"
    for row in range(min(grid.height - 1, SEARCH_DEPTH)):
        for column in [n for n, cell in enumerate(grid.row(row)) if header_key(cell) in known][:1]:
            if grid.kinds[row + 1, column] == Kind.DATE:
                return NoDatesError(f"{said} Its dates have no numbers beside them.")
            cell = f"{grid.quoted(row + 1, column)} at {grid.place(row + 1, column)}"
            return NoDatesError(f"{said} {cell} is not read as a date. {advice}.", "columns.date")
    more = (
        ", and check `columns.date`" if date_header else ", or name their header in `columns.date`"
    )
    return NoDatesError(f"{said} {advice}{more}.", "columns.date")


def _without_settled_dates(grid: Grid) -> Grid:
    """The grid without a date or year that is the same in every row, if it has other dates."""
    settled = grid.settled_columns()
    if not settled.any() or grid.take(columns=~settled).rows_with(Kind.DATE).sum() < 2:
        return grid
    last = grid.take([-1])
    dates = (last.holds(Kind.DATE) | last.matches("(19|20)[0-9]{2}")).ravel()
    return grid.take(columns=~(settled & dates & ~grid.matches(_ID_HEADER).any(axis=0)))


def _axis(grid: Grid, known: tuple[str, ...]) -> _Axis | None:
    numbers = grid.holds(Kind.NUMBER)
    dated = grid.holds(Kind.DATE) | grid.matches(DATE_AS_NUMBER)
    columns, ranks, certain = _date_columns(grid, dated, known)
    beside = numbers.sum(axis=1) - numbers[:, columns].sum(axis=1)
    covered = np.array([beside[dated[:, n]].sum() for n in columns], dtype=np.int64)
    if not covered.any():
        return None
    best = columns[covered.argmax()]
    codes = grid.codes[dated[:, best], best]
    merit = _Merit(
        dates_most_numbers=bool(2 * covered.max() > beside.sum()),
        certain=certain,
        several=len(codes) > 1,
        distinct_share=len(np.unique(codes)) / len(codes),
        length=len(codes),
    )
    # A date in a title, above the others, makes no column of dates.
    kept = (covered > 0) & dated[dated[:, best].argmax() :, columns].any(axis=0)
    return _Axis(grid, columns[kept], ranks[kept], dated[:, columns[kept]], merit)


def _date_columns(grid: Grid, dated: Bools, known: tuple[str, ...]) -> tuple[Ints, Ints, bool]:
    """The columns of dates, the ranks of their headers, and whether they can be nothing else.

    Numbers are dates only where nearly all of a column's can be, under a header or at the left.
    """
    counts, written = dated.sum(axis=0), grid.holds(Kind.DATE).sum(axis=0)
    others = (grid.holds(Kind.NUMBER) & ~dated).sum(axis=0)
    spelled = 2 * written > np.maximum(counts, others)
    columns = np.flatnonzero(spelled | (counts > 9 * others))
    ranks = np.array([_rank(grid, dated[:, n], n, known) for n in columns.tolist()], dtype=np.int64)
    kept = spelled[columns] | (ranks < len(known))
    certain = bool(kept.any())
    if not certain:
        kept[:1] = [_counts_days(grid, dated, n) for n in columns[:1].tolist()]
    return columns[kept], ranks[kept], certain


def _rank(grid: Grid, dated: Bools, column: int, known: tuple[str, ...]) -> int:
    """The place in `known` of the best header over a column's dates; past its end for none."""
    top = min(SEARCH_DEPTH, grid.height - int(dated[::-1].argmax()))
    above = marked(grid.kinds[:top, column] == Kind.TEXT)
    keys = {header_key(grid.text(row, column)) for row in above}
    return next((rank for rank, key in enumerate(known) if key in keys), len(known))


def _counts_days(grid: Grid, dated: Bools, column: int) -> bool:
    """Whether numbers under no telling header are dates: whole, in order, and first in a row."""
    rows = np.flatnonzero(dated[:, column])
    cells = grid.take(rows, [column])
    if len(rows) < 3 or grid.take(rows, slice(column)).holds(Kind.NUMBER).any():
        return False
    if not cells.matches("[0-9]+").all():
        return False
    steps = np.diff(np.array(cells.column(0), dtype=np.int64))
    return bool(max((steps >= 0).mean(), (steps <= 0).mean()) > 0.8)


def _across(grid: Grid, axis: _Axis, date_header: str | None) -> DatedTable:
    """The table under a row of dates. Columns on either side of the dates describe the rows."""
    if date_header and axis.ranks.min() > 0:
        raise grid.source.error("its dates run across, under no such header.", "columns.date")
    chosen = int(axis.dated.sum(axis=0).argmax())
    turned = grid.take(slice(int(axis.columns[chosen]), None)).transposed()
    dated = axis.dated[:, chosen]
    heading = turned.take(columns=[0])
    valued = turned.take(columns=slice(1, None)).rows_with(Kind.NUMBER)
    heading.refuse(~dated & valued & heading.matches("[^a-z]*[0-9].*").ravel(), _NO_DATE)
    inside = np.maximum.accumulate(dated) & np.maximum.accumulate(dated[::-1])[::-1]
    heading.refuse(~dated & valued & inside & (heading.codes.ravel() == 0), _NO_DATE)
    body = turned.take(dated)
    if dated.all():
        raise grid.source.error("its rows have no names. Add a column of them.")
    only = np.zeros(1, dtype=np.int64)
    return DatedTable(turned.take(~dated), body, only, np.ones((body.height, 1), dtype=np.bool_))


def _table(grid: Grid, columns: Ints, dated: Bools) -> DatedTable:
    has_date = np.asarray(dated.any(axis=1))
    valued = grid.take(columns=~np.isin(np.arange(grid.width), columns)).rows_with(Kind.NUMBER)
    start, stop = _extent(grid, has_date, has_date & valued)
    date, rows = int(columns[0]), np.arange(grid.height)
    if start == 0:
        raise grid.error(0, date, "has no header above it. Add a row of headers.")
    if start > 1 and valued[start - 1] and _has_lost_its_date(grid.take([start - 1]), date):
        raise grid.error(start - 1, date, _NO_DATE)
    labels = grid.take(slice(max(start - SEARCH_DEPTH, 0), start))
    in_body = has_date & (rows >= start) & (rows < stop)
    harmless = ~valued & ((rows >= stop) | (grid.filled() == 1) | ~grid.rows_with(Kind.TEXT))
    apart = np.cumsum((np.diff(grid.row_numbers, prepend=0) > 1) & (rows >= stop)) > 0
    # A row that is set apart may hold a figure or two, but not a spoiled date or a row's worth.
    scratch = apart & (grid.holds(Kind.NUMBER).sum(axis=1) <= max(1, (grid.width - 1) // 2))
    scratch &= ~grid.take(columns=[date]).matches(_SPOILED_DATE).ravel()
    note_footnotes(grid.take(scratch | (harmless & (rows >= stop) & grid.rows_with(Kind.TEXT))))
    for row in marked((rows > start) & ~in_body & ~harmless & ~scratch):
        if not _is_aside(grid.take([row]), date, labels):
            raise grid.error(row, date, _NO_DATE)
    if skipped := grid.height - start - in_body.sum():
        grid.source.log("layout", f"Rows without a date that were passed over: {skipped:,}.")
    return DatedTable(labels, grid.take(in_body), columns, dated[in_body])


def _extent(grid: Grid, has_date: Bools, full: Bools) -> tuple[int, int]:
    """The rows from the first with a date and a value to the last, and dated ones that adjoin."""
    rows = np.flatnonzero(full if full.any() else has_date)
    start, stop = int(rows[0]), int(rows[-1]) + 1
    while start > 0 and has_date[start - 1]:
        start -= 1
    lines = grid.row_numbers
    while stop < grid.height and has_date[stop] and lines[stop] == lines[stop - 1] + 1:
        stop += 1
    return start, stop


def _is_aside(row: Grid, date: int, labels: Grid) -> bool:
    """Whether a row without a date is a note, a total, or the header again."""
    cells = [cell for cell in row.row(0) if cell]
    if any(map(is_summary, cells)) and not any(map(str.isdigit, row.text(0, date))):
        return True
    if is_note(cells[0]) and row.kinds[0, date] != Kind.MISSING:
        return True
    return bool((labels.codes == row.codes).all(axis=1).any())


def _has_lost_its_date(row: Grid, date: int) -> bool:
    """Whether the row above the first date is data, with a date that is spoiled or absent."""
    if row.kinds[0, date] in (Kind.EMPTY, Kind.MISSING):
        return bool((row.holds(Kind.NUMBER) & row.matches(".*[.,].*")).any())
    return sum(map(str.isdigit, row.text(0, date))) > 1


def _in_blocks(table: DatedTable) -> bool:
    """Whether each series has its own dates, to its left, and no column holds names."""
    columns, body = table.date_columns, table.body
    if len(columns) == 1:
        return True
    has_text = (2 * body.holds(Kind.TEXT).sum(axis=0) > body.height).any()
    apart = np.diff(columns, append=body.width).min() > 1
    return bool(apart and not has_text and not table.dates_repeat())


def _single_column(table: DatedTable, axis: _Axis) -> Ints:
    """Which of the date columns dates the rows: several only if they share a header and blocks."""
    chosen = np.flatnonzero(axis.ranks == axis.ranks.min())
    if len(chosen) > 1 and not (len(chosen) == len(axis.columns) and _in_blocks(table)):
        headers = " and ".join(table.labels.quoted(-1, n) for n in axis.columns[chosen[:2]])
        raise table.body.source.error(
            f"there are dates under both {headers}. Name one in `columns.date`.", "columns.date"
        )
    return chosen
