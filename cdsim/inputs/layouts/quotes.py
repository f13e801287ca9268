"""Values by date and name, as a layout finds them and as the readers return them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from cdsim.arrays import Dates, Floats, Ints
from cdsim.inputs.cells.grid import Grid
from cdsim.inputs.cells.numbers import read_numbers
from cdsim.inputs.layouts.tenor_labels import Tenor
from cdsim.inputs.limits import MAX_CELLS, MAX_SERIES, check_limit
from cdsim.inputs.options import Columns
from cdsim.terms import DateOrder, Unit


@dataclass(frozen=True, eq=False)
class DatedSeries:
    """`values` is (dates, names), with NaN where there is no quote. The dates increase.

    Unless it is `dated`, they only count the rows. `locate` finds the cell of a name and a date.
    """

    dates: Dates
    names: tuple[str, ...]
    values: Floats
    dated: bool = True
    locate: Callable[[str, np.datetime64], str] | None = None

    def when(self, row: int) -> str:
        """A date as it follows a name in a message, with its leading space."""
        return f" on {self.dates[row]}" if self.dated else ""

    def cell(self, row: int, column: int) -> str:
        """A sentence that points at the cell of a value, with its leading space."""
        return f" See {self.locate(self.names[column], self.dates[row])}." if self.locate else ""


@dataclass(frozen=True)
class Request:
    """What to look for in a history.

    `value_headers` are the usual headers over the values. With a `unit`, a cell that states
    another is refused. `rating_header` names the ratings, where their header is not a usual one.
    `own_name` is that of the file or sheet, which is `alone` unless others are read with it.
    """

    columns: Columns = field(default_factory=Columns)
    date_order: DateOrder | None = None
    value_headers: tuple[str, ...] = ()
    unit: Unit | None = None
    rating_header: str | None = None
    tenor: str | None = None
    needs_dates: bool = True
    own_name: str = ""
    alone: bool = True

    def numbers(self, cells: Grid) -> Floats:
        """The values of `cells`, as fractions."""
        return read_numbers(cells, self.unit, (self.unit,)) if self.unit else read_numbers(cells)


@dataclass(frozen=True, eq=False)
class Quotes:
    """A block of `cells` with their `values`.

    `dates` and `owners`, which index `names`, broadcast to the block. `heading` is what the
    file says of the values. `ratings` holds one cell for each row, or for each column.
    `tenors` has the tenor or horizon of each name for which the file gives one, and `terms` what
    it has under a header such as `tier`. `tell_apart` gives advice on two rows that clash.
    """

    cells: Grid
    values: Floats
    dates: Dates
    owners: Ints
    names: tuple[str, ...]
    heading: str = ""
    ratings: Grid | None = None
    tenors: Mapping[str, Tenor] = field(default_factory=dict)
    terms: Mapping[tuple[str, str], str] = field(default_factory=dict)
    tell_apart: Callable[[int, int], str | None] | None = None
    named_by_file: bool = False
    dated: bool = True

    def series(self) -> DatedSeries:
        """The quotes in a table; an error if two for one name and date differ."""
        source = self.cells.source
        check_limit(source, len(self.names), MAX_SERIES, "names")
        dates = np.unique(self.dates[~np.isnat(self.dates)])
        check_limit(source, len(dates) * len(self.names), MAX_CELLS, "pairs of a date and a name")
        quoted = ~np.isnan(self.values)
        slots = np.searchsorted(dates, self.dates) * len(self.names) + self.owners
        table = np.full(len(dates) * len(self.names), np.nan)
        table[slots[quoted]] = self.values[quoted]
        if (clashes := table[slots[quoted]] != self.values[quoted]).any():
            self._refuse_clash(dates, slots, int(slots[quoted][clashes.argmax()]))
        return DatedSeries(
            dates, self.names, table.reshape(len(dates), len(self.names)), self.dated
        )

    def _refuse_clash(self, dates: Dates, slots: Ints, slot: int) -> None:
        rivals = (slots == slot) & ~np.isnan(self.values)
        places, values = np.argwhere(rivals), self.values[rivals]
        first, second = places[0], places[(values != values[0]).argmax()]
        date, owner = divmod(slot, len(self.names))
        advice = self.tell_apart and self.tell_apart(first[0], second[0])
        raise self.cells.source.error(
            f"{self.names[owner]!r} has two values on {dates[date]}: "
            f"{self.cells.quoted(*first)} at {self.cells.place(*first)} and "
            f"{self.cells.quoted(*second)} at {self.cells.place(*second)}. "
            f"{advice or 'Remove one.'}"
        )
