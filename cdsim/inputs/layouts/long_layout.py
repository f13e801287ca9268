"""Histories with one row for each name and date."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cdsim.arrays import Bools, Ints
from cdsim.errors import some_of
from cdsim.inputs.cells.dates import read_dates
from cdsim.inputs.cells.grid import marked
from cdsim.inputs.cells.headers import (
    DATE_HEADERS,
    NAME_HEADERS,
    RATING_HEADERS,
    describes,
    header_key,
    is_units_row,
    likeliest,
    named,
    positions_of,
    refuse_overflow,
)
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.layouts.date_axis import DatedTable
from cdsim.inputs.layouts.quotes import Quotes, Request
from cdsim.inputs.layouts.tenor_labels import (
    Tenor,
    is_tenor_header,
    tenors_in_line,
    tenors_in_names,
)

# What a vendor writes over the terms that tell one name's several series apart.
_TERMS = ("tenor", "term", "horizon", "tier", "seniority", "currency", "ccy", "field")
_MOST_TENORS = 400


@dataclass(frozen=True, eq=False)
class LongLayout:
    """A table read as one quote a row."""

    table: DatedTable
    request: Request

    def fits(self) -> bool:
        """Whether a column holds the names."""
        if len(self.table.date_columns) > 1 or self.table.body.turned:
            return False
        if positions_of(self.request.columns.issuer or "", self._others):
            return True
        titled = np.isin([header_key(header) for header in self._others], NAME_HEADERS)
        if self.table.dates_repeat():
            return bool((titled | self._textual).any() or self._numbered or self._tenor_columns)
        # Where dates hardly repeat, a header such as ID may be a ticker over its prices.
        named_columns = self.table.body.take(columns=titled)
        return bool((named_columns.text_columns() | named_columns.whole_columns()).any())

    def quotes(self) -> Quotes:
        """The quotes, with the names in the order of their first rows."""
        body = self.table.body
        refuse_overflow(body, self._headers)
        beneath = self.table.labels.take(slice(self._header_row + 1, None))
        beneath.refuse(beneath.holds(Kind.NUMBER), "has no date beside it. Add one.")
        rating = self._rating_column()
        issuer = self._issuer_column(rating)
        value = self._value_column(issuer, rating)
        body.source.log(
            "layout",
            f"Long, with dates under {self._headers[self._date]!r}, names under "
            f"{self._headers[issuer]!r} and values under {self._headers[value]!r}.",
        )
        cells, labels = body.take(columns=[value]), body.take(columns=[issuer])
        labels.refuse(labels.holds(Kind.EMPTY), "stands where a name should. Fill it in.")
        _, first_rows, owners = np.unique(labels.codes, return_index=True, return_inverse=True)
        self._refuse_mixed_terms(issuer, value, first_rows[owners.ravel()])
        self._report_valueless(value)
        names = tuple(labels.take(np.sort(first_rows)).column(0))
        return Quotes(
            cells=cells,
            values=self.request.numbers(cells),
            dates=read_dates(
                body.take(columns=[self._date]), self.table.dated, self.request.date_order
            ),
            owners=np.argsort(np.argsort(first_rows))[owners].reshape(-1, 1),
            names=names,
            heading=" ".join(self.table.labels.column(value)[self._header_row :]).strip(),
            ratings=None if rating is None else body.take(columns=[rating]),
            tenors=self._tenors(names, np.sort(first_rows), (issuer, value)),
        )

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

    def _tenors(
        self, names: tuple[str, ...], rows: Ints, taken: tuple[int, int]
    ) -> dict[str, Tenor]:
        """The tenor of each name, whose first rows are `rows`: beside it, or in its own text."""
        tenors = tenors_in_names(names)
        for n, stated in self._tenor_columns.items():
            if n in taken:
                continue
            for name, cell in zip(names, self.table.body.take(rows, [n]).column(0), strict=True):
                if cell:
                    tenors.setdefault(name, replace(stated[cell], issuer=name))
        return tenors

    def _report_valueless(self, value: int) -> None:
        body = self.table.body
        headers = [self._headers[n] for n in marked(body.valueless_columns())]
        if empty := [header for header in headers if header and not describes(header)]:
            chosen = self._headers[value]
            sure = self.request.columns.value or header_key(chosen) in self.request.value_headers
            tell = body.source.warn if sure else body.source.doubt
            tell(f"there is no value under {some_of(empty)}. The values read are under {chosen!r}.")

    def _refuse_tenors_as_names(self, columns: list[int]) -> None:
        for n in columns:
            if len(tenors := self._tenor_columns.get(n, {})) > 1:
                raise self.table.body.source.error(
                    f"{some_of(list(tenors))}, under {self._headers[n]!r}, are tenors or horizons, "
                    "not issuers. Keep the rows of one, with each issuer's name in a column "
                    "headed `issuer`."
                )

    def _refuse_mixed_terms(self, issuer: int, value: int, first_of_name: Ints) -> None:
        """Refuse a name whose rows are of several contracts, even on different dates."""
        body = self.table.body
        for n, header in enumerate(self._others):
            # A bond's years to maturity fall from row to row, but a label such as 5Y stays.
            labelled = n in self._tenor_columns and self._textual[n]
            if n in (issuer, value) or not (labelled or header_key(header) in _TERMS):
                continue
            terms, firsts = body.codes[:, n], body.codes[first_of_name, n]
            if rows := marked((terms != firsts) & (terms > 0) & (firsts > 0))[:1]:
                first = int(first_of_name[rows[0]])
                raise body.error(
                    rows[0],
                    n,
                    f"is the {header!r} of {body.quoted(first, issuer)}, which has "
                    f"{body.quoted(first, n)} at {body.place(first, n)}. Keep the rows of one "
                    "tenor or contract; or remove that column, if they make one series.",
                )

    def _rating_column(self) -> int | None:
        source = self.table.body.source
        if self.request.rating_header:
            return named(self.request.rating_header, self._headers, source, "classes.column")
        return likeliest(self._others, RATING_HEADERS, source)

    def _issuer_column(self, rating: int | None) -> int:
        source = self.table.body.source
        if self.request.columns.issuer:
            chosen = named(self.request.columns.issuer, self._others, source, "columns.issuer")
            self._refuse_tenors_as_names([chosen])
            return chosen
        usual = likeliest(self._others, NAME_HEADERS, source)
        if usual is not None:
            return usual
        textual = (n for n in marked(self._textual) if header_key(self._headers[n]) not in _TERMS)
        taken = {rating, *(n for n, tenors in self._tenor_columns.items() if len(tenors) > 1)}
        candidates = [n for n in textual if n not in taken]
        numbered = [n for n in self._numbered if n not in taken]
        if not candidates + numbered:
            self._refuse_tenors_as_names(list(self._tenor_columns))
        return self._only(candidates or numbered, "names", "columns.issuer")

    def _value_column(self, issuer: int, rating: int | None) -> int:
        body = self.table.body
        if self.request.columns.value:
            return named(self.request.columns.value, self._others, body.source, "columns.value")
        usual = likeliest(self._others, self.request.value_headers, body.source)
        if usual is not None and usual not in (issuer, rating):
            return usual
        numeric = body.columns_with(Kind.NUMBER) & ~self._textual
        candidates = [
            n
            for n, header in enumerate(self._others)
            if header and numeric[n] and n not in (issuer, rating)
            if header_key(header) not in NAME_HEADERS + DATE_HEADERS
        ]
        return self._only(candidates, "values", "columns.value")

    def _only(self, candidates: list[int], what: str, key: str) -> int:
        if len(candidates) == 1:
            return candidates[0]
        headers = some_of([self._headers[n] for n in candidates] or self._headers, 12)
        fault = f"the {what} could be under any of" if candidates else f"there are no {what} under"
        raise self.table.body.source.error(f"{fault} {headers}. Name their header in `{key}`.", key)
