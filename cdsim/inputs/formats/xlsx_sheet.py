"""A walk through the XML of an .xlsx sheet, cell by cell."""

from collections.abc import Callable, Collection
from string import digits
from typing import IO
from xml.parsers import expat

from cdsim.inputs.formats.sheet_formats import Cell, SheetFormats

_TRUE = ("1", "true")


def column_number(letters: str) -> int:
    """1 for A, 27 for AA."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("@")
    return number


class SheetWalk:
    """Finds a sheet's formats, and tells `check_extent` each larger height and width in use.

    A row or cell without an address follows the one before it (ECMA-376, 18.3.1.4 and 18.3.1.73).
    """

    def __init__(
        self, percent_styles: Collection[int], check_extent: Callable[[int, int], None]
    ) -> None:
        self._percent_styles, self._check_extent = percent_styles, check_extent
        self._formats = SheetFormats()
        self._parser = expat.ParserCreate()
        self._row = self._column = -1
        self._height = self._width = 0
        self._cell: dict[str, str] = {}
        self._results: dict[Cell, str] = {}

    def formats(self, xml: IO[bytes], awaits_calculation: bool) -> SheetFormats:
        """`awaits_calculation` says that the workbook asks to be calculated when it is opened."""
        self._parser.StartElementHandler = self._start
        self._parser.ParseFile(xml)
        # Some libraries that cannot calculate write 0 for every formula.
        placeholders = awaits_calculation and set(self._results.values()) <= {"", "0"}
        self._formats.uncalculated = [
            cell for cell, result in self._results.items() if placeholders or not result
        ]
        return self._formats

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._parser.CharacterDataHandler = None
        match tag.rpartition(":")[2]:
            case "c":
                self._enter_cell(attributes)
            case "v" | "is":
                self._enter_value()
            case "f":
                self._results[self._row, self._column] = ""
            case "row":
                self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
                if attributes.get("hidden") in _TRUE:
                    self._formats.hidden_rows.append(self._row)
            case "col" if attributes.get("hidden") in _TRUE:
                hidden = range(int(attributes["min"]) - 1, int(attributes["max"]))
                self._formats.hidden_columns.append(hidden)
            case "extLst":  # Its formulas are those of charts and rules, not of cells.
                self._parser.StartElementHandler = None

    def _enter_cell(self, attributes: dict[str, str]) -> None:
        self._cell = attributes
        if address := attributes.get("r"):
            letters = address.rstrip(digits)
            self._row, self._column = int(address[len(letters) :]) - 1, column_number(letters) - 1
        else:
            self._column += 1

    def _enter_value(self) -> None:
        cell = self._row, self._column
        if self._row >= self._height or self._column >= self._width:
            self._height = max(self._height, self._row + 1)
            self._width = max(self._width, self._column + 1)
            self._check_extent(self._height, self._width)
        if int(self._cell.get("s") or 0) in self._percent_styles:
            self._formats.percent_cells.append(cell)
        if cell not in self._results:
            return
        if self._cell.get("t") in ("str", "inlineStr"):
            self._results[cell] = "text"  # which may rightly be empty
        else:
            self._parser.CharacterDataHandler = self._add_to_result

    def _add_to_result(self, text: str) -> None:
        self._results[self._row, self._column] += text.strip()
