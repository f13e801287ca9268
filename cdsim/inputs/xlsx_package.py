"""What must be known of an .xlsx file before its cells are loaded, or that loading them loses."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import cached_property
from pathlib import PurePosixPath
from xml.etree import ElementTree

from cdsim.inputs.grid import Source
from cdsim.inputs.limits import MAX_CELLS, MAX_UNPACKED_BYTES, check_limit

_WORKBOOK = "xl/workbook.xml"
_PERCENT_FORMATS = {"9", "10"}
_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*)(?<!/)>")
_ADDRESS = re.compile(rb"""\br=["']([A-Za-z]{1,7})([0-9]{1,10})["'][^>]*(?<!/)>""")
_STYLE = re.compile(rb"""\bs=["']([0-9]{1,9})""")
_BLOCK_BYTES = 1 << 22
_MAX_INDEX_BYTES = 50_000_000


class XlsxPackage:
    """The zip archive of a workbook, refused at once if it unpacks to too much."""

    def __init__(self, data: bytes, source: Source) -> None:
        self._source = source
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

    def check_extent(self, sheet: str) -> None:
        """Refuse a sheet whose corners are so far apart that its rectangle would fill memory."""
        height = width = 0
        for block in self._blocks(sheet):
            addresses = _ADDRESS.findall(block)
            width = max([width, *map(_column_number, {letters for letters, _ in addresses})])
            height = max([height, *map(int, {digits for _, digits in addresses})])
            things = f"cells in sheet {sheet!r}, up to its last row and column in use"
            check_limit(self._source.path.name, height * width, MAX_CELLS, things)

    def percent_cells(self, sheet: str) -> Iterator[tuple[int, int]]:
        """The row and column, from 0, of each cell that shows its number as a percentage."""
        styles = self._percent_styles
        for block in self._blocks(sheet) if styles else ():
            for cell in _CELL.finditer(block):
                style, address = _STYLE.search(cell[1]), _ADDRESS.search(cell[0])
                if style and address and int(style[1]) in styles:
                    yield int(address[2]) - 1, _column_number(address[1]) - 1

    @cached_property
    def _percent_styles(self) -> set[int]:
        if "xl/styles.xml" not in self._archive.namelist():
            return set()
        styles = self._tree("xl/styles.xml")
        formats = _PERCENT_FORMATS | {
            entry.get("numFmtId", "")
            for entry in styles.iterfind("{*}numFmts/{*}numFmt")
            if "%" in re.sub(r'"[^"]*"|[\\_].', "", entry.get("formatCode", ""))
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


def _column_number(letters: bytes) -> int:
    return sum((code - ord("@")) * 26**power for power, code in enumerate(letters.upper()[::-1]))
