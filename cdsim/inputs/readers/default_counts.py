"""Yearly counts of obligors and defaults by rating, long or wide.

The years run down the file, or it is turned so that they do. Each number then has a rating and a
measure, obligors or defaults, and each of the two is said by a column or by the headers above it.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, Unpack

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.errors import some_of
from cdsim.inputs.cells.grid import Grid, marked
from cdsim.inputs.cells.headers import (
    DATE_HEADERS,
    RATING_HEADERS,
    SEARCH_DEPTH,
    header_key,
    is_note,
    is_summary,
    positions_of,
    unknown_header,
    warn_of_lookalikes,
    without_remarks,
)
from cdsim.inputs.cells.numbers import read_numbers
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.formats.files import read_grid
from cdsim.inputs.options import FileOptions
from cdsim.market.history.default_counts import DefaultCounts
from cdsim.market.ratings import notch_range

UNRATED = "all"
"""The one rating of a file that has none."""

_YEAR = r"(?:1[89]|2[01])[0-9]{2}"
_YEAR_CELL = (
    rf"(?:FY ?)?{_YEAR}(?:[.,]0+)?|{_YEAR}[-/.][0-9][0-9]?(?:[-/.].*)?|"
    rf"(?:[0-9][0-9]?[-/. ])?(?:[0-9][0-9]?|[a-z]{{3}})[-/. ]{_YEAR}|"
    rf"{_YEAR}[ _.](?:obligors|defaults)|(?:obligors|defaults)[ _.]{_YEAR}"
)
_YEAR_HEADERS = ("year", "years", "yr", "cohort", "cohortyear", "fiscalyear", *DATE_HEADERS)
_RATING_HEADERS = (*RATING_HEADERS, "ratinggrade", "ratingcategory", "segment", "pool", "bucket")
_COUNT_OF = r"(?:(?:number|num|no|nr|n|count|total|#)[ _.]*(?:of[ _.]*)?)?"
_MEASURES = {
    "defaults": r"default(?:s|ed|ers)?(?:[ _.]*(?:obligors|issuers|firms|companies))?",
    "obligors": r"(?:obligor|issuer|firm|borrower|account|loan|name)s?|companies|at[ _.]*risk|"
    r"cohort[ _.]*size",
}
_BARE = {"n": "obligors", "count": "obligors", "total": "obligors", "d": "defaults"}
_SUBTOTAL = re.compile(r"all(rat(ed|ings))?|overall|(non|sub)?(inv(estment)?|spec(ulative)?)grade")
_LAYOUTS = (
    "Give the columns year, rating, obligors and defaults, or name yours under `columns`; or give "
    "a row for each year, under headers such as `BB obligors` and `BB defaults`."
)


class _Count(NamedTuple):
    value: float
    row: int
    column: int


_Counts = dict[tuple[int, str], dict[str, _Count]]


def read_default_counts(
    path: Path, columns: Mapping[str, str] | None = None, **options: Unpack[FileOptions]
) -> DefaultCounts:
    """The counts, with years in order. `columns` names the headers of a long file, by role."""
    head, body, year = _table(read_grid(path, **options), (columns or {}).get("year"))
    headers, named = head.row(-1), {}
    for role, header in (columns or {}).items():
        if not (found := positions_of(header, headers)):
            raise unknown_header(header, headers, body.source, f"columns.{role}")
        named[role] = found[0]
    counts = _paired(body, _collect(head, body, year, named))
    years = sorted({year for year, _ in counts})
    ratings = _without_subtotals(body, list(dict.fromkeys(rating for _, rating in counts)))
    warn_of_lookalikes(ratings, "ratings", body.source.doubt)
    table = np.array([[counts.get((year, each), (0, 0)) for each in ratings] for year in years])
    body.source.log(
        "layout",
        f"Counts for {len(years)} years from {years[0]} to {years[-1]}, and the ratings "
        f"{some_of(ratings, 25)}: {table[..., 1].sum():,} defaults in {table[..., 0].sum():,} "
        "obligor-years.",
    )
    return DefaultCounts(np.array(years), tuple(ratings), table[..., 0], table[..., 1])


def _table(grid: Grid, header: str | None) -> tuple[Grid, Grid, int]:
    """Up to two rows of headers, the rows of counts, and the column of years."""
    sides = [(side, side.matches(_YEAR_CELL)) for side in (grid, grid.transposed())]
    found = []
    for side, is_year in sides:
        for column in marked(np.asarray(is_year.any(axis=0)))[:SEARCH_DEPTH]:
            top = int(is_year[:, column].argmax())
            above = [header_key(cell) for cell in side.take(slice(top), [column]).column(0)]
            titles = [header_key(header)] if header else _YEAR_HEADERS
            is_titled, count = any(key in titles for key in above), is_year[:, column].sum()
            # A count may look like a year, but years under no title come before the counts.
            if top and (is_titled or 2 * count > side.holds(Kind.NUMBER)[top:, column].sum()):
                merit = count > 1, is_titled, -column, count
                found.append((merit, side, top, column))
    if not found:
        raise grid.source.error(f"no years were found under a header. {_LAYOUTS}")
    _, side, top, column = max(found, key=lambda each: each[0])
    body = side.take(slice(top, None))
    labels = zip(body.column(0), body.column(column), body.filled(), strict=True)
    body = body.take(
        np.array(
            [
                not (is_summary(year) or (size == 1 and is_note(first)))
                for first, year, size in labels
            ]
        )
    )
    head = side.take(slice(top))
    head = head.take(head.filled() > 1)  # A title, or the label of the years, has a row to itself.
    if not head.height:
        raise grid.source.error(f"it has no header. {_LAYOUTS}")
    return head.take(slice(-2, None)), body, column


def _collect(head: Grid, body: Grid, year: int, named: Mapping[str, int]) -> _Counts:
    """Each count that the file has, by year and rating and then by measure."""
    keys, texts = [header_key(cell) for cell in head.row(-1)], marked(body.text_columns())
    says = next((n for n in texts if {*map(_row_measure, body.column(n))} >= {*_MEASURES}), None)
    titled = [keys.index(key) for key in _RATING_HEADERS if key in keys]
    rated = named.get("rating", next((n for n in titled + texts if n not in (year, says)), None))
    roles = {column: role for role, column in named.items() if role in _MEASURES}
    labels = {}
    for column in marked(body.columns_with(Kind.NUMBER)):
        rating, measure = _header_labels(head, column)
        measure = roles.get(column, None if measure in roles.values() else measure)
        if column not in (year, says, rated) and (measure or says is not None):
            labels[column] = "" if column in roles else rating, measure
    if rated is not None and (plain := {n: pair for n, pair in labels.items() if not pair[0]}):
        labels = plain
    if unused := [
        head.text(-1, n) for n in range(body.width) if n not in (*labels, year, says, rated)
    ]:
        body.source.log("layout", f"The columns {some_of(unused)} are not used.")
    years, values = _years(body.take(columns=[year])), _whole(body.take(columns=list(labels)))
    counts: _Counts = {}
    for (row, place), value in np.ndenumerate(values):
        column = list(labels)[place]
        rating, measure = labels[column]
        rating = rating or (UNRATED if rated is None else _label(body, row, rated, "rating"))
        measure = measure if says is None else _row_measure(_label(body, row, says, "measure"))
        if measure is None:
            continue
        cell = counts.setdefault((int(years[row]), rating), {})
        if measure in cell:
            raise body.error(
                row,
                column,
                f"is a second count of {measure} for {rating!r} in {years[row]}, after "
                f"{body.place(*cell[measure][1:])}. Give one count for each year and rating, "
                "or keep the rows of one region or agency with `where`.",
            )
        cell[measure] = _Count(float(value), row, column)
    return counts


def _header_labels(head: Grid, column: int) -> tuple[str, str | None]:
    """The rating and the measure above a column. An upper header serves those to its right."""
    lower = head.text(-1, column)
    upper = next(filter(None, head.row(0)[column::-1]), "") if head.height > 1 else ""
    if (measure := _measure(upper)) and not _measure(lower):
        return lower, measure
    if measure := _measure(lower):
        return upper, measure
    for measure, words in _MEASURES.items():
        said = rf"{_COUNT_OF}(?:{words})(?:[ _.]*count)?"
        for pattern in (rf"(.+?)[ _.:]*{said}", rf"{said} ?\((.+)\)", rf"{said}[ _.:]+(.+)"):
            if (found := re.fullmatch(pattern, lower, re.I)) and not re.search(
                "rate|%", found[1], re.I
            ):
                return found[1], measure
    for pattern in (
        r"(?P<measure>[nd])[ _.](?P<rating>.+)",
        r"(?P<rating>.+)[ _.](?P<measure>[nd])",
    ):
        if (found := re.fullmatch(pattern, lower, re.I)) and notch_range(found["rating"]):
            return found["rating"], _measure(found["measure"])
    return lower, None


def _measure(text: str) -> str | None:
    plain = without_remarks(text).strip().casefold()
    if "%" in text or any(notch_range(remark) for remark in re.findall(r"\((.+)\)", text)):
        return None
    for measure, words in _MEASURES.items():
        if re.fullmatch(rf"{_COUNT_OF}(?:{words})(?:[ _.]*count)?", plain):
            return measure
    return _BARE.get(plain)


def _row_measure(text: str) -> str | None:
    """The measure of a row, whose label may hold its year too."""
    return _measure(re.sub(_YEAR, "", text).strip(" _."))


def _label(body: Grid, row: int, column: int, what: str) -> str:
    if text := body.text(row, column):
        return text
    raise body.error(row, column, f"stands where a {what} should. Fill it in.")


def _years(cells: Grid) -> Ints:
    cells.refuse(~cells.matches(_YEAR_CELL), "is not a year. Write it with four digits.")
    return np.array([int(re.findall(_YEAR, text)[0]) for text in cells.column(0)])


def _whole(cells: Grid) -> Floats:
    if not cells.width:
        raise cells.source.error(f"no counts of obligors and defaults were found. {_LAYOUTS}")
    values = read_numbers(cells, signs=())
    cells.refuse(
        (values < 0) | (values % 1 > 0) | (values > 1e9),
        "is not a count. Give whole numbers of obligors and defaults, not rates or amounts.",
    )
    return values


def _paired(body: Grid, counts: _Counts) -> dict[tuple[int, str], tuple[int, int]]:
    """Obligors and defaults, for each year and rating that has obligors."""
    pairs = {}
    for (year, rating), cell in counts.items():
        if lacking := _MEASURES.keys() - cell.keys():
            raise body.source.error(
                f"there is no count of {lacking.pop()} for {rating!r} in {year}. {_LAYOUTS}"
            )
        obligors, defaults = cell["obligors"], cell["defaults"]
        if obligors.value > 0 and np.isnan(defaults.value):
            raise body.error(*defaults[1:], "stands where defaults should. Write 0 for none.")
        if defaults.value > np.nan_to_num(obligors.value):
            raise body.error(
                *defaults[1:],
                f"is more defaults than {rating!r} has obligors in {year}. Count the obligors at "
                "the start of the year, with those that then default.",
            )
        if obligors.value > 0:
            pairs[year, rating] = int(obligors.value), int(defaults.value)
    if not pairs:
        raise body.source.error("it counts no obligors. Check the export.")
    return pairs


def _without_subtotals(body: Grid, ratings: list[str]) -> list[str]:
    """A total beside its parts would count their obligors twice."""
    totals = [
        each
        for each in ratings
        if is_summary(each)
        or (header_key(each).startswith("all") and _SUBTOTAL.fullmatch(header_key(each)))
    ]
    if any(map(notch_range, ratings)):
        totals = [
            each for each in ratings if each in totals or _SUBTOTAL.fullmatch(header_key(each))
        ]
    if not totals or totals == ratings:
        return ratings
    body.source.warn(f"{some_of(totals)} is taken as a total of other ratings, and passed over.")
    return [each for each in ratings if each not in totals]
