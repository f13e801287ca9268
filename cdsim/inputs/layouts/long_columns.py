"""Which column of a long history holds the names, the values, the ratings and the tenors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cdsim.arrays import Bools
from cdsim.errors import some_of
from cdsim.inputs.cells.grid import marked
from cdsim.inputs.cells.headers import (
    CONTRACT_HEADERS,
    DATE_HEADERS,
    NAME_HEADERS,
    RATING_HEADERS,
    describes,
    header_key,
    is_units_row,
    likeliest,
    named,
)
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.layouts.date_axis import DatedTable
from cdsim.inputs.layouts.fields import are_fields, main_field
from cdsim.inputs.layouts.quotes import Request
from cdsim.inputs.layouts.tenor_labels import (
    Tenor,
    at_tenor,
    is_tenor_header,
    tenors_in_headers,
    tenors_in_line,
)

_MOST_TENORS = 400


@dataclass(frozen=True, eq=False)
class LongColumns:
    """The columns of a table that has one quote a row."""

    table: DatedTable
    request: Request

    def _keep_one(self, row: int, column: int) -> str:
        text = self.table.body.text(row, column)
        if column in self._tenor_columns:
            return f"Set `tenor: {self._tenor_columns[column][text].label}` to keep one tenor"
        return f"Set `where: {{{self._headers[column]!r}: {text!r}}}` to keep one contract"

    @property
    def _date(self) -> int:
        return int(self.table.date_columns[0])

    @cached_property
    def _header_row(self) -> int:
        labels = self.table.labels

        def merit(row: int) -> tuple[bool, bool, bool, int]:
            cells = labels.row(row)
            wide = 2 * sum(map(bool, cells)) > len(cells)
            over_dates = header_key(cells[self._date]) in DATE_HEADERS
            return wide, over_dates, not is_units_row(cells), row

        return max(range(max(labels.height - 20, 0), labels.height), key=merit)

    @cached_property
    def _headers(self) -> list[str]:
        return self.table.labels.row(self._header_row)

    @property
    def _others(self) -> list[str]:
        """The headers, with a blank for that of the dates."""
        return ["" if n == self._date else header for n, header in enumerate(self._headers)]

    @cached_property
    def _textual(self) -> Bools:
        return self.table.body.text_columns()

    @cached_property
    def _numbered(self) -> list[int]:
        """The columns of whole numbers that recur, but never on one date, as companies' ids do."""
        body = self.table.body
        dates = body.codes[:, self._date].astype(np.int64) * len(body.words.kinds)
        whole = body.whole_columns() & body.holds(Kind.NUMBER).all(axis=0)
        return [
            n
            for n in marked(whole)
            if 2 * len(np.unique(body.codes[:, n])) <= body.height
            if len(np.unique(dates + body.codes[:, n])) == body.height
        ]

    @cached_property
    def _tenor_columns(self) -> dict[int, dict[str, Tenor]]:
        """The columns that hold nothing but tenors, and the tenor of each of their cells."""
        body, found = self.table.body, {}
        for n, header in enumerate(self._others):
            if is_tenor_header(header) or (self._textual[n] and not describes(header)):
                _, texts = body.take(columns=[n]).distinct()
                if len(texts) <= _MOST_TENORS:
                    found[n] = tenors_in_line(header, texts.to_pylist())
        return {n: tenors for n, tenors in found.items() if tenors}

    def _refuse_tenors_as_names(self, columns: list[int]) -> None:
        for n in columns:
            if len(tenors := self._tenor_columns.get(n, {})) > 1:
                raise self.table.body.source.error(
                    f"{some_of(list(tenors))}, under {self._headers[n]!r}, are tenors or horizons, "
                    f"not issuers. {self._keep_one(int(self.table.body.codes[:, n].argmax()), n)}.",
                    "tenor",
                )

    @cached_property
    def _term_columns(self) -> list[int]:
        # A bond's years to maturity fall from row to row, but a label such as 5Y stays.
        return [
            n
            for n, header in enumerate(self._others)
            if header_key(header) in CONTRACT_HEADERS
            or (n in self._tenor_columns and self._textual[n])
        ]

    def _rating_column(self) -> int | None:
        source = self.table.body.source
        if self.request.rating_header:
            return named(self.request.rating_header, self._headers, source, "classes.column")
        return likeliest(self._others, RATING_HEADERS, source, "classes.column")

    def _issuer_column(self, rating: int | None) -> int:
        source = self.table.body.source
        if self.request.columns.issuer:
            chosen = named(self.request.columns.issuer, self._others, source, "columns.issuer")
            self._refuse_tenors_as_names([chosen])
            return chosen
        usual = likeliest(self._others, NAME_HEADERS, source)
        if usual is not None:
            return usual
        keys = [header_key(header) for header in self._headers]
        textual = (n for n in marked(self._textual) if keys[n] not in CONTRACT_HEADERS)
        taken = {rating, *(n for n, tenors in self._tenor_columns.items() if len(tenors) > 1)}
        candidates = [n for n in textual if n not in taken]
        settled = self.table.body.settled_columns()
        candidates = [n for n in candidates if not settled[n]] or candidates
        numbered = [n for n in self._numbered if n not in taken]
        if not candidates + numbered:
            self._refuse_tenors_as_names(list(self._tenor_columns))
            for n in self._term_columns:
                if len(np.unique(self.table.body.codes[:, n])) > 1:
                    fault = f"is one of several contracts. {self._keep_one(0, n)}."
                    raise self.table.body.error(0, n, fault, "where")
        return self._only(candidates or numbered, "names", "columns.issuer")

    def _value_column(self, issuer: int, rating: int | None) -> int:
        body, request = self.table.body, self.request
        if request.columns.value:
            return named(request.columns.value, self._others, body.source, "columns.value")
        figures = ~self._textual & ~body.settled_columns()
        headers = {
            n: header
            for n, header in enumerate(self._others)
            if header and figures[n] and n not in (issuer, rating)
            if header_key(header) not in NAME_HEADERS + DATE_HEADERS
        }
        if request.tenor and (tenors := tenors_in_headers(headers, request.tenor)):
            return self._only(
                at_tenor(request.tenor, tenors, body.source), "values", "columns.value"
            )
        usual = likeliest(self._others, request.value_headers, body.source)
        if usual is not None and usual not in (issuer, rating):
            return usual
        numeric = body.columns_with(Kind.NUMBER)
        fields = {n: header for n, header in headers.items() if numeric[n]}
        return self._only(self._main_among(fields), "values", "columns.value")

    def _main_among(self, headers: dict[int, str]) -> list[int]:
        """The closing price, if these are fields; else all of them, unless they are tenors."""
        source, texts = self.table.body.source, list(headers.values())
        tenors = tenors_in_headers(headers)
        if len({tenor.length for tenor in tenors.values()}) > 1:
            raise source.error(
                f"{some_of([headers[n] for n in tenors], 15)} are tenors or horizons. Set "
                f"`tenor: {tenors[max(tenors)].label}` or another to keep one.",
                "tenor",
            )
        main = main_field(texts, (), source) if len(texts) > 1 and are_fields(texts) else None
        return list(headers) if main is None else [list(headers)[main]]

    def _only(self, candidates: list[int], what: str, key: str) -> int:
        if len(candidates) == 1:
            return candidates[0]
        headers = some_of([self._headers[n] for n in candidates] or self._headers, 12)
        fault = f"the {what} could be under any of" if candidates else f"there are no {what} under"
        raise self.table.body.source.error(f"{fault} {headers}. Name their header in `{key}`.", key)
