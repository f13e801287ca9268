"""Every table of a folder, a pattern, a list, an archive or several sheets, one at a time."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePath

from cdsim.errors import some_of
from cdsim.inputs.cells.grid import Grid, Remark, Source
from cdsim.inputs.cells.headers import DATE_HEADERS, header_key, positions_of
from cdsim.inputs.cells.words import Kind, tidy
from cdsim.inputs.formats.archives import members
from cdsim.inputs.formats.files import contents, grids_in, source_of
from cdsim.inputs.formats.folders import list_files, partitions_of, stem_of
from cdsim.inputs.limits import MAX_CELLS, MAX_FILES, MAX_UNPACKED_BYTES, check_limit
from cdsim.inputs.options import FileOptions, names_several_sheets

# What Spark, Arrow, Dask and DuckDB call the files of a partition.
_GENERATED = re.compile(r"(part|data)([-_.].*)?|[0-9a-f]{32}.*|[0-9_]+")


@dataclass(frozen=True, eq=False)
class Table:
    """A file or a sheet. `name` is its issuer's if it names none; `alone` if it is the only one."""

    grid: Grid
    name: str
    alone: bool


class Collection:
    """The tables at some paths. `source` stands for them all."""

    def __init__(self, paths: Path | Sequence[Path], options: FileOptions) -> None:
        self._options, self._listing = options, list_files(paths)
        self._held: list[Remark] = []
        self._one_file = isinstance(paths, Path) and paths.is_file()
        place = paths if isinstance(paths, Path) else Path(os.path.commonpath(paths))
        self._root = Path(os.path.commonpath([file.parent for file in self._listing.files]))
        label = f"{place.parent.name}/{place.name}" if not place.exists() else None
        self.source = Source(place, label=label)

    def tables(self) -> Iterator[Table]:
        """Each in turn. The limits on size hold for all of them together."""
        if passed := self._listing.passed_over:
            self.source.warn(
                f"these are not its data files, and are passed over: {some_of(passed)}."
            )
        by_sheet = names_several_sheets(self._options.get("sheet"))
        count = cells = 0
        for source, data, path, alone in self._files():
            partitions = partitions_of(path)
            for grid in grids_in(data, source, self._options):
                count, cells = count + 1, cells + grid.codes.size
                check_limit(self.source, count, MAX_FILES, "tables or more")
                check_limit(self.source, cells, MAX_CELLS, "cells or more")
                name = grid.source.sheet if by_sheet else _name(path, partitions)
                yield Table(_with_partitions(grid, partitions), tidy(name or ""), alone)

    def tell(self) -> None:
        """Say once what was said of each table, and log how the first was understood."""
        sources: dict[tuple[str, str], list[Source]] = defaultdict(list)
        for remark in self._held:
            sources[remark.topic, remark.text].append(remark.source)
        logged = set()
        for (topic, text), (first, *others) in sources.items():
            if topic in ("note", "doubt"):
                also = f" The same holds for {len(others):,} more." if others else ""
                replace(first, held=None).log(topic, text + also)
            elif topic not in logged:
                logged.add(topic)
                self.source.log(topic, f"In {first}: {text}")

    def _files(self) -> Iterator[tuple[Source, bytes, PurePath, bool]]:
        size = 0
        for file, path in self._listing.files.items():
            label = None if self._one_file else file.relative_to(self._root).as_posix()
            found = members(contents(file), replace(source_of(file, self._options), label=label))
            one_sheet = not names_several_sheets(self._options.get("sheet"))
            alone = self._one_file and len(found) == 1 and one_sheet
            for source, unpack in found:
                size += len(data := unpack())
                check_limit(self.source, size, MAX_UNPACKED_BYTES, "bytes or more when unpacked")
                # An archive of one file is that file, whatever it is called inside.
                inner = path.parent / (source.member or "") if len(found) > 1 else path
                yield source if alone else replace(source, held=self._held), data, inner, alone


def _name(path: PurePath, partitions: dict[str, str]) -> str:
    stem = stem_of(path.name)
    labels = [value for key, value in partitions.items() if header_key(key) not in DATE_HEADERS]
    return labels[0] if len(labels) == 1 and _GENERATED.fullmatch(stem) else stem


def _with_partitions(grid: Grid, partitions: dict[str, str]) -> Grid:
    """The grid with a column for each partition that its file does not repeat."""
    for header, value in partitions.items() if grid.height else ():
        top = max(int(grid.rows_with(Kind.NUMBER).argmax()) - 1, 0) if grid.row_numbers[0] else 0
        if not positions_of(header, grid.row(top)):
            wider = grid.with_column([""] * top + [header] + [value] * (grid.height - top - 1))
            dates_rows = wider.kinds[-1, -1] == Kind.DATE
            grid = replace(wider, settled=grid.settled) if dates_rows else wider
    return grid
