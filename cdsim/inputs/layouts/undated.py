"""Returns or prices without dates: a column for each name, with the rows in order."""

import numpy as np

from cdsim.errors import InputError, some_of
from cdsim.inputs.cells.grid import Grid, marked
from cdsim.inputs.cells.headers import DATE_HEADERS, header_key, is_summary
from cdsim.inputs.cells.numbers import read_numbers
from cdsim.inputs.cells.words import Kind, is_value
from cdsim.inputs.layouts.quotes import Quotes, Request
from cdsim.inputs.layouts.records import Records
from cdsim.inputs.limits import MAX_DATES, check_limit

_ROW_HEADERS = (*DATE_HEADERS, "index", "unnamed0", "row", "rownames", "no", "obs", "week")


def undated_quotes(grid: Grid, request: Request, no_dates: InputError) -> Quotes:
    """The quotes, with row numbers for dates. `no_dates` is raised if the table needs them."""
    if grid.holds(Kind.NUMBER).sum() < 2:
        raise no_dates
    records = Records.find(grid.take(columns=~grid.settled_columns()), lambda _: False)
    body, headers, source = records.body, records.headers, grid.source
    check_limit(source, body.height, MAX_DATES, "rows")
    head = grid.take(grid.row_numbers < body.row_numbers[0])
    if any(is_value(header) and not header.isdecimal() for header in headers):
        raise head.error(-1, 0, "has no header above it. Add a row of names.")
    labels = [n for n in range(body.width) if _labels_rows(records, n, request, no_dates)]
    filled = np.asarray(body.codes.any(axis=0))
    columns = [n for n in range(body.width) if n not in labels and (headers[n] or filled[n])]
    names = [headers[n] for n in columns]
    for position, name in enumerate(names):
        if not name or name in names[:position] or is_summary(name):
            fault = "heads a column, which needs a name of its own. Add one, or set `range`."
            raise source.error(f"{name or 'an empty cell'!r} {fault}")
    if len(names) < 2:
        raise no_dates
    source.log("layout", f"A column for each name, from {body.place(0, columns[0])}.")
    passed = [headers[n] for n in labels if headers[n]]
    source.warn(
        "no dates were found, so its rows are taken in order, the oldest first"
        + (f", and {some_of(passed)} is passed over." if passed else ".")
    )
    cells = body.take(columns=columns)
    rows = np.arange(body.height).astype("datetime64[D]").reshape(-1, 1)
    owners = np.arange(len(names)).reshape(1, -1)
    return Quotes(cells, request.numbers(cells), rows, owners, tuple(names), dated=False)


def _labels_rows(records: Records, column: int, request: Request, no_dates: InputError) -> bool:
    """Whether a column numbers or names the rows, rather than holding a series."""
    cells, key = records.cells(column), header_key(records.headers[column])
    are_prices = request.unit is None
    if cells.text_columns()[0] or cells.holds(Kind.DATE).any():
        # Names that repeat make a long table. Prices under unread dates may run either way.
        if are_prices or len(np.unique(cells.codes)) < cells.height:
            raise no_dates
        if totals := marked(np.array(list(map(is_summary, cells.column(0))))):
            raise cells.error(totals[0], 0, "is no period. Remove its row, or set `range`.")
        return True
    headed = key in _ROW_HEADERS or not (key or column)
    if not headed and (column or not cells.matches("[0-9]+").all()):
        return False
    steps = np.diff(read_numbers(cells).ravel())
    if headed and are_prices and not (steps > 0).all():
        raise no_dates
    return headed or bool((steps == 1).all())
