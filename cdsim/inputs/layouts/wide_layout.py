"""Histories with one column for each name, under one column of dates or each beside its own."""

from itertools import compress

import numpy as np

from cdsim.arrays import Bools, Floats, Ints
from cdsim.errors import some_of
from cdsim.inputs.cells.dates import read_dates
from cdsim.inputs.cells.grid import Grid, Source, marked
from cdsim.inputs.cells.headers import (
    DATE_HEADERS,
    describes,
    header_key,
    is_note,
    is_summary,
    sums_up,
)
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.layouts.date_axis import DatedTable
from cdsim.inputs.layouts.quotes import Quotes, Request
from cdsim.inputs.layouts.wide_header import WideHeader

_CALENDAR_HEADERS = (*DATE_HEADERS, "yr", "qtr", "week", "weekday", "dayofweek")
_COUNTER_HEADERS = ("", "index", "unnamed0", "row", "no")
# No quote rises by exactly one so many times running, whatever its header.
_SURELY_A_COUNTER = 24


def wide_quotes(table: DatedTable, request: Request) -> Quotes:
    """The quotes, with the names in the order of their columns."""
    header = WideHeader(table, request, _value_columns(table))
    wanted = header.wanted()
    header.refuse_names_at_several_tenors(wanted)
    kept = _named_series(header, wanted)
    cells = table.body.take(columns=header.columns[kept])
    values = request.numbers(cells)
    own = ~_summaries([header.names[n] for n in kept], values, cells.source)
    if not own.all():
        kept, values, cells = list(compress(kept, own)), values[:, own], cells.take(columns=own)
    dates = read_dates(table.body.take(columns=table.date_columns), table.dated, request.date_order)
    if len(table.date_columns) > 1:
        blocks = np.searchsorted(table.date_columns, header.columns[kept]) - 1
        dates = dates[:, np.maximum(blocks, 0)]
    cells.refuse(np.isnat(dates) & ~np.isnan(values), "has no date beside it. Add one.")
    _log_layout(table, header.name_row, int(header.columns[kept[0]]))
    ratings = header.ratings()
    return Quotes(
        cells=cells,
        values=values,
        dates=dates,
        owners=np.arange(len(kept)).reshape(1, -1),
        names=tuple(header.names[n] for n in kept),
        heading=header.units(),
        ratings=ratings and ratings.take(columns=kept),
        tenors=header.tenors(kept),
    )


def _value_columns(table: DatedTable) -> Ints:
    """The columns that hold numbers or nothing, and neither count the rows nor split the date."""
    body, labels = table.body, table.labels
    numeric = body.columns_with(Kind.NUMBER)
    described = ~numeric & body.columns_with(Kind.TEXT, Kind.DATE)
    keys = [header_key(header) for header in labels.row(-1)]
    calendar = np.isin(keys, _CALENDAR_HEADERS)
    described[calendar] |= body.take(columns=calendar).whole_columns()
    described[0] |= (
        keys[0] in _COUNTER_HEADERS or body.height >= _SURELY_A_COUNTER
    ) and _counts_rows(body)
    described[table.date_columns] = False
    if described.any():
        _report_described(table, described)
    described[table.date_columns] = True
    return np.flatnonzero(~described)


def _counts_rows(body: Grid) -> bool:
    first = body.take(columns=[0])
    if not first.matches("[0-9]{1,9}").all():
        return False
    return bool((np.diff(np.array(first.column(0), dtype=np.int64)) == 1).all())


def _report_described(table: DatedTable, described: Bools) -> None:
    source, cells = table.body.source, table.body.take(columns=described)
    headers = table.labels.take(columns=described).row(0 if cells.turned else -1)
    source.log("layout", f"Not a series, and passed over: {some_of(headers)}.")
    unexplained = cells.columns_with(Kind.TEXT) & [
        bool(header) and not describes(header) and header_key(header) not in _CALENDAR_HEADERS
        for header in headers
    ]
    spoiled = (cells.matches("[^a-z]*[0-9].*|=.*") & cells.holds(Kind.TEXT)).any(axis=0)
    misread = spoiled & unexplained
    for tell, columns in ((source.doubt, misread), (source.warn, spoiled ^ unexplained)):
        if passed := list(compress(headers, columns)):
            tell(f"there is no series of numbers under {some_of(passed)}, so it is passed over.")


def _named_series(header: WideHeader, wanted: list[int]) -> list[int]:
    """Those of `wanted` that have a name; values without one, or a name twice, are an error."""
    table, row = header.table, header.name_row
    labels = table.labels.take(columns=header.columns)
    quoted = table.body.take(columns=header.columns).columns_with(Kind.NUMBER)
    first_use: dict[str, int] = {}
    for n in wanted:
        name = header.names[n]
        if not quoted[n] and (not name or is_note(name)):
            if name.startswith("#"):
                labels.source.warn(
                    f"the vendor gave {name!r} for the name at {labels.place(row, n)}."
                )
        elif not name:
            raise labels.error(row, n, "stands over values that need a name. Add one.")
        elif first_use.setdefault(name, n) != n:
            raise labels.source.error(
                f"the header {name!r} is repeated, at {labels.place(row, first_use[name])} and "
                f"{labels.place(row, n)}. Rename or remove one; or pick another row of names with "
                "`columns.issuer`, or one field with `columns.value`."
            )
    if not first_use:
        raise labels.source.error("there are no values beside its dates.")
    return list(first_use.values())


def _summaries(names: list[str], values: Floats, source: Source) -> Bools:
    """Which series are headed as a total, mean or the like, and are one of the other series."""
    headed = np.array([is_summary(name) for name in names])
    found = np.zeros_like(headed)
    for n in marked(headed):
        found[n] = sums_up(names[n], values[:, n], values[:, ~headed].T)
        if found[n]:
            source.warn(f"{names[n]!r} sums up the others, so it is left out.")
        else:
            source.doubt(f"{names[n]!r} does not sum up the others, so it is read as a name.")
    return found


def _log_layout(table: DatedTable, name_row: int, first_column: int) -> None:
    way = "across" if table.body.turned else "down"
    if len(table.date_columns) > 1:
        way = f"down, in {len(table.date_columns):,} columns,"
    table.body.source.log(
        "layout",
        f"Wide, with dates running {way} from {table.body.place(0, int(table.date_columns[0]))} "
        f"and names from {table.labels.place(name_row, first_column)}.",
    )
