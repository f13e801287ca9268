"""Histories with one column for each name, under one column of dates or each beside its own."""

from dataclasses import replace
from itertools import compress

import numpy as np

from cdsim.arrays import Bools, Floats
from cdsim.errors import some_of
from cdsim.inputs.cells.dates import read_dates
from cdsim.inputs.cells.grid import Grid, Source, marked
from cdsim.inputs.cells.headers import (
    DATE_HEADERS,
    RATING_HEADERS,
    describes,
    header_key,
    is_note,
    is_summary,
    likeliest,
    positions_of,
    sums_up,
)
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.layouts.date_axis import DatedTable
from cdsim.inputs.layouts.fields import with_fields_apart
from cdsim.inputs.layouts.quotes import Quotes, Request
from cdsim.inputs.layouts.tenor_labels import (
    names_at_tenor,
    refuse_several_tenors,
    tenors_in_line,
    tenors_in_names,
)
from cdsim.inputs.layouts.wide_header import WideHeader

_CALENDAR_HEADERS = (*DATE_HEADERS, "yr", "qtr", "week", "weekday", "dayofweek")
_COUNTER_HEADERS = ("", "index", "unnamed0", "row", "no")
# No quote rises by exactly one so many times running, whatever its header.
_SURELY_A_COUNTER = 24


def wide_quotes(table: DatedTable, request: Request) -> Quotes:
    """The quotes, with the names in the order of their columns."""
    described = _described(table)
    if not request.columns.value or not positions_of(request.columns.value, table.labels.row(-1)):
        table = replace(table, labels=with_fields_apart(table.labels, table.date_columns.tolist()))
    undated = ~np.isin(np.arange(table.body.width), table.date_columns)
    header = WideHeader(
        table, request, np.flatnonzero(~described & undated & ~table.body.settled_columns())
    )
    wanted = header.wanted()
    if described.any() and not (header.names_fields and len(wanted) == 1):
        _report_described(table, described)
    header.refuse_names_at_several_tenors(wanted)
    kept = _named_series(header, wanted)
    tenors = header.tenors(kept) if request.tenor else {}
    if request.tenor and tenors:
        names = [header.names[n] for n in kept]
        kept = [kept[n] for n in names_at_tenor(request.tenor, names, tenors, table.body.source)]
    elif not request.alone:
        _refuse_bare_tenors([header.names[n] for n in kept], table.body.source)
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
    ratings, names = header.ratings(), [header.names[n] for n in kept]
    quotes = Quotes(
        cells=cells,
        values=values,
        dates=dates,
        owners=np.arange(len(kept)).reshape(1, -1),
        names=tuple(names),
        heading=header.units(),
        ratings=ratings and ratings.take(columns=kept),
        tenors={name: tenors[name] for name in names} if tenors else header.tenors(kept),
    )
    # A lone file with one series keeps its header as the name, unless that is a field among others.
    is_field = header.names_fields and len(header.columns) > 1 and not request.columns.value
    if (
        len(kept) == 1
        and request.own_name
        and not header.names_issuers
        and (is_field or not request.alone)
    ):
        return _as_one_issuer(quotes, table, request)
    return quotes


def _as_one_issuer(quotes: Quotes, table: DatedTable, request: Request) -> Quotes:
    """The one series under the name of its file or sheet, with any column of ratings beside it."""
    (header,), name, body = quotes.names, request.own_name, table.body
    tenor = quotes.tenors.get(header)
    quotes = replace(
        quotes,
        names=(name,),
        heading=f"{header} {quotes.heading}".strip(),
        tenors={name: replace(tenor, issuer=name)} if tenor else {},
        named_by_file=True,
    )
    usual = [header_key(request.rating_header)] if request.rating_header else RATING_HEADERS
    column = likeliest(table.labels.row(-1), usual, body.source)
    if column is None or quotes.ratings or body.turned:
        return quotes
    owners = np.zeros((body.height, 1), dtype=np.int64)
    return replace(quotes, owners=owners, ratings=body.take(columns=[column]))


def _refuse_bare_tenors(names: list[str], source: Source) -> None:
    """Refuse headers such as `1Y` and `5Y`, which would be joined with those of the next file."""
    bare = [name for name in names if tenors_in_line("", [name])]
    refuse_several_tenors(tenors_in_names(bare), bare, source, "name it in `columns.value`")


def _described(table: DatedTable) -> Bools:
    """Which columns hold words, count the rows or split the date."""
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
    return np.asarray(described & ~body.settled_columns())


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
            raise labels.error(
                row,
                n,
                "stands over values that need a name. Add one, or leave them out with `range`.",
            )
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
