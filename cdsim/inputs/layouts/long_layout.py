"""Histories with one row for each name and date."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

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
from cdsim.inputs.layouts.fields import are_fields, main_field
from cdsim.inputs.layouts.quotes import Quotes, Request
from cdsim.inputs.layouts.tenor_labels import (
    Tenor,
    at_tenor,
    is_tenor_header,
    tenors_in_headers,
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

    def _tenors(
        self, names: tuple[str, ...], rows: Ints, taken: tuple[int, int]
    ) -> dict[str, Tenor]:
        """The tenor of each name, whose first rows are `rows`: beside it, or in its own text."""
        if self.request.tenor and (stated := tenors_in_headers({0: self._headers[taken[1]]})):
            return {name: replace(stated[0], issuer=name) for name in names}
        tenors = tenors_in_names(names)
        for n, labels in self._tenor_columns.items():
            if n in taken:
                continue
            for name, cell in zip(names, self.table.body.take(rows, [n]).column(0), strict=True):
                if cell:
                    tenors.setdefault(name, replace(labels[cell], issuer=name))
        return tenors

    def _report_valueless(self, value: int) -> None:
        body = self.table.body
        headers = [self._headers[n] for n in marked(body.valueless_columns())]
        if self.request.tenor and tenors_in_headers({value: self._headers[value]}):
            return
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
                    f"not issuers. {self._keep_one(int(self.table.body.codes[:, n].argmax()), n)}.",
                    "tenor",
                )

    @cached_property
    def _term_columns(self) -> list[int]:
        # A bond's years to maturity fall from row to row, but a label such as 5Y stays.
        return [
            n
            for n, header in enumerate(self._others)
            if header_key(header) in _TERMS or (n in self._tenor_columns and self._textual[n])
        ]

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
        textual = (n for n in marked(self._textual) if header_key(self._headers[n]) not in _TERMS)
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
        if request.tenor and (tenors := tenors_in_headers(headers)):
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
