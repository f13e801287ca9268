"""A file's cells as a rectangle, whatever its format, each knowing where it came from."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa

from cdsim.arrays import Bools, Ints
from cdsim.errors import InputError, doubt, warn
from cdsim.inputs.cells.cell_range import EVERY_CELL, CellRange, column_letters
from cdsim.inputs.cells.words import Codes, Kind, Kinds, Words, matching
from cdsim.terms import DecimalMark

Selection = slice | Ints | Bools | list[int]
ALL = slice(None)


class NothingChosenError(InputError):
    """A table has nothing of what `where` or `tenor` asks for. Among several, that is no fault."""


class Remark(NamedTuple):
    """A note, a doubt, or a line of the log on some other `topic`."""

    source: "Source"
    topic: str
    text: str


@dataclass(frozen=True)
class Source:
    """A file, a `member` of its archive, or one sheet; and the `cells` to be read of it.

    Only a text file has a `delimiter`, and it is `ragged` if its lines differ in their numbers of
    cells. One of several files has a `label`, and its remarks are `held` to be said once for all.
    """

    path: Path
    sheet: str | None = None
    delimiter: str | None = None
    decimal: DecimalMark | None = None
    cells: CellRange = EVERY_CELL
    member: str | None = None
    ragged: bool = False
    label: str | None = None
    held: list[Remark] | None = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        file = (self.label or self.path.name) + (f"/{self.member}" if self.member else "")
        return file if self.sheet is None else f"{file}, sheet {self.sheet!r}"

    def log(self, topic: str, text: str) -> None:
        """Record how the file was understood; the topics `note` and `doubt` are warnings."""
        if self.held is not None:
            self.held.append(Remark(self, topic, text))
        elif topic in ("note", "doubt"):
            (warn if topic == "note" else doubt)(f"{self}: {text}")
        else:
            extra = {"file": str(self.path), "topic": topic}
            logging.getLogger("cdsim.inputs").info(text, extra=extra)

    def warn(self, message: str) -> None:
        """Give a note on the file's data."""
        self.log("note", message)

    def doubt(self, message: str) -> None:
        """Warn that the file may have been misread."""
        self.log("doubt", message)

    def error(self, message: str, key: str | None = None) -> InputError:
        """An error about the file as a whole."""
        return InputError(f"{self}: {message}", key)

    def place(self, row: int, column: int) -> str:
        """A cell's address as the user's editor shows it; both numbers count from 1."""
        if self.sheet is not None:
            return f"cell {column_letters(column)}{row}"
        return f"{'line' if self.delimiter else 'row'} {row}, column {column}"


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells, as indices into `words`.

    `stored` marks the cells that the file holds as numbers, not as text. `row_numbers` and
    `column_numbers` are positions in the file, whose columns are the rows here if `turned`.
    `merged` has the positions in the file of the cells that repeat a merged cell above them.
    `settled` has those of the columns that only choose the rows, by `where` or as a partition.
    """

    source: Source
    words: Words
    codes: Codes
    stored: Bools
    row_numbers: Ints
    column_numbers: Ints
    turned: bool = False
    merged: frozenset[tuple[int, int]] = frozenset()
    settled: frozenset[int] = frozenset()

    @classmethod
    def of(cls, source: Source, words: Words, codes: Codes, stored: Bools, lines: Ints) -> Self:
        """The grid of a whole file, without its empty rows and columns."""
        return cls(source, words, codes, stored, lines, np.arange(codes.shape[1]) + 1).trimmed()

    def trimmed(self) -> Self:
        """The grid without its empty rows and columns."""
        return self.take(np.asarray(self.codes.any(axis=1)), np.asarray(self.codes.any(axis=0)))

    def in_range(self, rows: Ints) -> Self:
        """The cells that the source asks for. `rows` are the numbers that a spreadsheet shows."""
        cells = self.source.cells
        if not cells.text:
            return self
        return self.take(cells.has_rows(rows), cells.has_columns(self.column_numbers)).trimmed()

    def with_column(self, texts: Sequence[str]) -> Self:
        """The grid with one more column, which is settled."""
        words, codes = Words.encode([self.words.texts, pa.array(texts, pa.large_string())])
        number = int(self.column_numbers.max(initial=0)) + 1
        return replace(
            self,
            words=words,
            codes=np.column_stack([codes[self.codes], codes[len(self.words.texts) :]]),
            stored=np.column_stack([self.stored, np.zeros(self.height, dtype=np.bool_)]),
            column_numbers=np.append(self.column_numbers, number),
            settled=self.settled | {number},
        )

    def settled_columns(self) -> Bools:
        """Which columns only choose the rows."""
        return np.isin(self.column_numbers, [] if self.turned else list(self.settled))

    @property
    def height(self) -> int:
        """The number of rows."""
        return len(self.row_numbers)

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.column_numbers)

    @cached_property
    def kinds(self) -> Kinds:
        """The `Kind` of each cell."""
        return self.words.kinds[self.codes]

    def holds(self, *kinds: Kind) -> Bools:
        """Which cells are of one of these kinds."""
        return np.asarray(np.logical_or.reduce([self.kinds == kind.value for kind in kinds]))

    def columns_with(self, *kinds: Kind) -> Bools:
        """Which columns have a cell of one of these kinds."""
        return np.asarray(self.holds(*kinds).any(axis=0))

    def rows_with(self, *kinds: Kind) -> Bools:
        """Which rows have a cell of one of these kinds."""
        return np.asarray(self.holds(*kinds).any(axis=1))

    def valueless_columns(self) -> Bools:
        """Which columns have nothing but empty cells and marks such as `#N/A`."""
        return ~self.columns_with(Kind.NUMBER, Kind.DATE, Kind.TEXT)

    def text_columns(self) -> Bools:
        """Which columns have more text than numbers."""
        return np.asarray(self.holds(Kind.TEXT).sum(axis=0) > self.holds(Kind.NUMBER).sum(axis=0))

    def whole_columns(self) -> Bools:
        """Which columns have no number but whole ones, written in digits alone."""
        return np.asarray((self.matches("[0-9]+") | ~self.holds(Kind.NUMBER)).all(axis=0))

    def filled(self) -> Ints:
        """How many cells of each row are not empty."""
        return np.asarray(np.count_nonzero(self.codes, axis=1))

    def matches(self, pattern: str) -> Bools:
        """Which cells match the whole of a pattern, whatever their case."""
        used, texts = self.distinct()
        found = np.zeros(len(self.words.kinds), dtype=np.bool_)
        found[used] = matching(texts, pattern)
        return found[self.codes]

    def distinct(self, where: Bools | None = None) -> tuple[Ints, pa.Array]:
        """The codes in use, in order, and their texts."""
        seen = np.zeros(len(self.words.kinds), dtype=np.bool_)
        seen[self.codes if where is None else self.codes[where]] = True
        used = np.flatnonzero(seen)
        return used, self.words.texts.take(used)

    def take(self, rows: Selection = ALL, columns: Selection = ALL) -> Self:
        """Some of the rows and columns."""
        return replace(
            self,
            codes=self.codes[rows][:, columns],
            stored=self.stored[rows][:, columns],
            row_numbers=self.row_numbers[rows],
            column_numbers=self.column_numbers[columns],
        )

    def transposed(self) -> Self:
        """The grid with its rows as columns."""
        return replace(
            self,
            codes=self.codes.T,
            stored=self.stored.T,
            row_numbers=self.column_numbers,
            column_numbers=self.row_numbers,
            turned=not self.turned,
        )

    def text(self, row: int, column: int) -> str:
        """One cell."""
        return str(self.words.texts[int(self.codes[row, column])].as_py())

    def row(self, row: int) -> list[str]:
        """The cells of one row."""
        return list(self.words.texts.take(self.codes[row]).to_pylist())

    def column(self, column: int) -> list[str]:
        """The cells of one column."""
        return list(self.words.texts.take(self.codes[:, column]).to_pylist())

    def place(self, row: int, column: int) -> str:
        """Where a cell is in the file."""
        numbers = int(self.row_numbers[row]), int(self.column_numbers[column])
        return self.source.place(*(numbers[::-1] if self.turned else numbers))

    def quoted(self, row: int, column: int) -> str:
        """A cell's text, cut to a length that suits a message."""
        text = self.text(row, column)
        return repr(text if len(text) <= 80 else f"{text[:77]}...") if text else "an empty cell"

    def error(self, row: int, column: int, fault: str, key: str | None = None) -> InputError:
        """An error about one cell; `fault` continues a sentence that begins with its text."""
        where = f"{self.source}, {self.place(row, column)}"
        return InputError(f"{where}: {self.quoted(row, column)} {fault}", key)

    def refuse(self, cells: Bools, fault: str, key: str | None = None) -> None:
        """Raise the error for the first of `cells`, if there is one."""
        if cells.any():
            raise self.error(*first_cell(cells.reshape(self.codes.shape)), fault, key)


def first_cell(cells: Bools) -> tuple[int, int]:
    """The row and column of the first marked cell."""
    return divmod(int(cells.argmax()), int(cells.shape[1]))


def marked(flags: Bools) -> list[int]:
    """The positions of the flags that are set."""
    return list(np.flatnonzero(flags).tolist())
