"""Finding the tenors of a curve's table, which may run across a row or down a column."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.inputs.cells.grid import Grid, marked
from cdsim.inputs.cells.headers import SEARCH_DEPTH
from cdsim.inputs.cells.numbers import read_numbers
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.layouts.other_tables import blocks
from cdsim.terms import IN_A_YEAR

_LONGEST = 200
_IN_A_YEAR = IN_A_YEAR | {"年": 1}
_UNIT = r"years?|yrs?|y|months?|mths?|mos?|m|weeks?|wks?|w|days?|d|年"
_LABEL = re.compile(
    rf"(?<![0-9.,])([0-9]{{1,4}}(?:[.,][0-9]+)?)[- ]?({_UNIT})"
    r"(?:[- ]?([0-9]{1,2})[- ]?(?:months?|m))?(?![a-z])"
)
_UNIT_FIRST = re.compile(rf"({_UNIT})[- ]?([0-9]{{1,3}}(?:\.[0-9]+)?)")
# The Federal Reserve's series end in their years, and the Bank of Canada's in hundredths of one.
_IN_YEARS = re.compile(r"([dw]?gs|dfii|dswp|(?:sven|tips|threef)(?:y|py|f|1f))([0-9]{1,2})")
_IN_HUNDREDTHS = re.compile(r"(zc)([0-9]{3,4})yr")
_DAYS = {"on": 1, "o/n": 1, "overnight": 1, "tn": 2, "t/n": 2, "sn": 3, "s/n": 3}
_HEADER = re.compile(
    r"tenor|maturit|\bterm\b(?! structure)|^\W*(years?|yrs?|months?|days?|ttm|t)\W*$"
)
_HEADER_UNIT = re.compile(rf"\b({_UNIT})\b")
_LABELLED, _HEADED, _BARE = 3, 2, 1


class _Label(NamedTuple):
    years: float
    family: str


@dataclass(frozen=True, eq=False)
class TenorTable:
    """A grid, turned so that its tenors run along the row `line`, at `columns`.

    `years` and `families` have one entry for each of those. A family is the rest of a label, such
    as `sveny` for `SVENY10`. `rows` are the others that have numbers at the tenors. `certainty` is
    highest for labels with a unit, and lowest for plain numbers under no telling header.
    `first` is the column at which the headers end.
    """

    grid: Grid
    line: int
    columns: Ints
    years: Floats
    families: list[str]
    rows: Ints
    certainty: int
    first: int

    @property
    def is_bare(self) -> bool:
        """Whether only their order and their place say that the numbers are tenors."""
        return self.certainty == _BARE

    def headers(self, row: int) -> list[str]:
        """The texts that stand before a row's values."""
        return _headers(self.grid, row, self.first)

    @property
    def _merit(self) -> tuple[bool, int, int]:
        count = len(np.unique(self.years))
        return count > 1, self.certainty, count


def find_tenor_table(grid: Grid) -> TenorTable | None:
    """The table around the likeliest line of tenors, if there is one."""
    found = [table for way in (grid, grid.transposed()) for table in _candidates(way)]
    if not found:
        return None
    best = max(found, key=lambda table: table._merit)
    if best.is_bare and sum(table._merit == best._merit for table in found) > 1:
        return None
    return best


def refuse_second_axis(table: TenorTable) -> None:
    """Refuse curves that stand side by side, each beside tenors of its own that differ."""
    if not table.grid.turned:
        return
    block = blocks(table.grid.row_numbers)
    for other in _candidates(table.grid):
        first, second = sorted((table, other), key=lambda each: each.line)
        is_headed = any(map(is_tenor_heading, second.headers(second.line)))
        is_apart = is_headed or block[first.line] != block[second.line]
        own_values = first.line < first.rows.min() < second.line < second.rows.max()
        if other.is_bare or not (is_apart and own_values) or np.ptp(other.years) == 0:
            continue
        is_same = len(first.years) == len(second.years)
        if not (is_same and np.allclose(first.years, second.years, rtol=0.02, atol=0.02)):
            raise table.grid.error(
                second.line,
                int(second.columns[0]),
                "begins a second column of tenors, which differ from those at "
                f"{table.grid.place(first.line, int(first.columns[0]))}. Set `range` to the "
                "columns of one curve.",
                "range",
            )


def warn_of_months(table: TenorTable) -> None:
    """Plain numbers are years, unless their header says otherwise."""
    years = set(table.years.tolist())
    if table.certainty < _LABELLED and {12, 60} <= years and 10 not in years:
        table.grid.source.doubt(
            f"its tenors, up to {max(years):g}, are read as years, but look like months. If they "
            "are, head them `Tenor (months)`."
        )


def is_tenor_heading(text: str) -> bool:
    """Whether a header such as `Maturity (years)` says that tenors follow."""
    return _HEADER.search(text.casefold().replace("_", " ")) is not None


@lru_cache(maxsize=4096)
def _label(text: str) -> _Label | None:
    """The one tenor that a text states, such as `1.5 Month`, `DGS10` or `SR_1Y3M`."""
    # The US Treasury's feed writes 1.5 months as `BC_1_5MONTH`.
    text = re.sub(r"(?<=_[0-9])_(?=5[a-z])", ".", text.casefold()).replace("_", " ")
    if text in _DAYS:
        return _Label(_DAYS[text] / 365, "")
    if code := _IN_YEARS.fullmatch(text) or _IN_HUNDREDTHS.fullmatch(text):
        return _Label(int(code[2]) / (100 if code[1] == "zc" else 1), code[1])
    if first := _UNIT_FIRST.fullmatch(text):
        return _Label(float(first[2]) / _IN_A_YEAR[first[1][0]], "")
    stated = {
        float(count.replace(",", ".")) / _IN_A_YEAR[unit[0]] + int(months or 0) / 12
        for count, unit, months in _LABEL.findall(text)
    }
    if len(stated) != 1 or max(stated) > _LONGEST:
        return None
    return _Label(stated.pop(), " ".join(re.findall(r"\w+", _LABEL.sub(" ", text))))


def _headers(grid: Grid, row: int, before: int) -> list[str]:
    return [grid.text(row, n) for n in marked(grid.kinds[row, :before] == Kind.TEXT)]


def _candidates(grid: Grid) -> list[TenorTable]:
    numbers, found = grid.holds(Kind.NUMBER), []
    first_numeric = int((numbers.sum(axis=1) > 1).argmax())
    for line in range(min(grid.height, SEARCH_DEPTH)):
        labels = _labels(grid, line)
        certainty = _LABELLED if labels else _HEADED
        labels |= _numbers(grid, line, is_headed=True)
        if not labels and line == first_numeric:
            labels, certainty = _numbers(grid, line, is_headed=False), _BARE
        if not labels:
            continue
        columns = np.array(sorted(labels))
        valued = np.asarray(numbers[:, columns].any(axis=1))
        # A header stands above its values, but a column of tenors may stand on either side.
        valued[line if grid.turned else slice(line + 1)] = False
        if valued.any():
            years, families = zip(*(labels[n] for n in columns.tolist()), strict=True)
            tenors = columns, np.array(years), list(families)
            rows = np.flatnonzero(valued)
            found.append(TenorTable(grid, line, *tenors, rows, certainty, int(columns[0])))
    return found


def _labels(grid: Grid, line: int) -> dict[int, _Label]:
    """The tenors that state their unit."""
    texts = np.flatnonzero(grid.kinds[line] == Kind.TEXT)
    codes, inverse = np.unique(grid.codes[line, texts], return_inverse=True)
    labels = [_label(text) for text in grid.words.texts.take(codes).to_pylist()]
    if not any(labels):
        return {}
    # In a column, a title or a note that names a tenor has no value beside it.
    begun = np.maximum.accumulate(grid.columns_with(Kind.NUMBER, Kind.MISSING))
    valued = (begun & (np.count_nonzero(grid.codes, axis=0) > 1)) | np.array(not grid.turned)
    pairs = zip(texts.tolist(), inverse.tolist(), strict=True)
    return {column: label for column, n in pairs if (label := labels[n]) and valued[column]}


def _numbers(grid: Grid, line: int, is_headed: bool) -> dict[int, _Label]:
    """The tenors that are plain numbers: under a header that says so, or else whole months."""
    columns = np.flatnonzero(grid.kinds[line] == Kind.NUMBER)
    if not len(columns):
        return {}
    headers = _headers(grid, line, int(columns[0]))[-2:]
    cells = grid.take([line], columns)
    if is_headed != any(map(is_tenor_heading, headers)) or not cells.matches("[0-9.,]+").all():
        return {}
    unit = _HEADER_UNIT.search(" ".join(headers).casefold().replace("_", " "))
    years = read_numbers(cells).ravel() / (_IN_A_YEAR[unit[1][0]] if unit and is_headed else 1)
    if not is_headed:
        whole_months = np.abs(12 * years - np.rint(12 * years)).max() < 0.05
        dated = (grid.kinds[line] == Kind.DATE).any() or (
            grid.kinds[:line, columns] == Kind.DATE
        ).any()
        if dated or len(years) < 2 or not whole_months or (np.diff(years) <= 0).any():
            return {}
    if years.max() > _LONGEST:
        return {}
    return {
        column: _Label(each, "")
        for column, each in zip(columns.tolist(), years.tolist(), strict=True)
    }
