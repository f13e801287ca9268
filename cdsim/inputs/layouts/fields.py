"""The fields of one series, such as its open, high, low and close, and which of them is read."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from cdsim.errors import some_of
from cdsim.inputs.cells.grid import Grid, Source
from cdsim.inputs.cells.headers import header_key, likeliest

_ADJUSTED = ("adjclose", "adjustedclose", "adjusted")
_MAIN_FIELDS = (
    "pxlast", "lastprice", "last", "close", "closelast", "closeprice", "pxmid", "midprice", "mid",
    "midspread", "price",
)  # fmt: skip
_FIELD = re.compile(
    r"px[a-z]+|(adj|adjusted)?(last|close|closelast|open|high|low|bid|ask|mid)(price|spread)?"
    r"|vol(ume)?|spread|price|(net|pct|percent)?(change|chg)(pct|percent)?"
)
_BAR = {"open", "high", "low"}
_IN_A_HEADER = r"(?P<field>open|high|low|(adj[._ ]?)?close|adjusted|volume)"
_NAME_AND_FIELD = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (f"(?P<name>.+?)[._ ]{_IN_A_HEADER}", f"{_IN_A_HEADER}[._ ](?P<name>.+)")
]
# OPEN, HIGH and LOW are tickers too, but only among many others.
_MOST_FIELDS = 20


def are_fields(headers: Collection[str], value_headers: Collection[str] = ()) -> bool:
    """Whether all are fields, or a few stand with open, high and low or one of `value_headers`."""
    keys = {header_key(header) for header in headers if header}
    telling = keys >= _BAR or not keys.isdisjoint(value_headers)
    return bool(keys) and (
        all(map(_FIELD.fullmatch, keys)) or (telling and len(keys) <= _MOST_FIELDS)
    )


def are_prices_of_a_day(fields: Collection[str]) -> bool:
    """Whether fields have a change, or two of open, high and low, as no set of names has."""
    keys = {header_key(field).removeprefix("px").removesuffix("price") for field in fields}
    return len(keys & _BAR) > 1 or any("change" in key or "chg" in key for key in keys)


def with_fields_apart(labels: Grid, dates: Collection[int]) -> Grid:
    """Headers such as `IBM.Open` and `IBM.Close`, as a row of names over a row of fields."""
    headers = ["" if n in dates else header for n, header in enumerate(labels.row(-1))]
    for pattern in _NAME_AND_FIELD:
        found = [pattern.fullmatch(header) for header in headers]
        fields = [match["field"] if match else "" for match in found]
        if set(map(header_key, fields)) >= _BAR:
            names = [match["name"] if match else "" for match in found]
            for n in dates:
                names[n] = "name"
            above = labels.take(slice(-1)).transposed()
            rows = above.with_column(names).with_column(fields).transposed()
            lines = np.append(labels.row_numbers, labels.row_numbers[-1])
            return replace(rows, row_numbers=lines, settled=labels.settled)
    return labels


def main_field(fields: Sequence[str], value_headers: Sequence[str], source: Source) -> int | None:
    """The position of the field with a usual header, or else of the closing price, with a note."""
    first = _ADJUSTED if "close" in value_headers else ()
    usual = (*first, *value_headers, *_ADJUSTED, *_MAIN_FIELDS)
    main = likeliest(fields, usual, source)
    if main is not None:
        source.warn(
            f"each name has the fields {some_of(fields, 8)}, of which {fields[main]!r} is read. "
            "Set `columns.value` to confirm or change that."
        )
    return main
