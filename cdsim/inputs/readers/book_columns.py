"""Which column of a book holds what."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np

from cdsim.errors import some_of
from cdsim.inputs.cells.grid import Grid, marked
from cdsim.inputs.cells.headers import (
    NAME_HEADERS,
    SEARCH_DEPTH,
    header_key,
    named,
    stated_years,
    without_remarks,
)
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.layouts.records import Records
from cdsim.inputs.readers.book_headers import (
    BORROWER_HEADERS,
    CREDIT_FIELDS,
    ID_HEADERS,
    LOAN_HEADERS,
    NUMERIC_FIELDS,
    PD_HEADER,
    PLAIN_HEADERS,
    TAPE_HEADERS,
)
from cdsim.inputs.readers.book_names import (
    headed,
    obligor_column,
    position_column,
    warn_of_split_issuers,
)
from cdsim.inputs.readers.book_quotes import refuse_second_curves, with_tenors_across
from cdsim.inputs.readers.book_report import report_columns
from cdsim.inputs.readers.book_rows import without_cash, without_small_print
from cdsim.terms import BookField, tenor_years

LONG = r"long|long (position|risk|credit)"
SHORT = r"short|short (position|risk|credit|sale)"
BUY_OR_SELL = r"(protection )?(buy|buyer|bought|sell|seller|sold)( protection)?|b|s"

_LONGEST_TENOR = 200
# Under such a header, Long and Short are lengths of time.
_OF_TIME = re.compile(r"term|tenor|maturity|duration|horizon|bucket")
_OF_DEFAULT_RATES = r".*(default (prob|rate)|probabilit(y|ies) of default|\b(pd|edf)s?\b).*"
_UNIT_ENDINGS = ("", "percent", "pct", "bp", "bps")


@dataclass(frozen=True, eq=False)
class BookColumns:
    """A book's rows, the column of each field that it has, and the column of each tenor.

    `chosen` has the fields whose headers the user named, and `inferred` those that only the
    headers of tapes gave.
    """

    records: Records
    fields: Mapping[BookField, int]
    tenors: Mapping[float, int]
    chosen: frozenset[BookField] = frozenset()
    inferred: frozenset[BookField] = frozenset()

    @classmethod
    def find(
        cls,
        grid: Grid,
        chosen: Mapping[BookField, str],
        short: str | None = None,
        labels: Sequence[str] = (),
    ) -> Self:
        """The columns under the `chosen` headers, and for other fields under the usual ones."""
        records = _records(grid, chosen)
        fields: dict[BookField, int] = {
            field: named(header, records.headers, grid.source, f"columns.{field}")
            for field, header in chosen.items()
        }
        for field, usual in PLAIN_HEADERS.items():
            column = None if field in chosen else records.position(None, _with_units(usual), field)
            if column is not None and all(n != column or f == "issuer" for f, n in fields.items()):
                fields[field] = column
        tenors = _tenor_columns(records, fields)
        _take_amounts_as_notional(records, fields)
        _keep_one_credit(records, fields, chosen)
        inferred = _add_tape_columns(records, fields, tenors)
        if "side" not in fields and (side := _side_column(records, fields, short)) is not None:
            fields["side"] = side
        taken = [*fields.values(), *tenors.values()]
        credits = [n for field, n in fields.items() if field in (*CREDIT_FIELDS, "rating")]
        credits += tenors.values()
        fields["issuer"] = obligor_column(records, chosen.get("issuer"), taken, credits)
        if (ids := position_column(records, [*taken, fields["issuer"]])) is not None:
            fields.setdefault("position_id", ids)
        records = without_cash(records.without_total(fields["issuer"]), fields, tenors)
        if not tenors:
            records, tenors = with_tenors_across(records, fields, chosen)
        refuse_second_curves(records, fields, tenors)
        columns = cls(records, fields, tenors, frozenset(chosen), inferred)
        report_columns(records, fields, tenors, labels)
        if "issuer" not in chosen:
            warn_of_split_issuers(records, fields["issuer"])
        titles = grid.take(grid.row_numbers < records.body.row_numbers[0])
        if tenors and "pd" not in fields and titles.matches(_OF_DEFAULT_RATES).any():
            grid.source.doubt(
                "its heading speaks of default probabilities, but columns headed by a tenor are "
                "read as CDS spreads. Cumulative default rates go in `curves`."
            )
        return columns

    def heading(self, field: BookField) -> str:
        """A field's header, with the unit beneath it."""
        column = self.fields[field]
        return f"{self.records.headers[column]} {self.records.units[column]}".strip()

    @property
    def lists_names(self) -> bool:
        """Whether it is a plain list of names, with one row for each and no ids of a loan tape."""
        keys = {header_key(header) for header in self.records.headers}
        names = self.records.body.codes[:, self.fields["issuer"]]
        is_tape = keys & {*LOAN_HEADERS, *BORROWER_HEADERS} and not keys & {*NAME_HEADERS}
        return not is_tape and len(np.unique(names)) == len(names)

    @property
    def unused(self) -> list[int]:
        """The columns that hold no field."""
        used = {*self.fields.values(), *self.tenors.values()}
        return [column for column in range(self.records.body.width) if column not in used]


def _with_units(headers: Sequence[str]) -> list[str]:
    return [header + ending for header in headers for ending in _UNIT_ENDINGS]


def _records(grid: Grid, chosen: Mapping[BookField, str]) -> Records:
    usual = map(_with_units, [*PLAIN_HEADERS.values(), *TAPE_HEADERS.values()])
    known = ID_HEADERS.union(*usual, map(header_key, chosen.values()))

    def is_known(cell: str) -> bool:
        key = header_key(cell)
        return key in known or bool(_tenor(cell) or PD_HEADER.fullmatch(key))

    records = Records.find(grid, is_known)
    if not any(map(is_known, records.headers)):
        raise grid.source.error(
            f"none of {some_of(records.headers)} is a known header. Head the columns "
            "`issuer`, `notional` and so on, or say what they hold in `columns`.",
            "columns",
        )
    return without_small_print(records)


def _keep_one_credit(
    records: Records, fields: dict[BookField, int], chosen: Collection[BookField]
) -> None:
    """A tape may have a PD and, say, a loan's spread on one row. The one that is `chosen` holds."""
    given = {
        field: ~records.cells(column).holds(Kind.EMPTY, Kind.MISSING)
        for field, column in fields.items()
        if field in CREDIT_FIELDS
    }
    for first, second in combinations(given, 2):  # Chosen fields come first.
        if second not in fields or first not in fields or not (given[first] & given[second]).any():
            continue
        if first not in chosen or second in chosen:
            header = records.headers[fields[first]]
            records.cells(fields[second]).refuse(
                given[first] & given[second],
                f"is a second credit, beside {header!r}. Keep one, or name the one to use, as in "
                f"`columns: {{{first}: {header}}}`.",
            )
        del fields[second]


def _add_tape_columns(
    records: Records, fields: dict[BookField, int], tenors: Mapping[float, int]
) -> frozenset[BookField]:
    """Look under the headers of tapes for each field that no plain header gave; those found."""
    plain = set(fields)

    def free(field: BookField, columns: list[int]) -> list[int]:
        numeric = field in NUMERIC_FIELDS
        return [n for n in columns if not numeric or records.cells(n).holds(Kind.NUMBER).any()]

    for field, usual in TAPE_HEADERS.items():
        if field in fields or (
            field in ("lgd", "recovery") and fields.keys() & {"lgd", "recovery"}
        ):
            continue
        if field == "maturity" and "spread_bp" in fields:  # Beside a spread, a tenor is its own.
            usual = tuple(key for key in usual if not key.startswith(("tenor", "term")))
        taken = [*fields.values(), *tenors.values()]
        if found := free(field, headed(records, _with_units(usual), taken)):
            fields[field] = found[0]
    if not tenors and not fields.keys() & CREDIT_FIELDS:
        keys = [key for key in map(header_key, records.headers) if PD_HEADER.fullmatch(key)]
        if found := free("pd", headed(records, keys, fields.values())):
            fields["pd"] = min(found, key=lambda n: _years_from_one(records.headers[n]))
    return frozenset(fields.keys() - plain)


def _years_from_one(header: str) -> float:
    return math.inf if "life" in header.casefold() else abs((stated_years(header) or 1) - 1)


def _side_column(
    records: Records, fields: Mapping[BookField, int], short: str | None
) -> int | None:
    """The column, under any header, whose cells mostly say Long or Short, or Buy or Sell."""
    top = records.body.take(slice(SEARCH_DEPTH))
    words = [f"{LONG}|{SHORT}", BUY_OR_SELL.removesuffix("|b|s")]
    for pattern in words[::-1] if short else words:
        is_side = 2 * top.matches(pattern).sum(axis=0) > (top.codes > 0).sum(axis=0)
        for column in marked(is_side | ~top.codes.any(axis=0)):
            cells, header = records.cells(column), records.headers[column]
            if column in fields.values() or not cells.matches(pattern).any():
                continue
            if not _OF_TIME.search(header.casefold()):
                return column
            cells.source.doubt(
                f"Long and Short under {header!r} are not taken as sides. If they are, name the "
                "header in `columns.side`; if not, write Long term and Short term."
            )
    if short is not None:
        raise records.body.source.error(
            f"no column of sides was found for {short!r}. Name its header in `columns.side`.",
            "short",
        )
    return None


def _tenor(header: str) -> float | None:
    """The years of a header such as `5Y`, `CDS 5Y (bp)` or `Spread5y`."""
    words = re.sub(r"cds|spread|bps?|[_\s]", "", without_remarks(header).casefold())
    years = tenor_years(words)
    return years if years and years <= _LONGEST_TENOR else None


def _tenor_columns(records: Records, fields: Mapping[BookField, int]) -> dict[float, int]:
    tenors: dict[float, int] = {}
    for column, header in enumerate(records.headers):
        years = None if column in fields.values() else _tenor(header)
        if years is not None and tenors.setdefault(years, column) != column:
            raise records.body.source.error(
                f"the tenor {header!r} is repeated. Rename or remove one."
            )
    return tenors


def _take_amounts_as_notional(records: Records, fields: dict[BookField, int]) -> None:
    """`exposure` is how the notional is drawn, but many books head their amounts with it."""
    if "exposure" in fields and records.cells(fields["exposure"]).holds(Kind.NUMBER).any():
        fields.setdefault("notional", fields.pop("exposure"))
    elif (
        "exposure" in fields and records.cells(fields["exposure"]).matches(f"{LONG}|{SHORT}").any()
    ):
        fields.setdefault("side", fields.pop("exposure"))
