"""The rows above a wide history: which holds the names, and which a vendor's fields."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from cdsim.arrays import Bools, Ints
from cdsim.errors import some_of
from cdsim.inputs.cells.grid import Grid
from cdsim.inputs.cells.headers import (
    DATE_HEADERS,
    NAME_HEADERS,
    RATING_HEADERS,
    SEARCH_DEPTH,
    header_key,
    is_units_row,
    likeliest,
    named,
    positions_of,
    unknown_header,
)
from cdsim.inputs.cells.words import Kind, is_value
from cdsim.inputs.layouts.date_axis import DatedTable
from cdsim.inputs.layouts.fields import are_fields, are_prices_of_a_day, main_field
from cdsim.inputs.layouts.quotes import Request
from cdsim.inputs.layouts.tenor_labels import Tenor, at_tenor, tenors_in_line, tenors_in_names


def _filled_rightwards(cells: list[str]) -> list[str]:
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(cell or filled[-1])
    return filled


@dataclass(frozen=True, eq=False)
class WideHeader:
    """What the label rows say of the `columns` that hold values."""

    table: DatedTable
    request: Request
    columns: Ints

    @cached_property
    def name_row(self) -> int:
        """The label row that names the series."""
        if wanted := self.request.columns.issuer:
            return named(wanted, self._row_labels, self._labels.source, "columns.issuer")
        return max(self._rows, key=self._merit)

    @cached_property
    def names(self) -> list[str]:
        """The name over each column, or a blank."""
        return self._names_in(self.name_row)

    def wanted(self) -> list[int]:
        """Which of the columns hold the field and the tenor to be read."""
        columns = self._of_field()
        for row, cells in self._tenor_rows.items() if self.request.tenor else ():
            labels = self._tenors_in(row, cells)
            stated = {n: labels[cells[n]] for n in columns if cells[n]}
            kept = at_tenor(self.request.tenor or "", stated, self._labels.source)
            lost = {self.names[n] for n in stated} - {self.names[n] for n in kept}
            if lost and row != self.name_row:
                self._labels.source.warn(
                    f"there is no series at {self.request.tenor} for {some_of(sorted(lost))}."
                )
            return kept
        return columns

    @property
    def names_fields(self) -> bool:
        """Whether the row of names is one of fields or tenors, so that the table is one issuer."""
        return self.name_row in self._field_rows

    @property
    def names_issuers(self) -> bool:
        """Whether the row of names is labelled so, or is a column beside dates that run across."""
        labelled = header_key(self._row_labels[self.name_row]) in NAME_HEADERS
        chosen = bool(self.request.columns.issuer)
        return chosen or ((labelled or self._labels.turned) and not self.names_fields)

    def _of_field(self) -> list[int]:
        source, wanted = self._labels.source, self.request.columns.value
        rows = [row for row in self._field_rows if row not in self._chosen_tenor_rows or wanted]
        fields = [self._tenor_rows.get(row, self._cells[row]) for row in rows]
        if wanted:
            if not (fields and positions_of(wanted, fields[0])):
                headers = [cell for row in self._rows for cell in self._cells[row]]
                raise unknown_header(wanted, headers[::-1], source, "columns.value")
            return positions_of(wanted, fields[0])
        kinds = list(dict.fromkeys(filter(None, fields[-1]))) if fields else []
        if len(kinds) < 2:
            return list(range(len(self.columns)))
        may_be_names = self.names_fields and self.request.alone
        usual = self.request.value_headers
        is_one = not may_be_names or are_prices_of_a_day(kinds)
        if is_one and (main := main_field(kinds, usual, source)) is not None:
            return positions_of(kinds[main], fields[-1])
        if not may_be_names:
            raise source.error(
                f"each name has the fields {some_of(kinds)}. Name one in `columns.value`.",
                "columns.value",
            )
        source.doubt(
            f"{some_of(kinds)} are read as separate names, but look like fields of one. "
            "`columns.value` picks one."
        )
        return list(range(len(self.columns)))

    def ratings(self) -> Grid | None:
        """The label row that holds ratings."""
        source, wanted = self._labels.source, self.request.rating_header
        if wanted and positions_of(wanted, self._labels.row(-1)) and not self.request.alone:
            return None  # It heads a column beside one issuer's values.
        if wanted:
            row: int | None = named(wanted, self._row_labels, source, "classes.column")
        else:
            row = likeliest(self._row_labels, RATING_HEADERS, source, "classes.column")
        return None if row is None else self._labels.take([row], self.columns)

    def tenors(self, kept: list[int]) -> dict[str, Tenor]:
        """The tenor of each name in the columns `kept`: from a row of tenors, or of names."""
        names = [self.names[n] for n in kept]
        for row, cells in self._tenor_rows.items():
            stated = self._tenors_in(row, cells)
            if row != self.name_row or len(stated) > 1 or self.request.tenor:
                return {
                    name: replace(stated[cells[n]], issuer="" if row == self.name_row else name)
                    for n, name in zip(kept, names, strict=True)
                    if cells[n]
                }
        # A vendor's codes may hide the tenors that the full names above them show.
        others = [row for row in self._rows if header_key(self._row_labels[row]) in NAME_HEADERS]
        for texts in (names, *([self._cells[row][n] for n in kept] for row in others)):
            if found := tenors_in_names(texts):
                pairs = zip(names, texts, strict=True)
                return {name: found[text] for name, text in pairs if text in found}
        return {}

    def refuse_names_at_several_tenors(self, wanted: list[int]) -> None:
        """Refuse columns that only a row of tenors tells apart."""
        names = [self.names[n] for n in wanted if self._in_use[n]]
        if len(set(names) - {""}) == len(names):
            return
        for cells in self._tenor_rows.values():
            if len(tenors := list(dict.fromkeys(cells[n] for n in wanted if cells[n]))) > 1:
                raise self._labels.source.error(
                    f"its names have series at the tenors or horizons {some_of(tenors, 12)}, which "
                    f"are not separate issuers. Set `tenor: {tenors[-1]}` or another to keep one.",
                    "tenor",
                )

    def units(self) -> str:
        """The unit that a label row gives for every column."""
        rows = (set(self._cells[row]) for row in self._rows if row != self.name_row)
        return " ".join(cell for cells in rows if len(cells) == 1 for cell in filter(None, cells))

    @property
    def _labels(self) -> Grid:
        return self.table.labels

    @property
    def _rows(self) -> range:
        return range(min(self._labels.height, SEARCH_DEPTH))

    @cached_property
    def _cells(self) -> dict[int, list[str]]:
        over_values = self._labels.take(columns=self.columns)
        return {row: over_values.row(row) for row in self._rows}

    @cached_property
    def _in_use(self) -> Bools:
        return self.table.body.columns_with(Kind.NUMBER, Kind.MISSING)[self.columns]

    @cached_property
    def _row_labels(self) -> list[str]:
        """What stands above the dates, which says what each label row is."""
        return self._labels.column(int(self.table.date_columns[0]))

    @cached_property
    def _tenor_rows(self) -> dict[int, list[str]]:
        """The label rows of tenors, in which one over a block of columns serves the whole block."""
        return {
            row: _filled_rightwards(cells)
            for row, cells in self._cells.items()
            if (stated := self._tenors_in(row, cells))
            if len(stated) > 1 or all(cells)
        }

    def _tenors_in(self, row: int, cells: list[str]) -> dict[str, Tenor]:
        # Numbers are the names' codes if a label says so, or if tenors are spelled out elsewhere.
        label = self._row_labels[row]
        is_header = row == self._rows[-1] and header_key(label) not in NAME_HEADERS
        may_be_terse = self.request.tenor and is_header and not self._spells_out_tenors
        return tenors_in_line(label, cells, self.request.tenor if may_be_terse else None)

    @cached_property
    def _spells_out_tenors(self) -> bool:
        return any(tenors_in_names(cells) for cells in self._cells.values() if all(cells))

    @property
    def _chosen_tenor_rows(self) -> list[int]:
        return list(self._tenor_rows) if self.request.tenor else []

    @cached_property
    def _field_rows(self) -> list[int]:
        """The rows that tell one name's series apart; those of tenors, if one is asked for."""
        if wanted := self.request.columns.value:
            rows = [row for row in self._rows if positions_of(wanted, self._cells[row])]
        else:
            usual = () if self.request.alone else self.request.value_headers
            rows = [row for row in self._rows if are_fields(set(self._cells[row]), usual)]
        return rows + self._chosen_tenor_rows

    def _names_in(self, row: int) -> list[str]:
        """The row's cells; a name over a block of dates or fields serves the whole block."""
        in_blocks = len(self.table.date_columns) > 1
        label = header_key(self._row_labels[row])
        over_fields = any(other != row for other in self._field_rows)
        if not in_blocks and not (over_fields and label in ("", *NAME_HEADERS, *DATE_HEADERS)):
            return self._cells[row]
        cells = self._labels.row(row)
        starts = set(self.table.date_columns.tolist())
        for column, cell in enumerate(cells):
            if column in starts:
                cells[column] = cell if in_blocks and header_key(cell) not in DATE_HEADERS else ""
            elif column and not cell:
                cells[column] = cells[column - 1]
        return list(np.array(cells, dtype=object)[self.columns])

    def _merit(self, row: int) -> tuple[bool, bool, bool, int, bool, int, int]:
        """A row of names is full, not fields or units, varied, labelled as such, text, and low."""
        names = [name for name in compress(self._names_in(row), self._in_use) if name]
        label = header_key(self._row_labels[row])
        telling = (*NAME_HEADERS, *DATE_HEADERS)
        return (
            2 * len(names) > int(self._in_use.sum()),
            row not in self._field_rows and not is_units_row([self._row_labels[row], *names]),
            len(set(names)) > 1 and label not in RATING_HEADERS,
            -telling.index(label) if label in telling else -len(telling),
            not all(map(is_value, names)),
            len(set(names)),
            row,
        )
