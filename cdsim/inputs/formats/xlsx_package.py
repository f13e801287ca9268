"""What must be known of an .xlsx file before its cells are loaded, or that loading them loses."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import cached_property, partial
from pathlib import PurePosixPath
from xml.etree import ElementTree

from cdsim.inputs.cells.grid import Source
from cdsim.inputs.formats.sheet_formats import SheetFormats, shows_percent
from cdsim.inputs.formats.xlsx_sheet import SheetWalk, column_number
from cdsim.inputs.limits import MAX_CELLS, MAX_UNPACKED_BYTES, check_limit

_WORKBOOK = "xl/workbook.xml"
_PERCENT_FORMATS = {"9", "10"}
_ADDRESS = re.compile(rb"""\br=["']([A-Za-z]{1,7})([0-9]{1,10})["'][^>]*(?<!/)>""")
_UNADDRESSED = re.compile(rb"<(?:\w+:)?c(?:>|\s(?![^>]*\br=)[^>]*>)")
_FORMULA_OR_HIDDEN = re.compile(rb"""<(?:\w+:)?f[\s>/]|hidden=["'][1t]""")
_BLOCK_BYTES = 1 << 22
_MAX_INDEX_BYTES = 50_000_000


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

    def check_extent(self, sheet: str) -> None:
        """Refuse a sheet whose corners are so far apart that its rectangle would fill memory."""
        height = width = 0
        for block in self._blocks(sheet):
            addresses = _ADDRESS.findall(block)
            columns = {letters.decode() for letters, _ in addresses}
            width = max([width, *map(column_number, columns)])
            height = max([height, *map(int, {digits for _, digits in addresses})])
            self._check_extent(sheet, height, width)
            if _UNADDRESSED.search(block):
                self._walk(sheet)
                return

    def formats(self, sheet: str) -> SheetFormats:
        """The sheet's formats. A quick search spares a plain sheet the slower walk."""
        if self._percent_styles or any(map(_FORMULA_OR_HIDDEN.search, self._blocks(sheet))):
            return self._walk(sheet)
        return SheetFormats()

    def _walk(self, sheet: str) -> SheetFormats:
        if sheet not in self._formats:
            walk = SheetWalk(self._percent_styles, partial(self._check_extent, sheet))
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
