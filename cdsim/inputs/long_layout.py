"""Histories with one row for each name and date."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cdsim.arrays import Bools
from cdsim.errors import some_of
from cdsim.inputs.date_axis import DatedTable
from cdsim.inputs.dates import read_dates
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
            return bool((titled | self._textual).any())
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
        candidates = [int(n) for n in np.flatnonzero(self._textual) if n != rating]
        return self._only(candidates, "names", "columns.issuer")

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
