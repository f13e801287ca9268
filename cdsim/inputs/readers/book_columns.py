"""Which column of a book holds what."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Self

from cdsim.errors import some_of, suggestion
from cdsim.inputs.cells.grid import Grid
from cdsim.inputs.cells.headers import (
    NAME_HEADERS,
    RATING_HEADERS,
    describes,
    header_key,
    without_remarks,
)
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.layouts.records import Records
from cdsim.terms import BookField, tenor_years

_HEADERS: dict[BookField, tuple[str, ...]] = {
    "notional": ("notional", "notionalamount", "ead", "nominal", "principal", "amount"),
    "recovery": ("recovery", "recoveryrate"),
    "lgd": ("lgd", "lossgivendefault"),
    "recovery_sd": ("recoverysd",),
    "exposure": ("exposure",),
    "hazard": ("hazard", "hazardrate"),
    "pd": ("pd", "pd1y", "1ypd", "defaultprobability", "probabilityofdefault"),
    "spread_bp": ("spreadbp", "spread", "cdsspread"),
    "curve": ("curve",),
    "initial_hazard": ("initialhazard",),
    "sector": ("sector", "industry"),
    "rating": RATING_HEADERS,
    "group": ("group",),
}
_NUMERIC_FIELDS: tuple[BookField, ...] = (
    "notional", "recovery", "lgd", "recovery_sd", "hazard", "pd", "spread_bp", "initial_hazard",
)  # fmt: skip
_LONGEST_TENOR = 200
# Columns that are not used, and what follows if their rows differ.
_UNHEEDED = dict.fromkeys(("currency", "ccy"), "amounts in {} are added as they are.")
_UNHEEDED |= dict.fromkeys(
    ("side", "direction", "buysell", "longshort"),
    "rows marked {} all count as long positions, which lose at default.",
)
_OF_DEFAULT_RATES = r".*(default (prob|rate)|probabilit(y|ies) of default|\b(pd|edf)s?\b).*"
_AMOUNT_IN_WORDS = r"([a-z]{3} |[$€£¥])?[0-9][0-9.,' ]*(k|mm?|mn|bn| [a-z]{3})?"
_UNIT_ENDINGS = ("", "percent", "pct", "bp", "bps")


@dataclass(frozen=True, eq=False)
class BookColumns:
    """A book's rows, the column of each field that it has, and the column of each tenor."""

    records: Records
    fields: Mapping[BookField, int]
    tenors: Mapping[float, int]

    @classmethod
    def find(cls, grid: Grid, chosen: Mapping[BookField, str]) -> Self:
        """The columns under the `chosen` headers, and for other fields under the usual ones."""
        usual = {
            field: [header + ending for header in headers for ending in _UNIT_ENDINGS]
            for field, headers in _HEADERS.items()
        }
        known = set(NAME_HEADERS).union(*usual.values(), map(header_key, chosen.values()))
        records = Records.find(grid, lambda cell: header_key(cell) in known or bool(_tenor(cell)))
        if not any(header_key(cell) in known or _tenor(cell) for cell in records.headers):
            raise grid.source.error(
                f"none of {some_of(records.headers)} is a known header. Head the columns "
                "`issuer`, `notional` and so on, or say what they hold in `columns`.",
                "columns",
            )
        fields: dict[BookField, int] = {}
        for field in sorted(usual, key=lambda field: field not in chosen):
            column = records.position(chosen.get(field), usual[field], f"columns.{field}")
            if column is not None and (field in chosen or column not in fields.values()):
                fields[field] = column
        tenors = _tenor_columns(records, fields)
        taken = [*fields.values(), *tenors.values()]
        fields["issuer"] = records.name_column(chosen.get("issuer"), "columns.issuer", taken)
        _take_amounts_as_notional(records, fields)
        columns = cls(records.without_total(fields["issuer"]), fields, tenors)
        columns._report()
        titles = grid.take(grid.row_numbers < records.body.row_numbers[0])
        if tenors and "pd" not in fields and titles.matches(_OF_DEFAULT_RATES).any():
            grid.source.doubt(
                "its heading speaks of default probabilities, but columns headed by a tenor are "
                "read as CDS spreads. Cumulative default rates go in `curves`."
            )
        return columns

    def _report(self) -> None:
        headers, body = self.records.headers, self.records.body
        used = [f"{field} under {headers[column]!r}" for field, column in self.fields.items()]
        if self.tenors:
            used.append(
                f"CDS spreads under {some_of([headers[n] for n in self.tenors.values()], 20)}"
            )
        body.source.log("layout", f"One row for each name: {', '.join(sorted(used))}.")
        self._report_valueless()
        unused = sorted(set(range(body.width)) - {*self.fields.values(), *self.tenors.values()})
        amounts = [] if "notional" in self.fields else list(filter(self._has_figures, unused))
        if amounts:
            body.source.doubt(
                "no notional was found, so each name has a notional of 1, while the data under "
                f"{some_of([headers[n] for n in amounts])} is not used. Name the header of the "
                "notionals in `columns.notional`, or add a `notional` column."
            )
        for column in unused:
            self._report_unused(column, told=column in amounts)

    def _has_figures(self, column: int) -> bool:
        """Whether a column has numbers other than ids and the row numbers of an export."""
        header = self.records.headers[column]
        if header_key(header) in NAME_HEADERS or not (header or column):
            return False
        cells = self.records.cells(column)
        return bool(cells.holds(Kind.NUMBER).any() or cells.matches(_AMOUNT_IN_WORDS).all())

    def _report_valueless(self) -> None:
        """A blank column may be a template's; a lost tenor or a column of errors is not."""
        headers, body = self.records.headers, self.records.body
        valueless, failed = body.valueless_columns(), body.columns_with(Kind.MISSING)
        numeric = [self.fields[field] for field in _NUMERIC_FIELDS if field in self.fields]
        for n in sorted({*self.fields.values(), *self.tenors.values()} - {self.fields["issuer"]}):
            if valueless[n]:
                needed = n in self.tenors.values() or (n in numeric and failed[n])
                tell = body.source.doubt if needed else body.source.warn
                tell(f"there is no value under {headers[n]!r}. Fill the column in, or remove it.")

    def _report_unused(self, column: int, told: bool) -> None:
        body, header = self.records.body, self.records.headers[column]
        key, absent = header_key(header), [field for field in _HEADERS if field not in self.fields]
        hint = suggestion(key, absent) if len(key) > 4 and key not in absent else ""
        message = f"the column {header!r} is not used.{hint} `columns` can say what it holds."
        figures = self._has_figures(column)
        if key in _UNHEEDED and len(marks := set(body.column(column))) > 1:
            body.source.doubt(_UNHEEDED[key].format(some_of(sorted(marks))))
        elif figures and self._resembles_absent_field(key):
            body.source.doubt(message)
        elif (figures and not told) or (hint and key not in NAME_HEADERS):
            body.source.warn(message)
        elif header and not describes(header) and self.records.cells(column).valueless_columns()[0]:
            body.source.warn(f"the column {header!r} has no value, and is not used.")
        else:
            body.source.log("layout", f"The column {header!r} is not used.")

    def _resembles_absent_field(self, key: str) -> bool:
        """Whether a header such as `recovry` or `Senior LGD` is near one that has a default."""
        absent = [] if {"recovery", "lgd"} & self.fields.keys() else ["recovery", "lgd"]
        absent += [header_key(f) for f in ("recovery_sd", "initial_hazard") if f not in self.fields]
        return any(word in key for word in absent) or bool(get_close_matches(key, absent, 1, 0.85))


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
