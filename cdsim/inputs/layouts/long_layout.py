"""Histories with one row for each name and date."""

from dataclasses import replace
from functools import partial

import numpy as np

from cdsim.arrays import Bools, Ints
from cdsim.errors import some_of
from cdsim.inputs.cells.dates import read_dates
from cdsim.inputs.cells.grid import marked
from cdsim.inputs.cells.headers import (
    NAME_HEADERS,
    describes,
    header_key,
    likeliest,
    positions_of,
    refuse_overflow,
)
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.layouts.date_axis import DatedTable
from cdsim.inputs.layouts.long_columns import LongColumns
from cdsim.inputs.layouts.quotes import Quotes
from cdsim.inputs.layouts.tenor_labels import (
    Tenor,
    at_tenor,
    tenors_in_headers,
    tenors_in_names,
)


class LongLayout(LongColumns):
    """A table read as one quote a row."""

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

    def rows_at_tenor(self) -> tuple[DatedTable, Tenor | None]:
        """The rows of the requested tenor, and that tenor, if a column holds tenors."""
        table, wanted = self.table, self.request.tenor
        if not wanted or len(table.date_columns) > 1 or table.body.turned:
            return table, None
        # A bond's years to maturity are not the tenor, if a column of labels is there.
        for n in sorted(self._tenor_columns, key=lambda n: not self._textual[n])[:1]:
            body, stated = table.body, self._tenor_columns[n]
            labels = at_tenor(wanted, stated, body.source)
            rows = np.isin(body.column(n), labels)
            self._note_lost_names(rows)
            body = replace(body.take(rows), settled=body.settled | {int(body.column_numbers[n])})
            return replace(table, body=body, dated=table.dated[rows]), stated[labels[0]]
        return table, None

    def _note_lost_names(self, rows: Bools) -> None:
        body = self.table.body
        if (issuer := likeliest(self._others, NAME_HEADERS, body.source)) is not None:
            lost = ~np.isin(body.codes[:, issuer], body.codes[rows, issuer])
            if names := body.take(lost, [issuer]).distinct()[1].to_pylist():
                body.source.warn(
                    f"there is no series at {self.request.tenor} for {some_of(names)}."
                )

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
        terms = [n for n in self._term_columns if n not in (issuer, value)]
        self._refuse_mixed_terms(issuer, terms, first_rows[owners.ravel()])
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
            terms={
                (name, self._headers[n]): text
                for n in terms
                if n not in self._tenor_columns
                for name, text in zip(names, body.take(np.sort(first_rows)).column(n), strict=True)
                if text
            },
            tell_apart=partial(self._tell_apart, (issuer, value, self._date)),
        )

    def _tell_apart(self, taken: tuple[int, ...], first: int, second: int) -> str | None:
        """Advice on two rows of one name and date, from a label in which they differ."""
        body = self.table.body
        differs = (body.codes[first] != body.codes[second]) & (self._textual | body.whole_columns())
        columns = [n for n in marked(differs) if n not in taken and self._headers[n]]
        for n in sorted(columns, key=lambda n: not self._textual[n])[:1]:
            header = self._headers[n]
            apart = f"set `columns: {{issuer: {header!r}}}` if it tells issuers apart"
            if header_key(header) in NAME_HEADERS:
                return f"They differ under {header!r}. Remove one, or {apart}."
            return f"They differ under {header!r}. {self._keep_one(first, n)}, or {apart}."
        return None

    def _tenors(
        self, names: tuple[str, ...], rows: Ints, taken: tuple[int, int]
    ) -> dict[str, Tenor]:
        """The tenor of each name, whose first rows are `rows`: beside it, or in its own text."""
        if self.request.tenor and (stated := self._tenor_over(taken[1])):
            return {name: replace(stated[0], issuer=name) for name in names}
        tenors = tenors_in_names(names)
        for n, labels in self._tenor_columns.items():
            if n in taken:
                continue
            for name, cell in zip(names, self.table.body.take(rows, [n]).column(0), strict=True):
                if cell:
                    tenors.setdefault(name, replace(labels[cell], issuer=name))
        return tenors

    def _tenor_over(self, column: int) -> dict[int, Tenor]:
        return tenors_in_headers({0: self._headers[column]}, self.request.tenor)

    def _report_valueless(self, value: int) -> None:
        body = self.table.body
        headers = [self._headers[n] for n in marked(body.valueless_columns())]
        if self.request.tenor and self._tenor_over(value):
            return
        if empty := [header for header in headers if header and not describes(header)]:
            chosen = self._headers[value]
            sure = self.request.columns.value or header_key(chosen) in self.request.value_headers
            tell = body.source.warn if sure else body.source.doubt
            tell(f"there is no value under {some_of(empty)}. The values read are under {chosen!r}.")

    def _refuse_mixed_terms(self, issuer: int, columns: list[int], first_of_name: Ints) -> None:
        """Refuse a name whose rows are of several contracts, even on different dates."""
        body = self.table.body
        for n in columns:
            terms, firsts = body.codes[:, n], body.codes[first_of_name, n]
            if rows := marked((terms != firsts) & (terms > 0) & (firsts > 0))[:1]:
                first = int(first_of_name[rows[0]])
                raise body.error(
                    rows[0],
                    n,
                    f"is the {self._headers[n]!r} of {body.quoted(first, issuer)}, which has "
                    f"{body.quoted(first, n)} at {body.place(first, n)}. "
                    f"{self._keep_one(first, n)}; or remove that column, if they make one series.",
                )
