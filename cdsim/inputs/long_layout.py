"""Histories with one row for each name and date."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cdsim.arrays import Bools, Ints
from cdsim.errors import some_of
from cdsim.inputs.date_axis import DatedTable
from cdsim.inputs.dates import read_dates
from cdsim.inputs.grid import marked
from cdsim.inputs.headers import (
    DATE_HEADERS,
    NAME_HEADERS,
    RATING_HEADERS,
    header_key,
    is_units_row,
    likeliest,
    named,
    positions_of,
    refuse_overflow,
)
from cdsim.inputs.quotes import Quotes, Request
from cdsim.inputs.words import Kind

# What a vendor writes over the terms that tell one name's several series apart.
_TERMS = ("tenor", "term", "horizon", "tier", "seniority", "currency", "ccy", "field")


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
            return bool((titled | self._textual).any() or self._numbered)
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
        return Quotes(
            cells=cells,
            values=self.request.numbers(cells),
            dates=read_dates(
                body.take(columns=[self._date]), self.table.dated, self.request.date_order
            ),
            owners=np.argsort(np.argsort(first_rows))[owners].reshape(-1, 1),
            names=tuple(labels.take(np.sort(first_rows)).column(0)),
            heading=" ".join(self.table.labels.column(value)[self._header_row :]).strip(),
            ratings=None if rating is None else body.take(columns=[rating]),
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

    def _refuse_mixed_terms(self, issuer: int, value: int, first_of_name: Ints) -> None:
        """Refuse a name whose rows are of several contracts, even on different dates."""
        body = self.table.body
        for n, header in enumerate(self._others):
            if n in (issuer, value) or header_key(header) not in _TERMS:
                continue
            terms, firsts = body.codes[:, n], body.codes[first_of_name, n]
            if rows := marked((terms != firsts) & (terms > 0) & (firsts > 0))[:1]:
                first = int(first_of_name[rows[0]])
                raise body.error(
                    rows[0],
                    n,
                    f"is the {header!r} of {body.quoted(first, issuer)}, which has "
                    f"{body.quoted(first, n)} at {body.place(first, n)}. Keep the rows of one; or "
                    "remove that column, if they make one series.",
                )

    def _rating_column(self) -> int | None:
        source = self.table.body.source
        if self.request.rating_header:
            return named(self.request.rating_header, self._headers, source, "classes.column")
        return likeliest(self._others, RATING_HEADERS, source)

    def _issuer_column(self, rating: int | None) -> int:
        source = self.table.body.source
        if self.request.columns.issuer:
            return named(self.request.columns.issuer, self._others, source, "columns.issuer")
        usual = likeliest(self._others, NAME_HEADERS, source)
        if usual is not None:
            return usual
        textual = (n for n in marked(self._textual) if header_key(self._headers[n]) not in _TERMS)
        candidates = [n for n in textual if n != rating]
        numbered = [n for n in self._numbered if n != rating]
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
