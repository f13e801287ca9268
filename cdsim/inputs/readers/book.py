"""A book: one row for each name, with its notional, recovery and credit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Unpack

import numpy as np
import pyarrow.compute as pc

from cdsim.arrays import Floats
from cdsim.errors import some_of
from cdsim.inputs.cells.grid import Grid, Source, marked
from cdsim.inputs.cells.headers import SEARCH_DEPTH, stated_unit, stated_years, warn_of_lookalikes
from cdsim.inputs.cells.numbers import read_numbers
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.formats.files import read_grid
from cdsim.inputs.limits import check_limit
from cdsim.inputs.options import FileOptions
from cdsim.inputs.readers.book_columns import BookColumns
from cdsim.market.holdings import Holdings
from cdsim.terms import DEFAULT_RECOVERY, MAX_BOOK_NAMES, MAX_NOTIONAL, MAX_RATE, BookField, Unit

_IF_PERCENT = "If percent was meant, write % in the cells or in the header."
_IF_NOT_BP = "Spreads are read in bp, unless the header says `(%)` or `(fraction)`."
_TOTAL = r".*\b(sub-?)?totals?:?|(sub-?)?totals?\b.*|sum|all|overall|portfolio"


def read_book(
    path: Path, *, columns: Mapping[BookField, str] | None = None, **options: Unpack[FileOptions]
) -> Holdings:
    """The holdings of a file, sorted by name. `columns` gives headers that are not the usual."""
    found = BookColumns.find(read_grid(path, **options), columns or {})
    source = found.records.body.source
    check_limit(source, found.records.body.height, MAX_BOOK_NAMES, "names")
    _Book(found).refuse_totals()
    holdings = _Book(_sorted_by_name(found)).holdings()
    source.log(
        "used",
        f"{len(holdings.names):,} names, with a notional of {holdings.notional.sum():,.10g}.",
    )
    warn_of_lookalikes(holdings.sectors, "sectors", source.doubt)
    warn_of_lookalikes(holdings.groups, "groups", source.doubt)
    _warn_of_implausible_units(holdings, source)
    return holdings


def _sorted_by_name(columns: BookColumns) -> BookColumns:
    records, issuer = columns.records, columns.fields["issuer"]
    names = records.name_cells(issuer)
    order = np.asarray(pc.sort_indices(names.words.texts.take(names.codes[:, 0])), dtype=np.int64)
    body = records.body.take(order)
    if len(repeats := np.flatnonzero(np.diff(body.codes[:, issuer]) == 0)):
        row = int(repeats[0])
        raise body.error(
            row + 1,
            issuer,
            f"is also at {body.place(row, issuer)}. A name defaults once, so join its rows in one.",
        )
    return replace(columns, records=replace(records, body=body))


@dataclass(frozen=True, eq=False)
class _Book:
    columns: BookColumns

    def holdings(self) -> Holdings:
        return Holdings(
            names=self._cells("issuer").column(0),
            notional=self._notional(),
            recovery=self._recovery(),
            recovery_sd=np.nan_to_num(self._rate("recovery_sd", 0.5)),
            exponential_exposure=np.array(self._exposure()) == "exponential",
            initial_hazard=self._rate("initial_hazard", MAX_RATE),
            groups=self._labels("group"),
            sectors=self._labels("sector"),
            ratings=self._labels("rating"),
            hazard=self._rate("hazard", MAX_RATE),
            pd=self._pd(),
            spread=self._rate("spread_bp", MAX_RATE, "bp"),
            curve=self._labels("curve"),
            cds_spreads={
                years: self._rates_in(column, MAX_RATE, "bp")
                for years, column in sorted(self.columns.tenors.items())
            },
        )

    def refuse_totals(self) -> None:
        """Refuse a row that is named as a total and adds up the rows next to it, in file order."""
        names = self._cells("issuer")
        suspects = (
            marked(names.matches(_TOTAL).ravel()) if "notional" in self.columns.fields else []
        )
        notional = self._notional() if suspects else np.empty(0)
        for row in suspects[:SEARCH_DEPTH]:
            sums = [np.cumsum(side)[1:] for side in (notional[:row][::-1], notional[row + 1 :])]
            if np.isclose(np.concatenate(sums), notional[row], rtol=1e-6, atol=0).any():
                raise names.error(
                    row,
                    0,
                    "has the sum of the notionals next to it. Remove the totals; or if it is a "
                    "name, move its row.",
                )

    @property
    def _size(self) -> int:
        return self.columns.records.body.height

    def _cells(self, field: BookField) -> Grid:
        return self.columns.records.cells(self.columns.fields[field])

    def _labels(self, field: BookField) -> list[str]:
        return self._cells(field).column(0) if field in self.columns.fields else [""] * self._size

    def _rate(self, field: BookField, most: float, unit: Unit = "fraction") -> Floats:
        if field not in self.columns.fields:
            return np.full(self._size, np.nan)
        return self._rates_in(self.columns.fields[field], most, unit)

    def _rates_in(self, column: int, most: float, unit: Unit) -> Floats:
        records = self.columns.records
        unit = stated_unit(f"{records.headers[column]} {records.units[column]}") or unit
        cells = records.cells(column)
        rates = read_numbers(cells, unit).ravel()
        cells.refuse(rates < 0, f"is negative, under {records.headers[column]!r}. Correct it.")
        remedy = _IF_PERCENT if unit == "fraction" else "Correct it."
        cells.refuse(
            rates > most, f"is above {most:.0%}, under {records.headers[column]!r}. {remedy}"
        )
        return rates

    def _pd(self) -> Floats:
        records = self.columns.records
        header = records.headers[self.columns.fields["pd"]] if "pd" in self.columns.fields else ""
        if stated_years(header) not in (None, 1) or "life" in header.casefold():
            raise records.body.source.error(
                f"{header!r} is not over one year, as a book's PDs must be. Give one-year PDs, or "
                "a `hazard` of -ln(1 - PD) / years."
            )
        return self._rate("pd", 1.0)

    def _notional(self) -> Floats:
        if "notional" not in self.columns.fields:
            return np.ones(self._size)
        cells = self._cells("notional")
        notional = read_numbers(cells, signs=()).ravel()
        cells.refuse(np.isnan(notional), "stands where a notional should. Fill it in.")
        column = int(cells.column_numbers[0])
        if merged := [row for row, other in cells.merged if other == column]:
            cells.refuse(
                np.isin(cells.row_numbers, merged),
                "is a notional merged over several names, who may share it or each have it. "
                "Give each name its own.",
            )
        cells.refuse(notional < 0, "is a negative notional, and a book holds no short positions.")
        cells.refuse(notional > MAX_NOTIONAL, "is too large for a notional. Correct it.")
        if not notional.any():
            raise cells.source.error("every notional is zero. Check the export.")
        if len(signs := [sign for sign in "$€£¥" if cells.matches(f".*[{sign}].*").any()]) > 1:
            raise cells.source.error(f"its notionals are in {some_of(signs)}. Use one currency.")
        return notional

    def _recovery(self) -> Floats:
        recovery, complement = self._rate("recovery", 1.0), 1.0 - self._rate("lgd", 1.0)
        if (clashes := np.abs(recovery - complement) > 1e-6).any():
            self._cells("lgd").refuse(clashes, "is not 1 less the recovery beside it. Keep one.")
        recovery = np.where(np.isnan(recovery), complement, recovery)
        blank = np.isnan(recovery)
        if blank.any() and {"recovery", "lgd"} & self.columns.fields.keys():
            names = self._cells("issuer").take(blank)
            names.source.warn(
                f"no recovery is given for {some_of(names.column(0))}, so it is {DEFAULT_RECOVERY} "
                "unless the name's curve or the panel assumes another."
            )
        return recovery

    def _exposure(self) -> list[str]:
        if "exposure" in self.columns.fields:
            cells = self._cells("exposure")
            known = cells.matches("fixed|exponential") | cells.holds(Kind.EMPTY)
            cells.refuse(~known, "is not a kind of exposure. Write fixed or exponential.")
        return [label.lower() for label in self._labels("exposure")]


def _warn_of_implausible_units(holdings: Holdings, source: Source) -> None:
    spreads = np.concatenate([holdings.spread, *holdings.cds_spreads.values()])
    for what, rates, low, high, unit in (
        ("spread", spreads, 5e-4, 0.5, _IF_NOT_BP),
        ("pd", holdings.pd, 0.0, 0.3, _IF_PERCENT),
        ("hazard", holdings.hazard, 0.0, 0.5, _IF_PERCENT),
    ):
        given = rates[rates > 0]
        if len(given) and not low <= (median := np.median(given)) <= high:
            source.doubt(f"its median {what}, {100 * median:.3g}%, is implausible. {unit}")
