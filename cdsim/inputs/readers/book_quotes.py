"""A book whose rows are quotes at a tenor or horizon, and not positions."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from cdsim.arrays import Ints
from cdsim.errors import InputError, some_of
from cdsim.inputs.cells.grid import marked
from cdsim.inputs.cells.headers import CONTRACT_HEADERS, header_key, stated_unit
from cdsim.inputs.cells.numbers import read_numbers
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.layouts.records import Records
from cdsim.inputs.layouts.tenor_labels import is_tenor_header, tenors_in_line
from cdsim.terms import BookField

_MOST_TENORS = 60
# Other plain numbers, such as 12 and 36, are likelier to be months.
_USUAL_YEARS = (15, 20, 25, 30)
_AS_POSITIONS = "If each row is a position, add a `position_id` column."


def with_tenors_across(
    records: Records, fields: dict[BookField, int], chosen: Collection[BookField]
) -> tuple[Records, dict[float, int]]:
    """A table with a row for each name and tenor, as one with a column for each tenor.

    The columns of tenors and of spreads leave `fields`. Any other table is returned as it is.
    """
    axis = _tenor_column(records, fields, chosen)
    if axis is None:
        return records, {}
    body, spread = records.body, fields["spread_bp"]
    _, firsts, owner = np.unique(
        body.codes[:, fields["issuer"]], return_index=True, return_inverse=True
    )
    if not _is_held_once(records, fields, axis, owner):
        return records, {}
    years, tenor = np.unique(_years(records, axis), return_inverse=True)
    if repeat := _first_repeat(owner * len(years) + tenor):
        raise _second_quote(records, fields["issuer"], *repeat, (spread, axis))
    unit = stated_unit(f"{records.headers[spread]} {records.units[spread]}") or "bp"
    # A spread is checked here, while its own line is known.
    quotes = records.cells(spread)
    quotes.refuse(read_numbers(quotes, unit) < 0, "is a negative spread. Correct it.")
    for field in [field for field, column in fields.items() if column in (axis, spread)]:
        del fields[field]
    table = body.take(firsts, [*range(body.width), *[spread] * len(years)])
    codes, stored = table.codes.copy(), table.stored.copy()
    codes[:, body.width :] = 0
    codes[owner, body.width + tenor] = body.codes[:, spread]
    stored[owner, body.width + tenor] = body.stored[:, spread]
    keys = [header_key(header) for header in records.headers]
    terms = [n for n, key in enumerate(keys) if key in (*CONTRACT_HEADERS, "date")]
    for column in sorted({*fields.values(), *terms} - {axis}):
        rows = _rows_that_state(records, column, owner, firsts)
        codes[:, column], stored[:, column] = body.codes[rows, column], body.stored[rows, column]
    body.source.log("layout", "A row for each name and tenor, joined to a curve for each name.")
    settled = body.settled | set(body.column_numbers[[axis, spread]].tolist())
    joined = Records(
        records.headers + [f"{each:.6g}Y" for each in years],
        records.units + [unit] * len(years),
        replace(table, codes=codes, stored=stored, settled=settled).take(np.argsort(firsts)),
    )
    return joined, {each: body.width + n for n, each in enumerate(years.tolist())}


def refuse_second_curves(
    records: Records, fields: Mapping[BookField, int], tenors: Mapping[float, int]
) -> None:
    """Without notionals or ids, a name's second curve is of another date or contract."""
    if not tenors or fields.keys() & {"notional", "position_id", "side", "maturity"}:
        return
    names = records.name_cells(fields["issuer"])
    if repeat := _first_repeat(names.codes[:, 0].astype(np.int64)):
        raise _second_quote(records, fields["issuer"], *repeat, tenors.values())


def horizon_in_rows(records: Records, lists_names: bool) -> float | None:
    """The years of a book's PDs, if a `horizon` column states them.

    Its rows must agree, unless the book `lists_names` once each: it may then mean something else.
    """
    for column, header in enumerate(records.headers):
        if "horizon" not in header_key(header) or not is_tenor_header(header):
            continue
        cells = records.cells(column)
        tenors = tenors_in_line(header, cells.distinct()[1].to_pylist())
        if len({tenor.length for tenor in tenors.values()}) > 1:
            if lists_names:
                cells.source.doubt(
                    f"{header!r} differs between rows, and is not used. If each PD is over its "
                    "own horizon, give a `hazard` of -ln(1 - PD) / years in its place."
                )
                return None
            raise cells.source.error(
                f"its PDs are over several horizons, {some_of(list(tenors))}. Keep one, as in "
                f"`where: {{{header!r}: {next(iter(tenors))!r}}}`, or put cumulative PDs "
                "in `curves`."
            )
        for label, tenor in tenors.items():
            if tenor.years is None:
                cells.source.warn(f"the horizon {label!r} has no unit, so `pd_horizon` counts.")
            return tenor.years
    return None


def _tenor_column(
    records: Records, fields: Mapping[BookField, int], chosen: Collection[BookField]
) -> int | None:
    if "spread_bp" not in fields or "position_id" in fields or "maturity" in chosen:
        return None
    for column, header in enumerate(records.headers):
        if not is_tenor_header(header):
            continue
        cells = records.cells(column)
        # A maturity is the position's own beside a notional, or as a plain number.
        is_own = "notional" in fields or not cells.text_columns()[0]
        if (column == fields.get("maturity") and is_own) or cells.holds(Kind.DATE).any():
            continue
        if len(cells.distinct()[0]) <= _MOST_TENORS:
            return column
    return None


def _is_held_once(
    records: Records, fields: Mapping[BookField, int], axis: int, owner: Ints
) -> bool:
    """Whether some name has several tenors, and none has several notionals."""
    codes, names = records.body.codes, int(owner.max()) + 1
    if len(np.unique(owner << 32 | codes[:, axis])) == names:
        return False
    if "notional" not in fields:
        return True
    amounts = codes[:, fields["notional"]]
    holders = np.unique((owner << 32 | amounts)[amounts > 0]) >> 32
    if _first_repeat(holders):
        return False
    if np.count_nonzero(amounts) > len(holders):
        records.body.source.doubt(
            "a name's rows repeat one notional at several tenors, so they are read as its curve "
            f"and the notional counts once. Write it on one row to confirm that. {_AS_POSITIONS}"
        )
    return True


def _years(records: Records, axis: int) -> list[float]:
    """Each row's tenor. Plain numbers are years, unless their header says otherwise."""
    cells, header = records.cells(axis), records.headers[axis]
    texts, years = cells.column(0), dict[str, float]()
    for text in dict.fromkeys(texts):
        tenor = tenors_in_line(header, [text]).get(text)
        length = (tenor and tenor.years) or 0.0
        if tenor and tenor.years is None:
            plain = float(text.replace(",", "."))
            length = plain if plain <= 10 or plain in _USUAL_YEARS else 0.0
        if not length:
            raise cells.error(
                texts.index(text),
                0,
                "is not plainly a tenor. Write it like 6M or 5Y, or head the column "
                "`Tenor (months)`.",
            )
        years[text] = round(length, 9)
    return [years[text] for text in texts]


def _rows_that_state(records: Records, column: int, owner: Ints, firsts: Ints) -> Ints:
    """For each name, a row that fills the column in. Its other rows must be blank, or agree."""
    cells = records.cells(column)
    filled = np.flatnonzero(~cells.holds(Kind.EMPTY, Kind.MISSING))
    rows = firsts.copy()
    names, first = np.unique(owner[filled], return_index=True)
    rows[names] = filled[first]
    for row in filled[cells.codes[filled, 0] != cells.codes[rows[owner[filled]], 0]][:1].tolist():
        other = int(rows[owner[row]])
        raise cells.error(
            row,
            0,
            f"differs from {cells.quoted(other, 0)} at {cells.place(other, 0)}, on the same name's "
            f"curve. Make them agree, or keep some rows with `where`. {_AS_POSITIONS}",
        )
    return rows


def _first_repeat(keys: Ints) -> tuple[int, int] | None:
    """The first row that repeats a key, after the row that it repeats."""
    _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
    later = np.flatnonzero(firsts[inverse] != np.arange(len(keys)))
    return (int(firsts[inverse[later[0]]]), int(later[0])) if len(later) else None


def _second_quote(
    records: Records, issuer: int, first: int, second: int, quoted: Collection[int]
) -> InputError:
    body, headers = records.body, records.headers
    labels = (body.codes[first] != body.codes[second]) & (body.kinds[first] > Kind.NUMBER)
    columns = [n for n in marked(labels) if n not in quoted and headers[n]]
    columns.sort(key=lambda n: header_key(headers[n]) not in CONTRACT_HEADERS)
    remedy = "Remove one."
    for n in columns[:1]:
        remedy = f"Set `where: {{{headers[n]!r}: {body.text(first, n)!r}}}` to keep one."
    return body.error(
        second, issuer, f"is also quoted at {body.place(first, issuer)}. {remedy} {_AS_POSITIONS}"
    )
