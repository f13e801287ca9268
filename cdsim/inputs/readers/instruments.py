"""A table of instruments: one row for each, under headers that are the keys of the spec."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Unpack

import numpy as np

from cdsim.errors import some_of
from cdsim.inputs.cells.dates import read_dates
from cdsim.inputs.cells.grid import Grid, marked
from cdsim.inputs.cells.headers import header_key, stated_unit
from cdsim.inputs.cells.numbers import read_numbers
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.formats.files import read_grid
from cdsim.inputs.layouts.records import Records
from cdsim.inputs.limits import check_limit
from cdsim.inputs.options import FileOptions
from cdsim.terms import DateOrder, Unit

_MOST_ROWS = 50_000
_NAMES = ("id", "reference", "seller", "issuer", "curve")
_WORDS = ("kind", "settlement", "recovery_of")
_LISTS = ("names", "holidays")
_FLAGS = ("accrual_on_default", "premium_outlives_seller", "amortise_recoveries")
_FRACTIONS = ("attach", "detach", "quoted_upfront", "recovery")
_TRUTH = {"true": True, "yes": True, "y": True, "1": True}
_TRUTH |= {"false": False, "no": False, "n": False, "0": False}
_OTHER_SPELLINGS = {"attachment": "attach", "detachment": "detach", "instrument": "id"}


@dataclass(frozen=True)
class InstrumentRow:
    """A row's `keys`, without its blanks. `unsure` has names such as `NA` that may be blanks."""

    place: str
    keys: dict[str, object]
    unsure: dict[str, str]


def read_instruments(
    path: Path,
    keys: Collection[str],
    *,
    date_order: DateOrder | None = None,
    **options: Unpack[FileOptions],
) -> list[InstrumentRow]:
    """The rows, in the file's order. `keys` are those that any instrument takes."""
    known = {header_key(key): key for key in keys} | _OTHER_SPELLINGS
    records = Records.find(read_grid(path, **options), lambda cell: bool(_key(cell, known)))
    body, source = records.body, records.body.source
    check_limit(source, body.height, _MOST_ROWS, "instruments")
    columns = _columns(records, known, [*(options.get("where") or ())])
    rows = [InstrumentRow(f"{source}, {_place(body, n)}", {}, {}) for n in range(body.height)]
    for key, column in columns.items():
        cells = records.cells(column)
        missing = cells.holds(Kind.MISSING)
        cells.refuse(missing & ~cells.matches("[^#].*|#n/?a.*"), "is an error. Correct the cell.")
        unit = stated_unit(f"{records.headers[column]} {records.units[column]}")
        given = marked(cells.kinds[:, 0] > Kind.MISSING)
        for row, value in zip(
            given, _values(key, cells.take(given), unit, date_order), strict=True
        ):
            rows[row].keys[key] = value
        for row in marked(missing[:, 0]) if key in _NAMES else ():
            rows[row].unsure[key] = cells.text(row, 0)
    source.log("used", f"{len(rows):,} instruments, with {some_of(list(columns), 30)}.")
    return rows


def _key(header: str, known: dict[str, str]) -> str | None:
    """The key that a header stands for; `Coupon (bp)` is `coupon_bp`."""
    in_bp = header_key(header) + "bp" if stated_unit(header) else ""
    return known.get(header_key(header)) or known.get(in_bp)


def _place(body: Grid, row: int) -> str:
    return f"{'line' if body.source.delimiter else 'row'} {body.row_numbers[row]}"


def _columns(records: Records, known: dict[str, str], filters: list[str]) -> dict[str, int]:
    source, columns = records.body.source, dict[str, int]()
    for column, header in enumerate(records.headers):
        if key := _key(header, known):
            if columns.setdefault(key, column) != column:
                raise source.error(f"two headers stand for `{key}`. Remove one.")
        elif header_key(header) in map(header_key, filters) or not (header or column):
            continue
        elif near := get_close_matches(header_key(header), known, 1, 0.75):
            raise source.error(
                f"the header {header!r} is no key of an instrument. Did you mean "
                f"{known[near[0]]!r}? If not, remove the column."
            )
        else:
            tell = source.doubt if records.cells(column).holds(Kind.NUMBER).any() else source.warn
            tell(f"the column {header!r} is no key of an instrument, and is not used.")
    if not columns:
        raise source.error("no header is a key of an instrument, such as `kind` or `maturity`.")
    return columns


def _values(key: str, cells: Grid, unit: Unit | None, order: DateOrder | None) -> list[object]:
    """What the cells stand for. A text that is none of it is left for the spec to refuse."""
    texts = cells.column(0)
    if key in _NAMES or not texts:
        return [*texts]
    if key in _WORDS:
        return [re.sub("[ -]", "_", text.casefold()) for text in texts]
    if key in _LISTS:
        return [re.split(r"\s*[;|]\s*" if re.search("[;|]", t) else r"\s*,\s*", t) for t in texts]
    if key in _FLAGS:
        return [_TRUTH.get(text.casefold(), text) for text in texts]
    values: list[object] = [*texts]
    if (dated := cells.holds(Kind.DATE)).any():
        for row, date in zip(
            marked(dated[:, 0]), read_dates(cells, dated, order)[dated].tolist(), strict=True
        ):
            values[row] = date
    if numeric := marked(cells.kinds[:, 0] == Kind.NUMBER):
        for row, number in zip(numeric, _numbers(key, cells.take(numeric), unit), strict=True):
            values[row] = number
    return values


def _numbers(key: str, cells: Grid, unit: Unit | None) -> list[float]:
    if key.endswith("_bp"):
        numbers = 1e4 * read_numbers(cells, unit or "bp")
    elif key in _FRACTIONS:
        numbers = read_numbers(cells, unit or "fraction")
    elif unit:
        raise cells.source.error(f"`{key}` cannot be in {unit}. Correct the column.")
    else:
        return list(read_numbers(cells, signs=()).ravel().tolist())
    # So that 7% is the 0.07 at which the next tranche attaches.
    return [float(f"{number:.14g}") for number in np.ravel(numbers)]
