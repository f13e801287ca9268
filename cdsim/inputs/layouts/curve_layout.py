"""One curve out of a table of tenors, which may hold several curves, or a history of them."""

import datetime
import re
from dataclasses import dataclass, replace

import numpy as np

from cdsim.arrays import Bools, Dates, Floats, Ints
from cdsim.errors import some_of
from cdsim.inputs.cells.date_forms import DATE_AS_NUMBER
from cdsim.inputs.cells.dates import read_dates
from cdsim.inputs.cells.grid import Grid, Source, marked
from cdsim.inputs.cells.headers import (
    DATE_HEADERS,
    header_key,
    is_note,
    is_summary,
    positions_of,
    unknown_header,
)
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.layouts.tenor_axis import TenorTable, is_tenor_heading
from cdsim.inputs.options import Columns
from cdsim.terms import CurveValues, DateOrder

_QUANTITIES = {
    "forward_rates": r"forward|\bfwd\b|^(sven|tips|threef)1?f$|\bif\b",
    "par_yields": r"\bpar\b|\bpy\b|^(sven|tips)py$|^[dw]?gs$|constant maturity|\bcmt\b",
    "zero_rates": r"spot|zero|\bsr\b|\bzc\b|^(sven|tips|threef)y$",
    "discount_factors": r"factor|\bdf\b|^discount$",
}
_VALUE_HEADERS = ("obsvalue", "value", "rate", "yield", "mid")
# The parameters of a fitted curve, which are published beside its rates.
_PARAMETER = r".*(beta|tau) ?[0-9].*"
_OF_CURVES = r"currency|ccy|country|ref_area|instrument_fm|curve[ _]?(name|id)"
_DAYS_OF_GRACE = 7


@dataclass(frozen=True)
class CurveRequest:
    """Which curve is wanted."""

    values: CurveValues
    today: datetime.date | None
    columns: Columns
    date_order: DateOrder | None


@dataclass(frozen=True, eq=False)
class CurveCells:
    """A row of `cells` at distinct `years`, and the `headers` that describe them."""

    cells: Grid
    years: Floats
    headers: list[str]


def quantity_named(*headers: str) -> str | None:
    """What headers such as `SVENY` or `Par yield` say that their values are, if they agree."""
    texts = [header.casefold().replace("_", " ") for header in headers]
    said = [key for key, sign in _QUANTITIES.items() if any(re.search(sign, t) for t in texts)]
    return said[0] if len(said) == 1 else None


def has_maturity_dates(table: TenorTable, request: CurveRequest) -> bool:
    """Whether each tenor has a date of its own."""
    line = _line_of_dates(table, request)
    return line is not None and not _repeats(table, line)


def one_curve(table: TenorTable, request: CurveRequest) -> CurveCells:
    """The cells of the curve that is asked for. Tenors with no value are left out."""
    whole = table
    if (column := _column_of_dates(table, request)) is not None:
        table, row = _of_wide_history(table, column, request)
    else:
        line = _line_of_dates(table, request)
        if request.columns.date and line is None:
            raise table.grid.source.error("it has no dates under that header.", "columns.date")
        row = _row_of_values(table, line, request)
        table = _of_one_family(table, request.values)
        _refuse_mixed_curves(table.grid.transposed(), table.first, table.columns)
        if line is not None and _repeats(table, line):
            table = _of_long_history(table, line, row, request)
    grid = table.grid
    _refuse_strays(whole, row)
    table = _at(table, (table.years > 0) & (grid.kinds[row, table.columns] > Kind.MISSING))
    _refuse_repeats(table)
    headers = [
        *whole.headers(row),
        *dict.fromkeys(grid.take(columns=table.columns).row(table.line)),
    ]
    return CurveCells(grid.take([row], table.columns), table.years, headers + table.families[:1])


def _at(table: TenorTable, kept: Bools) -> TenorTable:
    if not kept.any():
        raise table.grid.source.error("the curve has no values. Check the export.")
    families = [table.families[n] for n in marked(kept)]
    return replace(table, columns=table.columns[kept], years=table.years[kept], families=families)


def _dated(cells: Grid, headers: list[str], request: CurveRequest) -> Bools:
    """Which cells are dates. Numbers are, under a header for dates."""
    known = (header_key(request.columns.date),) if request.columns.date else DATE_HEADERS
    if any(header_key(header) in known for header in headers):
        return cells.holds(Kind.DATE) | cells.matches(DATE_AS_NUMBER)
    return cells.holds(Kind.DATE) & (not request.columns.date)


def _dates_down(table: TenorTable, column: int, request: CurveRequest) -> Bools:
    headers = table.grid.take(slice(table.line + 1), [column]).column(0)
    return _dated(table.grid.take(table.rows, [column]), headers, request).ravel()


def _dates_along(table: TenorTable, row: int, request: CurveRequest) -> Bools:
    return _dated(table.grid.take([row], table.columns), table.headers(row), request).ravel()


def _column_of_dates(table: TenorTable, request: CurveRequest) -> int | None:
    """Where a history that has a row for each date keeps them."""
    others = np.setdiff1d(np.arange(table.grid.width), table.columns)[:20].tolist()
    counts = {column: int(_dates_down(table, column, request).sum()) for column in others}
    best = max(counts, key=counts.__getitem__, default=None)
    # Over several columns of values, a lone date belongs to a title.
    fewest = min(2, len(table.rows)) if table.grid.turned else 1
    return best if best is not None and counts[best] >= fewest else None


def _line_of_dates(table: TenorTable, request: CurveRequest) -> int | None:
    """The row that has a date at each tenor; of several, the one with the fewest dates."""
    rows = [
        row
        for row in range(min(table.grid.height, 100))
        if row != table.line and _dates_along(table, row, request).mean() > 0.5
    ]
    codes = table.grid.codes
    return min(rows, key=lambda row: len(np.unique(codes[row, table.columns])), default=None)


def _repeats(table: TenorTable, line: int) -> bool:
    """Whether the dates are those of a history, not the tenors' own."""
    dates = np.unique(table.grid.codes[line, table.columns])
    return min(len(dates), len(np.unique(table.years))) < len(table.years) or len(dates) == 1


def _of_wide_history(
    table: TenorTable, column: int, request: CurveRequest
) -> tuple[TenorTable, int]:
    grid, dated = table.grid, _dates_down(table, column, request)
    for row in table.rows[np.maximum.accumulate(dated) & ~dated].tolist():
        if not (is_note(label := grid.text(row, column)) or is_summary(label)):
            raise grid.error(row, column, "stands where a date should. Correct it.")
    table = replace(table, rows=table.rows[dated])
    if wanted := request.columns.value:
        table = _named_part(table, wanted)
    table = _of_one_family(table, request.values)
    _refuse_mixed_curves(grid, table.line + 1, table.rows)
    cells = grid.take(table.rows, [column])
    dates = read_dates(cells, cells.codes > 0, request.date_order).ravel()
    counts = grid.take(table.rows, table.columns).holds(Kind.NUMBER).sum(axis=1)
    first, *others = table.rows[dates == _chosen_date(dates, counts, request, grid.source)].tolist()
    for row in others:
        if (grid.codes[row, table.columns] != grid.codes[first, table.columns]).any():
            raise grid.error(
                row,
                column,
                f"is also at {grid.place(first, column)}, with other values. Keep one curve, or "
                "choose it with `where` or `columns.value`.",
            )
    return table, first


def _named_part(table: TenorTable, wanted: str) -> TenorTable:
    """The family of tenors, or else the rows, that `columns.value` names."""
    if matching := positions_of(wanted, table.families):
        return _at(table, np.isin(np.arange(len(table.years)), matching))
    headers = {row: table.headers(row) for row in table.rows.tolist()}
    if rows := [row for row in headers if positions_of(wanted, headers[row])]:
        return replace(table, rows=np.array(rows))
    known = [*table.families, *(text for texts in headers.values() for text in texts)]
    raise unknown_header(wanted, known, table.grid.source, "columns.value")


def _of_long_history(table: TenorTable, line: int, row: int, request: CurveRequest) -> TenorTable:
    cells, dated = table.grid.take([line], table.columns), _dates_along(table, line, request)
    cells.refuse(~dated, "stands where a date should. Correct it.")
    dates = read_dates(cells, dated[None], request.date_order).ravel()
    valued = table.grid.kinds[row, table.columns] == Kind.NUMBER
    return _at(table, dates == _chosen_date(dates, 1 * valued, request, cells.source))


def _chosen_date(
    dates: Dates, counts: Ints, request: CurveRequest, source: Source
) -> np.datetime64:
    """The last date with values, of which each entry has `counts`, up to the valuation date."""
    days, totals = np.unique(np.repeat(dates, counts), return_counts=True)
    if not len(days):
        raise source.error("the curve has no values. Check the export.")
    today = days[-1] if request.today is None else np.datetime64(request.today, "D")
    if (last := int(np.searchsorted(days, today, side="right")) - 1) < 0:
        raise source.error(
            f"its first curve is of {days[0]}, after the valuation date, {today}. Give an earlier "
            "curve, or change `valuation_date`."
        )
    chosen: np.datetime64 = days[last]
    pace = np.median(np.diff(days).astype(np.int64)) if len(days) > 1 else 0
    if (age := int((today - chosen).astype(np.int64))) > max(_DAYS_OF_GRACE, pace + 3):
        source.doubt(
            f"its last curve up to the valuation date is of {chosen}, {age:,} days before. Check "
            "that the file is current."
        )
    if last and 2 * totals[last] < totals[last - 1]:
        source.doubt(
            f"the curve of {chosen} has {totals[last]} of the {totals[last - 1]} tenors of the "
            "date before. Fill it in, or choose another `valuation_date`."
        )
    if request.today is None and len(days) > 1:
        source.warn(f"with no `valuation_date`, its last curve is used, that of {chosen}.")
    source.log("dates", f"The curve of {chosen}, of {len(days):,} from {days[0]} to {days[-1]}.")
    return chosen


def _row_of_values(table: TenorTable, dates: int | None, request: CurveRequest) -> int:
    headers = {row: table.headers(row) for row in table.rows.tolist() if row != dates}
    source, known = table.grid.source, [text for texts in headers.values() for text in texts]
    if wanted := request.columns.value:
        rows = [row for row in headers if positions_of(wanted, headers[row])]
        if not rows:
            raise unknown_header(wanted, known, source, "columns.value")
    else:
        rows = [row for row in headers if not _holds_tenors(headers[row])] or list(headers)
        said = [row for row in rows if quantity_named(*headers[row]) == request.values]
        usual = [row for row in rows if set(map(header_key, headers[row])) & set(_VALUE_HEADERS)]
        rows = said or usual or rows
    if len(rows) != 1:
        shown = [next(iter(headers[row]), "") for row in rows]
        raise source.error(
            f"the curve could be under any of {some_of(shown)}. Name its header in "
            "`columns.value`, or keep one curve in the file.",
            "columns.value",
        )
    return int(rows[0])


def _holds_tenors(headers: list[str]) -> bool:
    return (
        bool(headers)
        and is_tenor_heading(headers[-1])
        and not re.search("(?i)yield|rate", headers[-1])
    )


def _of_one_family(table: TenorTable, values: CurveValues) -> TenorTable:
    """Where zero rates, par yields and forwards stand side by side, those that are wanted."""
    said = {family: quantity_named(family) for family in set(table.families)}
    for wanted in (values, None):
        if wanted in said.values():
            return _at(table, np.array([said[family] == wanted for family in table.families]))
    return table


def _refuse_mixed_curves(grid: Grid, first: int, rows: Ints) -> None:
    """Refuse `rows` that a column, headed above the row `first`, gives to several curves."""
    heads = grid.take(slice(first))
    for top, column in np.argwhere(heads.matches(_OF_CURVES)).tolist():
        labels = grid.take(rows, [column])
        labels = labels.take(labels.rows_with(Kind.TEXT))
        if len(labels.distinct()[0]) > 1:
            header, label = grid.text(top, column), labels.text(0, 0)
            labels.refuse(
                labels.codes != labels.codes[0, 0],
                f"is another curve than {label!r}. Keep one, as in "
                f"`where: {{{header!r}: {label!r}}}`.",
            )


def _refuse_strays(table: TenorTable, row: int) -> None:
    """A value among the tenors whose own label is none may be one that was mistyped."""
    grid, first = table.grid, int(table.columns[0])
    stray = (grid.kinds[row] == Kind.NUMBER) & (np.arange(grid.width) > first)
    stray[table.columns] = False
    labels = grid.take([table.line], stray)
    unknown = ~labels.matches(_PARAMETER)
    if grid.turned:
        labels.refuse(unknown, "is not a tenor. Write it like 6M or 5Y, or remove its row.")
    elif unknown.any():
        texts = labels.take(columns=unknown[0]).row(0)
        tell = grid.source.doubt if re.search("[0-9]", "".join(texts)) else grid.source.warn
        tell(f"the values under {some_of(texts)} are not used, as that is no tenor like 6M or 5Y.")


def _refuse_repeats(table: TenorTable) -> None:
    order = np.argsort(table.years, kind="stable")
    if len(repeats := np.flatnonzero(np.diff(table.years[order]) < 1e-9)):
        first, second = table.columns[order[repeats[0] : repeats[0] + 2]].tolist()
        raise table.grid.error(
            table.line,
            second,
            f"is the same tenor as {table.grid.quoted(table.line, first)} at "
            f"{table.grid.place(table.line, first)}. Keep one curve, or choose it with `where`, "
            "`range` or `columns.value`.",
        )
