"""A book: one row for each position, with its obligor, notional, recovery, credit and terms."""

import datetime
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np
import pyarrow.compute as pc

from cdsim._text import in_full
from cdsim.arrays import Bools, Floats, Ints
from cdsim.errors import InputError, doubt, some_of
from cdsim.inputs.cells.grid import Grid, Source, marked
from cdsim.inputs.cells.headers import (
    SEARCH_DEPTH,
    positions_of,
    stated_unit,
    stated_years,
    warn_of_lookalikes,
)
from cdsim.inputs.cells.numbers import read_numbers
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.formats.files import read_grid
from cdsim.inputs.layouts.curves_by_tenor import with_names_down
from cdsim.inputs.layouts.other_tables import advising_range, several_tables
from cdsim.inputs.limits import check_limit
from cdsim.inputs.options import FileOptions
from cdsim.inputs.readers.book_columns import BookColumns
from cdsim.inputs.readers.book_names import position_ids
from cdsim.inputs.readers.book_quotes import horizon_in_rows
from cdsim.inputs.readers.book_terms import Terms
from cdsim.market.holdings import Holdings
from cdsim.market.tape import Tape, one_year_pd
from cdsim.terms import (
    DEFAULT_RECOVERY,
    MAX_BOOK_NAMES,
    MAX_NOTIONAL,
    MAX_RATE,
    BookField,
    DateOrder,
    Unit,
)

_IF_PERCENT = "If percent was meant, write % in the cells or in the header."
_IF_NOT_BP = "Spreads are read in bp, unless the header says `(%)` or `(fraction)`."
_TOTAL = r".*\b(sub-?)?totals?:?|(sub-?)?totals?\b.*|sum|all|overall|portfolio"


def read_book(
    path: Path,
    *,
    columns: Mapping[BookField, str] | None = None,
    pd_horizon: float | None = None,
    short: str | None = None,
    today: datetime.date | None = None,
    date_order: DateOrder | None = None,
    labels: Sequence[str] = (),
    **options: Unpack[FileOptions],
) -> Tape:
    """The positions of a file, sorted by obligor. `columns` gives headers that are not the usual.

    PDs are over `pd_horizon` years, `short` marks a short, and dates count from `today`.
    `labels` are the headers that other parts of the spec read.
    """
    grid = read_grid(path, **options)
    with advising_range(grid):
        found = BookColumns.find(with_names_down(grid), columns or {}, short, labels)
        source = found.records.body.source
        check_limit(source, found.records.body.height, MAX_BOOK_NAMES, "positions")
        found, credit_fault = _Book(found).without_unreadable(grid, pd_horizon)
        _Book(found).refuse_totals()
        found = _sorted_by_name(found)
        terms = Terms(found, today, date_order)
        if date_order and not terms.has_dates:
            raise source.error("no maturity is a date, so this has no effect.", "date_order")
        tape = replace(_Book(found).tape(terms, pd_horizon, short), credit_fault=credit_fault)
    names = tape.obligor[-1] + 1
    source.log("used", f"{names:,} names, with a notional of {in_full(tape.notional.sum(), 15)}.")
    warn_of_lookalikes(tape.sectors, "sectors", source.doubt)
    warn_of_lookalikes(tape.groups, "groups", source.doubt)
    if names < len(tape.names):
        _warn_of_lookalike_names(found.records.cells(found.fields["issuer"]))
    _warn_of_implausible_units(tape, source)
    return tape


@dataclass(frozen=True, eq=False)
class FileLabels(Mapping[str, Sequence[str]]):
    """Any column as text, read when it is asked for: by its header, loosely, or by its field."""

    columns: BookColumns

    def __getitem__(self, label: str) -> Sequence[str]:
        if (column := self._column(label)) is None:
            raise KeyError(label)
        return _texts(self.columns.records.cells(column))

    def __contains__(self, label: object) -> bool:
        return self._column(str(label)) is not None

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys(filter(None, self.columns.records.headers)))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def _column(self, label: str) -> int | None:
        by_field = [n for field, n in self.columns.fields.items() if field == label]
        return next(iter(positions_of(label, self.columns.records.headers) + by_field), None)


def _texts(cells: Grid) -> list[str]:
    """One column, in which equal cells share one string."""
    used, texts = cells.distinct()
    table = np.empty(len(cells.words.kinds), dtype=object)
    table[used] = texts.to_numpy(zero_copy_only=False)
    return list(table[cells.codes[:, 0]].tolist())


def _sorted_by_name(columns: BookColumns) -> BookColumns:
    records = columns.records
    names = records.name_cells(columns.fields["issuer"])
    used, texts = names.distinct()
    rank = np.zeros(len(names.words.kinds), dtype=np.int64)
    rank[used[np.asarray(pc.sort_indices(texts))]] = np.arange(len(used))
    order = np.argsort(rank[names.codes[:, 0]], kind="stable")
    names = names.take(order)
    names.refuse(
        names.holds(Kind.MISSING).ravel() & (np.diff(names.codes[:, 0], prepend=-1) == 0)
        & ~names.matches("n[ad]").ravel(),
        "stands for the obligor of several rows, which would default together. Fill them in.",
    )  # fmt: skip
    return replace(columns, records=replace(records, body=records.body.take(order)))


def _warn_of_lookalike_names(names: Grid) -> None:
    """In a tape, a second spelling splits an obligor in two."""
    _, texts = names.distinct()
    keys = pc.replace_substring_regex(pc.utf8_lower(texts), r"[\s.,]", "").dictionary_encode()
    key = np.asarray(keys.indices)
    alike = texts.filter(np.bincount(key)[key] > 1)
    warn_of_lookalikes(alike.to_pylist(), "obligors", names.source.doubt)


def _place(source: Source, lines: Ints, row: int) -> str:
    return f"{'line' if source.delimiter else 'row'} {lines[row]} of {source}"


@dataclass(frozen=True, eq=False)
class _Book:
    columns: BookColumns

    def tape(self, terms: Terms, pd_horizon: float | None, short: str | None) -> Tape:
        records, issuers = self.columns.records, self._cells("issuer")
        names, maturity, horizon = _texts(issuers), terms.maturity(), self._pd_horizon(pd_horizon)
        obligor = np.cumsum(np.diff(issuers.codes[:, 0], prepend=-1) != 0) - 1
        return Tape(
            names=names,
            notional=terms.signed(self._notional(), short),
            recovery=self._recovery(),
            recovery_sd=np.nan_to_num(self._rate("recovery_sd", 0.5)),
            exponential_exposure=self._is_exponential(),
            initial_hazard=self._rate("initial_hazard", MAX_RATE),
            groups=self._labels("group"),
            sectors=self._labels("sector"),
            ratings=self._labels("rating"),
            hazard=self._rate("hazard", MAX_RATE),
            pd=one_year_pd(self._rate("pd", 1.0), horizon),
            spread=self._rate("spread_bp", MAX_RATE, "bp"),
            curve=self._labels("curve"),
            cds_spreads={
                years: self._rates_in(column, MAX_RATE, "bp")
                for years, column in sorted(self.columns.tenors.items())
            },
            obligor=obligor,
            ids=self._ids(names, obligor),
            maturity=maturity,
            amortises=terms.amortises(maturity),
            coupon=terms.coupon(),
            frequency=terms.frequency(),
            place=partial(_place, issuers.source, issuers.row_numbers),
            lines=issuers.row_numbers,
            pd_horizon=horizon,
            has_dates=terms.has_dates,
            labels=FileLabels(self.columns),
            unused=[records.headers[column] for column in self.columns.unused],
        )

    def _ids(self, names: list[str], obligor: Ints) -> list[str]:
        if "position_id" not in self.columns.fields:
            return position_ids(names, obligor, None, "")
        heading = self.columns.heading("position_id")
        return position_ids(names, obligor, self._cells("position_id"), heading)

    def without_unreadable(self, grid: Grid, pd_horizon: float | None) -> tuple[BookColumns, str]:
        """The columns, less inferred ones that a list of names can do without; and the PDs' fault.

        A loan tape has no use without its figures, so there a fault stays an error.
        """
        readers: dict[BookField, Callable[[], object]] = {
            "notional": self._notional,
            "recovery": partial(self._rate, "recovery", 1.0),
            "lgd": partial(self._rate, "lgd", 1.0),
            "pd": lambda: (self._rate("pd", 1.0), self._pd_horizon(pd_horizon)),
        }
        columns, faults = self.columns, {}
        for field, read in readers.items():
            if field not in columns.inferred:
                continue
            try:
                read()
            except InputError as error:
                if error.key or not columns.lists_names or several_tables(grid):
                    raise
                outcome = ", so each name has a notional of 1" * (field == "notional")
                doubt(f"{error} Until then {columns.heading(field)!r} is not used{outcome}.")
                faults[field] = str(error)
        fields = {field: n for field, n in columns.fields.items() if field not in faults}
        return replace(columns, fields=fields), faults.get("pd", "")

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
        return _texts(self._cells(field)) if field in self.columns.fields else [""] * self._size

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

    def _pd_horizon(self, given: float | None) -> float:
        header = self.columns.heading("pd") if "pd" in self.columns.fields else ""
        source, stated = self.columns.records.body.source, stated_years(header)
        if header and not stated:
            stated = horizon_in_rows(self.columns.records, self.columns.lists_names)
        if given is None and "life" in header.casefold():
            raise source.error(
                f"{header!r} is not over one year, and does not say over how many. Give the years "
                "in `pd_horizon`, or a `hazard` of -ln(1 - PD) / years."
            )
        if given and stated and not np.isclose(given, stated):
            raise source.error(
                f"{header!r} is over {stated:g}Y, not {given:g}Y. Remove `pd_horizon`, or name "
                "another column in `columns.pd`.",
                "pd_horizon",
            )
        if (years := given or stated or 1.0) != 1 and header:
            source.log("units", f"PDs are over {years:g} years, at a flat hazard.")
        return years

    def _notional(self) -> Floats:
        if "notional" not in self.columns.fields:
            return np.ones(self._size)
        cells = self._cells("notional")
        notional = read_numbers(cells, signs=()).ravel()
        cells.refuse(np.isnan(notional), "stands where a notional should. Fill it in, or write 0.")
        column = int(cells.column_numbers[0])
        if merged := [row for row, other in cells.merged if other == column]:
            cells.refuse(
                np.isin(cells.row_numbers, merged),
                "is a notional merged over several names, who may share it or each have it. "
                "Give each name its own.",
            )
        cells.refuse(np.abs(notional) > MAX_NOTIONAL, "is too large for a notional. Correct it.")
        if not notional.any():
            raise cells.source.error("every notional is zero. Check the export.")
        if notional.max() <= 0:
            cells.source.doubt(
                "every notional is negative, so every position is a short. If that is only how "
                "the ledger signs its loans, remove the signs."
            )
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
                f"no recovery is given for {some_of(list(dict.fromkeys(_texts(names))))}, so it is "
                f"{DEFAULT_RECOVERY} unless the name's curve or the panel assumes another."
            )
        return recovery

    def _is_exponential(self) -> Bools:
        if "exposure" not in self.columns.fields:
            return np.zeros(self._size, dtype=np.bool_)
        cells = self._cells("exposure")
        known = cells.matches("fixed|exponential") | cells.holds(Kind.EMPTY)
        cells.refuse(~known, "is not a kind of exposure. Write fixed or exponential.")
        return cells.matches("exponential").ravel()


def _warn_of_implausible_units(holdings: Holdings, source: Source) -> None:
    spreads = np.concatenate([holdings.spread, *holdings.cds_spreads.values()])
    for what, rates, low, high, unit in (
        ("spread", spreads, 5e-4, 0.5, _IF_NOT_BP),
        ("pd", holdings.pd[holdings.pd < 1], 0.0, 0.3, _IF_PERCENT),
        ("hazard", holdings.hazard, 0.0, 0.5, _IF_PERCENT),
    ):
        given = rates[rates > 0]
        if len(given) and not low <= (median := np.median(given)) <= high:
            source.doubt(f"its median {what}, {100 * median:.3g}%, is implausible. {unit}")
