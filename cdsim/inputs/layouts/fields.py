"""The fields of one series, such as its open, high, low and close, and which of them is read."""

import re
from collections.abc import Collection, Sequence

from cdsim.errors import some_of
from cdsim.inputs.cells.grid import Source
from cdsim.inputs.cells.headers import header_key, likeliest

_MAIN_FIELDS = (
    "adjclose", "adjustedclose", "pxlast", "lastprice", "last", "close", "closelast", "closeprice",
    "pxmid", "midprice", "mid", "midspread", "price",
)  # fmt: skip
_FIELD = re.compile(
    r"px[a-z]+|(adj|adjusted)?(last|close|closelast|open|high|low|bid|ask|mid)(price|spread)?"
    r"|vol(ume)?|spread|price|(net|pct|percent)?(change|chg)(pct|percent)?"
)
_BAR = {"open", "high", "low"}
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


def main_field(fields: Sequence[str], value_headers: Sequence[str], source: Source) -> int | None:
    """The position of the field with a usual header, or else of the closing price, with a note."""
    main = likeliest(fields, (*value_headers, *_MAIN_FIELDS), source)
    if main is not None:
        source.warn(
            f"each name has the fields {some_of(fields, 8)}, of which {fields[main]!r} is read. "
            "Set `columns.value` to confirm or change that."
        )
    return main
