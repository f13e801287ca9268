"""The terms of a book's positions: maturity, amortisation, side and coupon.

A book needs none of them. So a cell that cannot be read is a doubt, and is taken as blank, unless
`columns` names its column.
"""

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Bools, Floats
from cdsim.errors import InputError, doubt, some_of
from cdsim.inputs.cells.dates import read_dates
from cdsim.inputs.cells.grid import Grid, first_cell
from cdsim.inputs.cells.headers import header_key, stated_unit
from cdsim.inputs.cells.numbers import read_numbers
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.readers.book_columns import BUY_OR_SELL, LONG, SHORT, BookColumns
from cdsim.market.curves.discount_factors import DAYS_IN_YEAR
from cdsim.terms import DEFAULT_COUPONS_A_YEAR, BookField, DateOrder, Unit

_IN_A_YEAR = {"y": 1.0, "q": 4.0, "m": 12.0, "w": DAYS_IN_YEAR / 7, "d": DAYS_IN_YEAR}
_SPAN = r"years?|yrs?|quarters?|months?|mths?|mos?|weeks?|days?|[ymwd]"
_TERM = re.compile(rf"([0-9]+(?:\.[0-9]+)?)[ -]?({_SPAN})", re.IGNORECASE)
_STATED_SPAN = re.compile(rf"(years|months|days)|(?<![a-z])({_SPAN})(?![a-z])")
_PACKED_DATE = r"(19|2[0-9]|99)[0-9]{2}(0[1-9]|1[0-2])[0-3][0-9]"
_NO_END = r"(2999|9999).*|.*[-/. ](2999|9999)\b.*"
_MOST_YEARS = 100
_MOST_USUAL_YEARS = 30
_LINEAR = r"(linear|straight[- ]?line)( amorti[sz].*)?|amorti[sz]ing|(equal|constant) principal"
_BULLET = r"bullet|interest[- ]only|io|at maturity|non[- ]?amorti[sz]ing|revolving|revolver"
_FREQUENCIES = {
    r"annual(ly)?|yearly|a|1y|12m": 1,
    r"semi[- ]?annual(ly)?|half[- ]?yearly|s|s/?a|6m": 2,
    r"quarterly|q|3m": 4,
    r"monthly|m|1m": 12,
}
_AT_RISK = "Such positions stay at risk to the horizon."


@dataclass(frozen=True, eq=False)
class Terms:
    """Reads each term for every row. Dates count from `today`."""

    columns: BookColumns
    today: datetime.date | None = None
    date_order: DateOrder | None = None

    @property
    def has_dates(self) -> bool:
        """Whether any maturity is a date."""
        return "maturity" in self.columns.fields and bool(self._dated.any())

    def maturity(self) -> Floats:
        """Years from today: infinite where there is none, and 0 where it has passed."""
        years = np.full(self._size, np.nan)
        if "maturity" in self.columns.fields:
            cells, dated = self._cells("maturity"), self._dated
            worded = cells.matches(_TERM.pattern).ravel() & ~dated
            numeric = cells.holds(Kind.NUMBER).ravel() & ~dated
            endless = cells.matches(_NO_END).ravel() & (dated | ~numeric)
            fault = "is not a maturity. Write years, a date or a term such as `36 months`."
            self._pass_over("maturity", ~(dated | worded | numeric | endless), fault, _AT_RISK)
            for rows, read in ((dated & ~endless, self._from_dates), (worded, _from_words),
                               (numeric, self._from_numbers)):  # fmt: skip
                years[rows] = self._read("maturity", rows, read, _AT_RISK)
            self._report_maturities(years, dated)
        return np.where(np.isnan(years), np.inf, np.maximum(years, 0.0))

    def amortises(self, maturity: Floats) -> Bools:
        """Which positions are repaid in a straight line."""
        if "amortisation" not in self.columns.fields:
            return np.zeros(self._size, dtype=np.bool_)
        cells, outcome = self._cells("amortisation"), "Such positions are taken as bullets."
        linear = cells.matches(_LINEAR).ravel()
        unknown = ~linear & ~cells.matches(_BULLET).ravel()
        self._pass_over("amortisation", unknown, "is not bullet or linear. Write one.", outcome)
        endless = linear & np.isinf(maturity)
        self._pass_over("amortisation", endless, "needs a maturity. Give one.", outcome)
        return linear & ~endless

    def signed(self, notional: Floats, short: str | None) -> Floats:
        """The notionals, negative for shorts. `short` is the user's word for one."""
        if "side" not in self.columns.fields:
            return notional
        cells = self._cells("side")
        is_short, is_long = cells.matches(f"{SHORT}|s").ravel(), cells.matches(f"{LONG}|l").ravel()
        traded = cells.matches(BUY_OR_SELL).ravel()
        if short is not None:
            is_short = cells.matches(re.escape(short)).ravel()
            is_long = ~is_short & ~cells.holds(Kind.EMPTY, Kind.MISSING).ravel()
            self._check_word(short, is_short, is_long)
        elif cells.matches("b|buy").any() or (traded & ~is_short).any():
            is_short &= ~traded
            self._doubt_trades(traded, notional)
        else:
            # With nothing to set it against, S is as likely to mean sold, or something else.
            blank = cells.holds(Kind.EMPTY, Kind.MISSING).ravel()
            if not (is_long.any() or (blank.any() and (is_short | blank).all())):
                is_short = cells.matches(SHORT).ravel()
            traded = is_short
        if short is None:
            fault = "is not Long or Short. Write one, or give the word for a short in `short`."
            self._pass_over("side", ~(is_short | is_long | traded), fault, "It counts as long.")
        cells.refuse(
            is_long & (notional < 0), "marks a long, but its notional is negative. Correct one."
        )
        return np.where(is_short, -np.abs(notional), notional)

    def coupon(self) -> Floats:
        """A fraction of the notional a year, or NaN."""
        coupon = np.full(self._size, np.nan)
        if "coupon_bp" in self.columns.fields:
            numeric = self._cells("coupon_bp").holds(Kind.NUMBER).ravel()
            outcome = "Such positions are taken to have no coupon."
            self._pass_over("coupon_bp", ~numeric, "is not a coupon. Write a number.", outcome)
            coupon[numeric] = self._read("coupon_bp", numeric, self._rates, outcome)
        return coupon

    def frequency(self) -> Floats:
        """Coupons a year."""
        counts = np.full(self._size, np.nan)
        if "frequency" in self.columns.fields:
            cells, outcome = self._cells("frequency"), "Such coupons are taken as annual."
            whole = cells.matches(r"[1-9][0-9]?(\.0+)?").ravel()
            counts[whole] = self._read("frequency", whole, _from_digits, outcome)
            for words, count in _FREQUENCIES.items():
                counts[cells.matches(words).ravel()] = count
            unknown = np.isnan(counts) & ~cells.matches(r"0(\.0+)?").ravel()
            fault = "is not a frequency. Write the number of coupons a year."
            self._pass_over("frequency", unknown, fault, outcome)
        return np.where(np.isnan(counts), DEFAULT_COUPONS_A_YEAR, counts)

    @property
    def _size(self) -> int:
        return self.columns.records.body.height

    @property
    def _dated(self) -> Bools:
        cells = self._cells("maturity")
        return np.asarray(cells.holds(Kind.DATE) | cells.matches(_PACKED_DATE)).ravel()

    def _cells(self, field: BookField) -> Grid:
        return self.columns.records.cells(self.columns.fields[field])

    def _fault(self, field: BookField, error: InputError, outcome: str) -> None:
        if field in self.columns.chosen:
            raise error
        doubt(f"{error} {outcome}")

    def _pass_over(self, field: BookField, rows: Bools, fault: str, outcome: str) -> None:
        cells = self._cells(field)
        if (unread := rows[:, None] & ~cells.holds(Kind.EMPTY, Kind.MISSING)).any():
            others = f" So it is in {unread.sum():,} rows." * int(unread.sum() > 1)
            self._fault(field, cells.error(*first_cell(unread), fault + others), outcome)

    def _read(
        self, field: BookField, rows: Bools, read: Callable[[Grid], Floats], outcome: str
    ) -> Floats | float:
        try:
            return read(self._cells(field).take(rows)) if rows.any() else np.nan
        except InputError as error:
            self._fault(field, error, outcome)
            return np.nan

    def _from_dates(self, cells: Grid) -> Floats:
        if self.today is None:
            cells.source.doubt(
                f"{self.columns.heading('maturity')!r} holds dates, and the spec has no "
                f"`valuation_date` to count from. Add one. {_AT_RISK}"
            )
            return np.full(cells.height, np.nan)
        dates = read_dates(cells, np.ones(cells.codes.shape, dtype=np.bool_), self.date_order)
        return np.asarray((dates.ravel() - np.datetime64(self.today)).astype(float) / DAYS_IN_YEAR)

    def _from_numbers(self, cells: Grid) -> Floats:
        heading = self.columns.heading("maturity")
        stated = _STATED_SPAN.search(heading.casefold())
        years = read_numbers(cells, signs=()).ravel() / (_IN_A_YEAR[stated[0][0]] if stated else 1)
        # A bare `term` is as often in months as in years.
        is_term = not stated and "maturity" not in heading.casefold()
        if (beyond := years > (_MOST_USUAL_YEARS if is_term else _MOST_YEARS)).any():
            fault = (
                f"is too long for a maturity under {heading!r}. Write dates, or put the unit in "
                "the header, as in `term (months)` or `term (years)`."
            )
            doubt(f"{cells.error(int(beyond.argmax()), 0, fault)} {_AT_RISK}")
            years[beyond if stated else slice(None)] = np.nan
        elif not stated and _look_like_months(years):
            cells.source.doubt(
                f"{heading!r} is read in years, with a median of {np.median(years):g}. Put the "
                "unit in the header, as in `maturity (months)` or `maturity (years)`."
            )
        return years

    def _report_maturities(self, years: Floats, dated: Bools) -> None:
        cells, heading = self._cells("maturity"), self.columns.heading("maturity")
        if (matured := years <= 0).any():
            cells.source.doubt(
                f"{matured.sum():,} of its positions have matured and can lose nothing, such as "
                f"that at {cells.place(int(matured.argmax()), 0)}. If they are still owed, empty "
                "their maturities; if not, remove them."
            )
        may_be_original = re.match(r"(loan)?term|tenor", header_key(heading))
        if may_be_original and not np.isnan(years[~dated]).all():
            cells.source.warn(f"{heading!r} is read as the time that remains from today.")

    def _rates(self, cells: Grid) -> Floats:
        """Where no unit is stated, 0.05 is a fraction, 5 is percent and 500 is basis points."""
        heading = self.columns.heading("coupon_bp")
        unit: Unit | None = stated_unit(heading)
        if unit is None:
            rates = read_numbers(cells).ravel()
            usual = np.median(rates[rates > 0]) if (rates > 0).any() else 0.0
            unit = "fraction" if usual <= 0.25 else "percent" if usual <= 40 else "bp"
            cells.source.log("units", f"Bare numbers under {heading!r} are read in {unit}.")
        rates = read_numbers(cells, unit).ravel()
        cells.refuse((rates < 0) | (rates > 1), "is not a coupon from 0 to 100%. Correct it.")
        return rates

    def _check_word(self, short: str, is_short: Bools, is_long: Bools) -> None:
        cells = self._cells("side")
        if is_short.any():
            unsure = is_long & cells.matches(SHORT).ravel()
            cells.refuse(unsure, f"is not {short!r}, the word in `short`. Use one word.", "short")
            return
        marks = sorted(set(cells.take(is_long).column(0)))
        is_usual = re.fullmatch(f"{BUY_OR_SELL}|{SHORT}", short, re.IGNORECASE)
        if len(marks) > 1 or not is_usual or cells.matches(SHORT).any():
            raise cells.source.error(
                f"no row is marked {short!r}; {self.columns.heading('side')!r} has "
                f"{some_of(marks)}. Give the one that marks a short.",
                "short",
            )
        cells.source.warn(f"no row is marked {short!r}, so none is short for that.")

    def _doubt_trades(self, traded: Bools, notional: Floats) -> None:
        cells = self._cells("side")
        marks = sorted(set(cells.take(traded & (notional >= 0)).column(0)))
        if len({mark.casefold()[0] for mark in marks}) > 1:
            cells.source.doubt(
                f"rows marked {some_of(marks)} all count as long positions, which lose at default. "
                "Say which are short in `portfolio.short`: Sell for bonds, Buy for protection."
            )


def _look_like_months(numbers: Floats) -> bool:
    are_half_years = (numbers % 6 == 0).all() and (numbers % 5 != 0).any() and numbers.max() >= 12
    return bool(are_half_years or np.median(numbers) > _MOST_USUAL_YEARS)


def _from_words(cells: Grid) -> Floats:
    used, texts = cells.distinct()
    terms = filter(None, map(_TERM.fullmatch, texts.to_pylist()))
    years = np.array([float(term[1]) / _IN_A_YEAR[term[2][0].lower()] for term in terms])
    return np.asarray(years[np.searchsorted(used, cells.codes[:, 0])])


def _from_digits(cells: Grid) -> Floats:
    return read_numbers(cells).ravel()
