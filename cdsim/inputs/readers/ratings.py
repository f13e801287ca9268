"""Each name's first rating, from a panel's own column or from a file of ratings."""

import datetime
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self, Unpack

import numpy as np

from cdsim.arrays import Dates, Ints
from cdsim.errors import some_of
from cdsim.inputs.cells.dates import read_dates
from cdsim.inputs.cells.grid import Grid, Source
from cdsim.inputs.cells.headers import DATE_HEADERS, NAME_HEADERS, RATING_HEADERS, header_key
from cdsim.inputs.cells.words import Words
from cdsim.inputs.formats.files import read_grid
from cdsim.inputs.layouts.quotes import Quotes
from cdsim.inputs.layouts.records import Records
from cdsim.inputs.options import FileOptions
from cdsim.market.history.panel_history import RatedClass
from cdsim.market.ratings import class_number, rating_class, says_unrated
from cdsim.terms import DateOrder

_UNDATED = np.datetime64(0, "D")


@dataclass(frozen=True, eq=False)
class Ratings:
    """A column of ratings, with the date of each and its owner, an index into `names`.

    `by_agency` says that undated ratings of one name may differ, as several agencies gave them.
    """

    cells: Grid
    dates: Dates
    owners: Ints
    names: Sequence[str]
    by_agency: bool = False

    @classmethod
    def beside(cls, quotes: Quotes) -> Self | None:
        """The ratings that a panel's own file has, if any."""
        if quotes.ratings is None:
            return None
        owners = quotes.owners.ravel()
        if quotes.ratings.codes.shape == quotes.values.shape == (len(owners), 1):
            return cls(quotes.ratings, quotes.dates.ravel(), owners, quotes.names)
        return cls(
            quotes.ratings.transposed(), np.full(len(owners), _UNDATED), owners, quotes.names
        )

    @classmethod
    def among(cls, parts: Sequence[Quotes], source: Source) -> Self | None:
        """The ratings beside several tables. An undated one is of its table's first date."""
        found = [(part, ratings) for part in parts if (ratings := cls.beside(part))]
        if len(parts) == 1 or not found:
            return found[0][1] if found else None
        words, codes = Words.encode(
            [each.cells.words.texts.take(each.cells.codes[:, 0]) for _, each in found]
        )
        rows, column = np.arange(len(codes)) + 1, codes.reshape(-1, 1)
        cells = Grid(source, words, column, np.zeros(column.shape, dtype=np.bool_), rows, rows[:1])
        names = sorted({name for part, _ in found for name in part.names})
        number = {name: n for n, name in enumerate(names)}
        owners = [np.array([number[name] for name in r.names])[r.owners] for _, r in found]
        dates = [np.where(r.dates == _UNDATED, np.nanmin(part.dates), r.dates) for part, r in found]
        return cls(cells, np.concatenate(dates), np.concatenate(owners), names)

    def only(self, names: Collection[str]) -> Self:
        """The ratings of these names."""
        rows = np.array([name in names for name in self.names])[self.owners]
        return replace(
            self, cells=self.cells.take(rows), dates=self.dates[rows], owners=self.owners[rows]
        )

    def classes(self, start: datetime.date | None = None) -> dict[str, int]:
        """The class of each name's first rating or, given a `start`, of the one in force then."""
        return {name: rated.label for name, rated in self.dated_classes(start).items()}

    def dated_classes(self, start: datetime.date | None = None) -> dict[str, RatedClass]:
        """As `classes`, with the date of each. Of the ratings of one day, the lowest counts."""
        labels = self._labels()
        days = self.dates.astype(np.int64)
        if start is not None:
            days = days - np.datetime64(start, "D").astype(np.int64)
            days = np.where(days > 0, days - days.min(), -days)
        rows = np.flatnonzero(labels)
        rows = rows[np.lexsort((-labels[rows], days[rows], self.owners[rows]))]
        owners, starts, groups = np.unique(
            self.owners[rows], return_index=True, return_inverse=True
        )
        firsts = rows[starts][groups]
        clashes = (days[rows] == days[firsts]) & (labels[rows] != labels[firsts])
        undated = clashes & (self.dates[rows] == _UNDATED) & (not self.by_agency)
        if undated.any():
            self._refuse_clash(*sorted((firsts[undated.argmax()], rows[undated.argmax()])))
        if split := [self.names[owner] for owner in np.unique(self.owners[rows[clashes]])]:
            self.cells.source.warn(
                f"ratings of one day differ in class for {some_of(split)}, and the lower counts. "
                "`where` can keep one agency's."
            )
        return {
            self.names[owner]: RatedClass(
                int(labels[row]),
                None if self.dates[row] == _UNDATED else self.dates[row],
                numbered=class_number(self.cells.text(row, 0)) is not None,
            )
            for owner, row in zip(owners, rows[starts], strict=True)
        }

    def _labels(self) -> Ints:
        """The class in each cell, or 0."""
        used, distinct = self.cells.distinct()
        texts = distinct.to_pylist()
        labels = np.array([rating_class(text) or 0 for text in texts], dtype=np.int64)
        unknown = [t for t, k in zip(texts, labels, strict=True) if not k and not says_unrated(t)]
        if unknown:
            self.cells.source.doubt(
                f"these are not known ratings, and count as none: {some_of(unknown)}. Write "
                "ratings such as BBB+ or Baa1, or classes counted from 1."
            )
        if labels.max(initial=0) == 7:
            self.cells.source.warn(
                "7 is read as a seventh class. If it means unrated, as in Das and Geng, write NR."
            )
        return labels[np.searchsorted(used, self.cells.codes[:, 0])]

    def _refuse_clash(self, first: int, second: int) -> None:
        cells = self.cells
        raise cells.source.error(
            f"{self.names[self.owners[first]]!r} is rated {cells.quoted(first, 0)} at "
            f"{cells.place(first, 0)} and {cells.quoted(second, 0)} at {cells.place(second, 0)}, "
            "and no date says which came first. Remove one, or keep the rows of one with `where`."
        )


def read_ratings(
    path: Path,
    *,
    column: str | None = None,
    issuer_column: str | None = None,
    date_order: DateOrder | None = None,
    **options: Unpack[FileOptions],
) -> Ratings:
    """A file of names and ratings, with or without the date of each."""
    chosen = [header_key(header) for header in (column, issuer_column) if header]
    known = {*NAME_HEADERS, *RATING_HEADERS, *DATE_HEADERS, *chosen}
    records = Records.find(read_grid(path, **options), lambda cell: header_key(cell) in known)
    rating = _rating_column(records, column)
    issuer = records.name_column(issuer_column, "issuer_column", [rating])
    if rating_class(records.headers[rating]):
        raise records.body.source.error("it has no header. Add the line `issuer,rating`.")
    records.body.source.log(
        "layout",
        f"Ratings under {records.headers[rating]!r}, names under {records.headers[issuer]!r}.",
    )
    names, owners = np.unique(
        np.array(records.name_cells(issuer).column(0), dtype=object), return_inverse=True
    )
    by_agency = any("agency" in header_key(header) for header in records.headers)
    dates = _dates(records, date_order)
    return Ratings(records.cells(rating), dates, owners, names.tolist(), by_agency)


def _rating_column(records: Records, wanted: str | None) -> int:
    """By its header; else the one column that holds mostly letter ratings."""
    usual = [n for n, header in enumerate(records.headers) if header_key(header) in RATING_HEADERS]
    if wanted or "rating" in map(header_key, records.headers):
        usual = [records.position(wanted, ["rating"], "column") or 0]
    sample = records.body.take(slice(200))
    candidates = usual or [
        n
        for n, header in enumerate(records.headers)
        if header_key(header) not in NAME_HEADERS and _mostly_ratings(sample.column(n))
    ]
    if len(candidates) != 1:
        headers = some_of([records.headers[n] for n in candidates] or records.headers, 12)
        raise records.body.source.error(
            f"it is not clear which of {headers} holds the ratings. Name it in `column`.", "column"
        )
    return candidates[0]


def _mostly_ratings(texts: list[str]) -> bool:
    rated = [text for text in texts if not says_unrated(text)]
    return 2 * sum(not text[0].isdigit() and bool(rating_class(text)) for text in rated) > len(
        rated
    )


def _dates(records: Records, date_order: DateOrder | None) -> Dates:
    column = records.position(None, DATE_HEADERS, "")
    if column is None:
        if date_order:
            raise records.body.source.error("it has no dates to put in order.", "date_order")
        return np.full(records.body.height, _UNDATED)
    cells = records.cells(column)
    return read_dates(cells, np.ones_like(cells.stored), date_order).ravel()
