"""What the user is told about a book's columns: those that were read, and those that were not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from cdsim.errors import some_of, suggestion
from cdsim.inputs.cells.headers import NAME_HEADERS, describes, header_key, positions_of
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.layouts.other_tables import blocks, side_by_side
from cdsim.inputs.layouts.records import Records
from cdsim.inputs.readers.book_headers import (
    CREDIT_FIELDS,
    ID_HEADERS,
    NUMERIC_FIELDS,
    PD_HEADER,
    PLAIN_HEADERS,
)
from cdsim.terms import BookField

_CURRENCY_HEADERS = ("currency", "ccy", "localcurrency", "currencycode")
_AMOUNT_IN_WORDS = r"([a-z]{3} |[$€£¥])?[0-9][0-9.,' ]*(k|mm?|mn|bn| [a-z]{3})?"
_SNAPSHOT_HEADERS = (
    "date", "asof", "asofdate", "reportingdate", "reportdate", "snapshotdate", "datadate",
    "cutoffdate", "valuationdate", "businessdate", "positiondate", "reportingperiod", "monthend",
)  # fmt: skip
# Below this likeness, `Duration` would be offered `rating`.
_LIKE_A_FIELD = 0.75


def report_columns(
    records: Records,
    fields: Mapping[BookField, int],
    tenors: Mapping[float, int],
    labels: Sequence[str],
) -> None:
    """Log the columns in use, and warn of the rest, but for `labels`, which other keys read."""
    _Report(records, fields, tenors, labels).tell()


@dataclass(frozen=True, eq=False)
class _Report:
    records: Records
    fields: Mapping[BookField, int]
    tenors: Mapping[float, int]
    labels: Sequence[str]

    def tell(self) -> None:
        headers, body = self.records.headers, self.records.body
        used = [f"{field} under {headers[column]!r}" for field, column in self.fields.items()]
        if self.tenors:
            used.append(
                f"CDS spreads under {some_of([headers[n] for n in self.tenors.values()], 20)}"
            )
        body.source.log("layout", f"One row for each position: {', '.join(sorted(used))}.")
        self._report_valueless()
        used_columns = [*self.fields.values(), *self.tenors.values()]
        self._report_other_table(used_columns)
        others = [n for n in range(body.width) if n not in used_columns]
        for column in others:
            self._report_mixed_rows(column)
        labelled = {n for label in self.labels for n in positions_of(label, headers)}
        unused = [n for n in others if n not in labelled and not body.settled_columns()[n]]
        amounts = [] if "notional" in self.fields else list(filter(self._has_figures, unused))
        if "notional" not in self.fields and not amounts:
            body.source.log("layout", "No notional was found, so each row has a notional of 1.")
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
        if header_key(header) in ID_HEADERS or not (header or column):
            return False
        cells = self.records.cells(column)
        in_words = cells.matches(_AMOUNT_IN_WORDS) & cells.holds(Kind.TEXT)
        return bool(cells.holds(Kind.NUMBER).any() or in_words.all())

    def _report_other_table(self, used: list[int]) -> None:
        """Doubt fields that lie past an empty column, among labels that the rest do not follow."""
        body, issuer = self.records.body, self.fields["issuer"]
        block = blocks(body.column_numbers)
        for other in np.setdiff1d(block[used], block[issuer]).tolist():
            part = body.take(columns=block == other)
            has_own_labels = part.text_columns()[0] and int(np.argmax(block == other)) not in used
            if (has_own_labels or not part.codes[-1].any()) and (advice := side_by_side(body)):
                headers = [self.records.headers[n] for n in used if block[n] == other]
                if not body.source.cells.text:
                    body.source.doubt(f"{some_of(headers)} is read as part of the book. {advice}")

    def _report_mixed_rows(self, column: int) -> None:
        """Doubt rows that are added up although they are of several currencies or dates."""
        header, cells = self.records.headers[column], self.records.cells(column)
        if (key := header_key(header)) not in _CURRENCY_HEADERS + _SNAPSHOT_HEADERS:
            return
        if len(marks := cells.distinct()[1].to_pylist()) < 2:
            return
        if key in _CURRENCY_HEADERS:
            cells.source.doubt(f"amounts in {some_of(sorted(marks))} are added as they are.")
            return
        held = self.records.body.codes[:, self.fields.get("position_id", self.fields["issuer"])]
        if len(np.unique(held.astype(np.int64) << 32 | cells.codes[:, 0])) > len(np.unique(held)):
            cells.source.doubt(
                f"names come again at several dates under {header!r}, and all their rows count. "
                f"If those are copies of the book, keep one, as in `where: {{{header!r}: "
                f"{marks[-1]!r}}}`; if not, give each row its own `position_id`."
            )

    def _report_valueless(self) -> None:
        """A blank column may be a template's; a lost tenor or a column of errors is not."""
        headers, body = self.records.headers, self.records.body
        valueless, failed = body.valueless_columns(), body.columns_with(Kind.MISSING)
        numeric = [self.fields[field] for field in NUMERIC_FIELDS if field in self.fields]
        for n in sorted({*self.fields.values(), *self.tenors.values()} - {self.fields["issuer"]}):
            if valueless[n]:
                needed = n in self.tenors.values() or (n in numeric and failed[n])
                tell = body.source.doubt if needed else body.source.warn
                tell(f"there is no value under {headers[n]!r}. Fill the column in, or remove it.")

    def _report_unused(self, column: int, told: bool) -> None:
        body, header = self.records.body, self.records.headers[column]
        key, absent = (
            header_key(header),
            [field for field in PLAIN_HEADERS if field not in self.fields],
        )
        near = get_close_matches(key, absent, 1, _LIKE_A_FIELD)
        hint = suggestion(key, near) if len(key) > 4 and key not in absent else ""
        message = f"the column {header!r} is not used.{hint} `columns` can say what it holds."
        figures = self._has_figures(column)
        if (
            figures
            and PD_HEADER.fullmatch(key)
            and self.fields.keys() & CREDIT_FIELDS == {"spread_bp"}
        ):
            spread = self.records.headers[self.fields["spread_bp"]]
            body.source.doubt(
                f"the credit is read from {spread!r}, and {header!r} is not used. "
                "If that spread is only the loans' margin, name the PDs in `columns.pd`."
            )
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
