"""One history from any number of files and sheets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np

from cdsim.errors import InputError, blame, some_of
from cdsim.inputs.cells.grid import Grid, NothingChosenError, Source, first_cell
from cdsim.inputs.cells.row_filter import rows_where
from cdsim.inputs.cells.words import Kind
from cdsim.inputs.formats.collection import Collection
from cdsim.inputs.formats.files import not_empty
from cdsim.inputs.layouts.date_axis import NoDatesError
from cdsim.inputs.layouts.quotes import DatedSeries, Quotes, Request
from cdsim.inputs.layouts.series import describe, quotes_in
from cdsim.inputs.layouts.tenor_labels import Tenor, names_at_tenor, tenors_in_names
from cdsim.inputs.limits import MAX_CELLS, MAX_DATES, MAX_SERIES, check_limit
from cdsim.inputs.options import FileOptions

# A cover sheet may have a year or a version on it.
_FEWEST_NUMBERS = 5


@dataclass(frozen=True, eq=False)
class History:
    """The `series`, the quotes of each table that they came from, and the names' stated tenors."""

    source: Source
    series: DatedSeries
    parts: Sequence[Quotes]
    tenors: Mapping[str, Tenor]


def read_tables(
    paths: Path | Sequence[Path], request: Request, **options: Unpack[FileOptions]
) -> History:
    """The history in a file, or in all the files and sheets that `paths` and `sheet` stand for."""
    with blame("path"):
        collection = Collection(paths, options)
    parts = _parts(collection, request, options.get("where") or {})
    collection.tell()
    source = parts[0].cells.source
    source = source if source.held is None else collection.source
    _refuse_mixed_terms(parts)
    _doubt_mixed_layouts(parts, source)
    series = parts[0].series() if len(parts) == 1 else _joined(parts, source)
    tenors = _tenors(parts)
    if request.tenor:
        if not tenors:
            raise source.error(
                "no column, header or name in it states a tenor. Remove `tenor`, or pick the "
                "values with `columns.value`, `where` or `sheet`.",
                "tenor",
            )
        kept = names_at_tenor(request.tenor, series.names, tenors, source)
        names, values = tuple(series.names[n] for n in kept), series.values[:, kept]
        series = replace(series, names=names, values=values)
    describe(series, source)
    return History(source, replace(series, locate=partial(_place, parts)), parts, tenors)


def _parts(
    collection: Collection, request: Request, where: Mapping[str, Sequence[str]]
) -> list[Quotes]:
    """The quotes of each table. One of several is passed over if it has none that are wanted."""
    parts: list[Quotes] = []
    matched: set[tuple[str, str]] = set()
    faults: list[InputError] = []
    for table in collection.tables():
        grid = table.grid
        try:
            if where and grid.height > 1:
                grid = rows_where(grid, where, request.date_order, matched)
            own = replace(request, own_name=table.name, alone=table.alone)
            parts.append(quotes_in(not_empty(grid), own))
        except InputError as error:
            if table.alone or not _is_passed_over(table.grid, error):
                raise
            faults.insert(0 if isinstance(error, NothingChosenError) else len(faults), error)
    if not parts:
        raise faults[0]
    if absent := [v for header, each in where.items() for v in each if (header, v) not in matched]:
        raise collection.source.error(f"no row has {some_of(absent)}. Correct `where`.", "where")
    return parts


def _is_passed_over(grid: Grid, error: InputError) -> bool:
    """Whether a table that gave this error is a cover, is empty, or has nothing that is wanted."""
    if isinstance(error, NothingChosenError):
        grid.source.warn(f"it has nothing that `{error.key}` asks for, and is passed over.")
        return True
    numbers = grid.holds(Kind.NUMBER).sum()
    if numbers and (numbers >= _FEWEST_NUMBERS or grid.source.sheet is None):
        return False
    if numbers and not isinstance(error, NoDatesError) and error.key != "where":
        return False
    # An empty text file is more likely a download that failed.
    tell = grid.source.doubt if grid.source.delimiter else grid.source.warn
    tell("it has no dates with values, and is passed over.")
    return True


def _doubt_mixed_layouts(parts: Sequence[Quotes], source: Source) -> None:
    single = [part.cells.source for part in parts if part.named_by_file]
    wide = [part.cells.source for part in parts if part.values.shape[1] > 1]
    if single and wide:
        source.doubt(
            f"{single[0]} is read as one issuer, but {wide[0]} as an issuer in each column. If it "
            "is one issuer too, name the header over its values in `columns.value`."
        )


def _joined(parts: Sequence[Quotes], source: Source) -> DatedSeries:
    pieces = [part.series() for part in parts]
    names = tuple(dict.fromkeys(name for piece in pieces for name in piece.names))
    dates = np.unique(np.concatenate([piece.dates for piece in pieces]))
    check_limit(source, len(names), MAX_SERIES, "names")
    check_limit(source, len(dates), MAX_DATES, "dates")
    check_limit(source, len(dates) * len(names), MAX_CELLS, "pairs of a date and a name")
    column = {name: n for n, name in enumerate(names)}
    values = np.full((len(dates), len(names)), np.nan)
    for part, piece in zip(parts, pieces, strict=True):
        owners = np.array([column[name] for name in piece.names])
        slots = np.ix_(np.searchsorted(dates, piece.dates), owners)
        known = values[slots]
        if len(clashes := np.argwhere(np.abs(known - piece.values) > 0)):
            name, date = piece.names[clashes[0, 1]], piece.dates[clashes[0, 0]]
            raise source.error(
                f"{name!r} has two values on {date}: {_place(parts, name, date)} and "
                f"{_place([part], name, date)}. Leave one of them out; or, if each file or sheet "
                "is one issuer, pick its one series with `columns.value` or `where`."
            )
        values[slots] = np.where(np.isnan(known), piece.values, known)
    source.log("format", f"{len(parts):,} files or sheets, joined by name and date.")
    return DatedSeries(dates, names, values)


def _place(parts: Sequence[Quotes], name: str, date: np.datetime64) -> str:
    """The first cell that gives a name's value on a date."""
    for part in parts:
        if name in part.names:
            found = (part.owners == part.names.index(name)) & (part.dates == date)
            if (found := found & ~np.isnan(part.values)).any():
                cell, source = first_cell(found), part.cells.source
                within = "" if source.held is None else f" of {source}"
                return f"{part.cells.quoted(*cell)} at {part.cells.place(*cell)}{within}"
    raise KeyError(name)


def _tenors(parts: Sequence[Quotes]) -> dict[str, Tenor]:
    """What the tables state of each name, or else what the names of their files do."""
    stems = [part.names[0] for part in parts if part.named_by_file]
    tenors = tenors_in_names(stems)
    for part in parts:
        for name, tenor in part.tenors.items():
            tenors[name] = replace(tenor, issuer=tenors.get(name, tenor).issuer)
    return tenors


def _refuse_mixed_terms(parts: Sequence[Quotes]) -> None:
    """Refuse a name that is of one contract or tenor in one table, and of another in the next."""
    first: dict[tuple[str, str], tuple[object, str, Source]] = {}
    for part in parts if len(parts) > 1 else ():
        terms = [(key, text, text) for key, text in part.terms.items()]
        stated = [((name, "tenor"), t.length, t.label) for name, t in part.tenors.items()]
        for (name, header), value, text in [*terms, *stated]:
            known, label, source = first.setdefault(
                (name, header), (value, text, part.cells.source)
            )
            if known != value:
                key = "tenor" if header == "tenor" else "where"
                raise part.cells.source.error(
                    f"the {header!r} of {name!r} is {text!r}, but {label!r} in {source}. Keep one "
                    f"with `{key}`.",
                    key,
                )
