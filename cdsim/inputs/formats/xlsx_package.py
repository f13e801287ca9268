"""What must be known of an .xlsx file before its cells are loaded, or that loading them loses."""

import io
import re
import zipfile
from collections.abc import Callable, Collection, Iterator
from functools import cached_property, partial
from pathlib import PurePosixPath
from string import digits
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat

from cdsim.inputs.cells.cell_range import column_number
from cdsim.inputs.cells.grid import Source
from cdsim.inputs.formats.sheet_formats import Cell, SheetFormats, shows_percent
from cdsim.inputs.formats.sparse_sheet import ClosedUp, is_sparse, refuse_sparse
from cdsim.inputs.limits import MAX_CELLS, MAX_UNPACKED_BYTES, check_limit

_WORKBOOK = "xl/workbook.xml"
_PERCENT_FORMATS = {"9", "10"}
_ADDRESS = re.compile(rb"""\br=["']([A-Za-z]{1,7})([0-9]{1,10})["'][^>]*(?<!/)>""")
_UNADDRESSED = re.compile(rb"<(?:\w+:)?c(?:>|\s(?![^>]*\br=)[^>]*>)")
_FORMULA_OR_HIDDEN = re.compile(rb"""<(?:\w+:)?f[\s>/]|hidden=["'][1t]""")
_BLOCK_BYTES = 1 << 22
_MAX_INDEX_BYTES = 50_000_000
_TRUE = ("1", "true")


class XlsxPackage:
    """The zip archive of a workbook, refused at once if it unpacks to too much."""

    def __init__(self, data: bytes, source: Source) -> None:
        self._source = source
        self._formats: dict[str, SheetFormats] = {}
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        unpacked = sum(part.file_size for part in self._archive.infolist())
        check_limit(source, unpacked, MAX_UNPACKED_BYTES, "bytes when unpacked")
        # A part that is larger than it claims to be fails its checksum.
        if damaged := self._archive.testzip():
            raise source.error(f"its part {damaged} is damaged. Save the workbook again.")
        if _WORKBOOK not in self._archive.namelist():
            raise source.error(
                "it is a zip archive but no .xlsx workbook. Save it as .xlsx or CSV."
            )

    def closed_up(self, sheet: str) -> tuple[bytes, ClosedUp] | None:
        """For a sparse sheet, a workbook in which it has no empty row or column; else None.

        A sheet whose rectangle would fill memory even so is refused.
        """
        height = width = in_use = 0
        for block in self._blocks(sheet):
            addresses = _ADDRESS.findall(block)
            columns = {letters.decode() for letters, _ in addresses}
            width = max([width, *map(column_number, columns)])
            height = max([height, *map(int, {digits for _, digits in addresses})])
            in_use += len(addresses)
            self._check_extent(sheet, height, width)
            if _UNADDRESSED.search(block):
                formats = self._walk(sheet)
                refuse_sparse(self._source, sheet, formats.corner, formats.in_use)
                return None
        if not is_sparse(height * width, in_use):
            return None
        xml = self._archive.read(self._parts[sheet])
        kept = ClosedUp.of(_ADDRESS.findall(xml))
        if is_sparse(len(kept.rows) * len(kept.columns), in_use):
            refuse_sparse(self._source, sheet, (height, width), in_use)
        return self._with_part(self._parts[sheet], kept.rewritten(xml)), kept

    def _with_part(self, name: str, content: bytes) -> bytes:
        """The workbook with this one sheet changed, and the others emptied."""
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as archive:
            archive.writestr(name, content)
            for part in set(self._archive.namelist()) - {name}:
                is_sheet = part in self._parts.values()
                archive.writestr(part, b"" if is_sheet else self._archive.read(part))
        return copy.getvalue()

    def formats(self, sheet: str) -> SheetFormats:
        """The sheet's formats. A quick search spares a plain sheet the slower walk."""
        if self._percent_styles or any(map(_FORMULA_OR_HIDDEN.search, self._blocks(sheet))):
            return self._walk(sheet)
        return SheetFormats()

    def _walk(self, sheet: str) -> SheetFormats:
        if sheet not in self._formats:
            walk = _SheetWalk(self._percent_styles, partial(self._check_extent, sheet))
            settings = self._tree(_WORKBOOK).iterfind("{*}calcPr")
            awaits = any(entry.get("fullCalcOnLoad") in ("1", "true") for entry in settings)
            with self._archive.open(self._parts[sheet]) as xml:
                self._formats[sheet] = walk.formats(xml, awaits)
        return self._formats[sheet]

    def _check_extent(self, sheet: str, height: int, width: int) -> None:
        things = f"cells in sheet {sheet!r}, up to its last row and column in use"
        check_limit(self._source.path.name, height * width, MAX_CELLS, things)

    @cached_property
    def _percent_styles(self) -> set[int]:
        if "xl/styles.xml" not in self._archive.namelist():
            return set()
        styles = self._tree("xl/styles.xml")
        formats = _PERCENT_FORMATS | {
            entry.get("numFmtId", "")
            for entry in styles.iterfind("{*}numFmts/{*}numFmt")
            if shows_percent(entry.get("formatCode", ""))
        }
        cell_styles = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        return {index for index, style in cell_styles if style.get("numFmtId") in formats}

    @cached_property
    def _parts(self) -> dict[str, str]:
        """The file inside the archive that holds each sheet."""
        links = self._tree("xl/_rels/workbook.xml.rels")
        targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
        return {
            sheet.attrib["name"]: str(PurePosixPath("/xl", targets[link])).lstrip("/")
            for sheet in self._tree(_WORKBOOK).iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }

    def _tree(self, part: str) -> ElementTree.Element:
        size = self._archive.getinfo(part).file_size
        check_limit(self._source, size, _MAX_INDEX_BYTES, f"bytes in {part}")
        return ElementTree.fromstring(self._archive.read(part))

    def _blocks(self, sheet: str) -> Iterator[bytes]:
        """The sheet's XML in pieces that overlap, so that every tag is whole in one of them."""
        with self._archive.open(self._parts[sheet]) as stream:
            overlap = b""
            while block := stream.read(_BLOCK_BYTES):
                yield overlap + block
                overlap = block[-500:]


class _SheetWalk:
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
        self._formats.corner = self._height, self._width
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
        self._formats.in_use += 1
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
