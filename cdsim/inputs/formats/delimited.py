"""CSV files, with any separator, encoding and line ending."""

import codecs
import csv
import io
import re
from array import array
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cdsim.arrays import Ints
from cdsim.inputs.cells.grid import Grid, Source, marked
from cdsim.inputs.cells.headers import is_note
from cdsim.inputs.cells.words import Kind, Words, is_value
from cdsim.inputs.limits import MAX_CELLS, check_limit

_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_MARKUP = re.compile(r'\s*(<(!doctype|\?xml|html|head|body|table)|[\[{]\s*["{\[])', re.IGNORECASE)
_SAMPLE_CHARACTERS = 200_000
_SAMPLE_LINES = 300
_CELLS_IN_A_BATCH = 500_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WESTERN = "cp1252"
# Western words have an accent here and there. Other scripts have runs of high bytes, as UTF-8 has.
_NOT_WESTERN = re.compile(
    rb"[\xc0-\xff][\x80-\xff]{3}|[\xc2-\xdf][\x80-\x90\x95\x98\x99\x9b\xa1-\xad\xaf-\xba\xbc-\xbf]"
    rb"|[\xe0-\xef][\x80-\xbf]{2}|[\x81\x8d\x8f\x90\x9d]|[\x82\x83\x86-\x89][\x40-\xff]"
    rb"|(?<![A-Za-z\x80-\xff])[\xa1-\xff]{2,}(?![A-Za-z\x80-\xff])"
)
_REMEDY = "Save the file as UTF-8, or set `encoding` to its code page, such as cp1251 or gbk."


def read_delimited(data: bytes, source: Source, encoding: str | None) -> Grid:
    """The cells of a text file."""
    text, encoding = _decode(data, encoding, source)
    if _MARKUP.match(text[:2000]):
        raise source.error("it is a web page, XML or JSON. Save the table as CSV or .xlsx.")
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    # Blank the lines that are not part of the table, so that the others keep their numbers.
    declared = re.match(r'"?sep=([\t;|,])"?(?=\n)', text)
    text = text[declared.end() :] if declared else text
    text = re.sub(r"(?m)^```\w*$", "", text) if "```" in text else text
    delimiter = declared[1] if declared else _sniff(text)
    source = replace(source, delimiter=delimiter)
    source.log("format", f"Text in {encoding}, separated by {_DELIMITERS[delimiter]}.")
    check_limit(source, text.count(delimiter) + text.count("\n"), MAX_CELLS, "cells")
    if '" ' in text and delimiter != " ":
        text = re.sub(f'(?<=[^\n {delimiter}]") +(?=[\n{delimiter}])', "", text)
    return _grid(source, *_split(text, delimiter, source))


def _sniff(text: str) -> str:
    """The separator that splits most lines, and leaves the most numbers and dates whole."""
    lines = [line for line in text[:_SAMPLE_CHARACTERS].split("\n") if line.strip()]
    lines = [line[:2000] for line in lines[:_SAMPLE_LINES]]
    scores = {delimiter: _score(lines, delimiter) for delimiter in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    if scores[best][0]:
        return best
    spaced = sum(sum(map(is_value, line.split()[:20])) > 1 for line in lines)
    if 2 * spaced > len(lines):
        return " "
    return best if scores[best][1] else ","


def _score(lines: list[str], delimiter: str) -> tuple[bool, int, int]:
    rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines]
    split = [row for row in rows if len(row) > 1]
    values = sum(is_value(cell.strip()) for row in split for cell in row[:20])
    alike = max(Counter(map(len, split)).values(), default=0)
    return 2 * len(split) > len(rows), values, alike


def _split(text: str, delimiter: str, source: Source) -> tuple[list[pa.Array], Ints, Ints]:
    """Every cell in turn, the number of cells in each row, and the line where each row starts."""
    if '"' not in text and delimiter != " " and (found := _split_unquoted(text, delimiter)):
        return found
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    batches: list[pa.Array] = []
    cells: list[str] = []
    widths, ends = array("q"), array("q", [0])
    try:
        for row in reader:
            cells += row
            widths.append(len(row))
            ends.append(reader.line_num)
            if len(cells) > _CELLS_IN_A_BATCH:
                batches.append(pa.array(cells, pa.large_string()))
                cells = []
    except csv.Error as error:
        raise source.error(
            f"line {ends[-1] + 1} cannot be split into cells ({error}). Close its quotation "
            "marks, and double any that stand inside a cell."
        ) from None
    batches.append(pa.array(cells, pa.large_string()))
    return batches, np.array(widths, dtype=np.int64), np.array(ends, dtype=np.int64)[:-1] + 1


def _split_unquoted(text: str, delimiter: str) -> tuple[list[pa.Array], Ints, Ints] | None:
    """`_split` for a text in which each line is a row, several times faster."""
    lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()
    lengths = np.asarray(pc.binary_length(lines))
    if lengths.max() > csv.field_size_limit():
        return None
    rows = pc.split_pattern(lines.filter(lengths > 0), delimiter)
    widths = np.zeros(len(lines), dtype=np.int64)
    widths[lengths > 0] = np.asarray(pc.list_value_length(rows))
    cells = pc.ascii_ltrim(rows.flatten(), " ") if f"{delimiter} " in text else rows.flatten()
    return [cells], widths, np.arange(len(lines)) + 1


def _grid(source: Source, cells: list[pa.Array], widths: Ints, lines: Ints) -> Grid:
    # A cell may have several lines, so a spreadsheet's rows are not always the file's lines.
    rows, widths, lines = np.flatnonzero(widths) + 1, widths[widths > 0], lines[widths > 0]
    shape = len(widths), int(widths.max(initial=0))
    check_limit(source, shape[0] * shape[1], MAX_CELLS, "cells")
    words, flat = Words.encode(cells)
    codes = np.zeros(shape, dtype=np.int32)
    codes[np.arange(shape[1]) < widths[:, None]] = flat
    grid = Grid.of(source, words, codes, np.zeros(shape, dtype=np.bool_), lines)
    grid = grid.in_range(rows[np.searchsorted(lines, grid.row_numbers)])
    widths = np.minimum(widths[np.searchsorted(lines, grid.row_numbers)], source.cells.columns[-1])
    _warn_of_ragged_rows(grid, widths)
    return replace(grid, source=replace(source, ragged=len(np.unique(widths[widths > 1])) > 1))


def _warn_of_ragged_rows(grid: Grid, widths: Ints) -> None:
    """A line with a separator too few or too many has its values under the wrong headers."""
    data = grid.rows_with(Kind.NUMBER)
    if not data.any():
        return
    usual = np.bincount(widths[data]).argmax()
    odd = data & (widths != usual) & (np.arange(grid.height) > (widths == usual).argmax())
    if usual + 1 not in grid.column_numbers:  # Cells past an empty column push nothing aside.
        odd &= widths < usual
    odd &= (grid.filled() > 1) | (np.diff(grid.row_numbers, prepend=0) == 1)  # not one set apart
    row = next((row for row in marked(odd) if not is_note(grid.text(row, 0))), None)
    if row is not None and 2 * odd.sum() < data.sum():
        grid.source.doubt(
            f"line {grid.row_numbers[row]} has {widths[row]} cells where most lines have {usual}. "
            "Check that no value is cut off or out of place."
        )


def _decode(data: bytes, encoding: str | None, source: Source) -> tuple[str, str]:
    """The text, and the name of its encoding."""
    encoding = encoding or _marked(data) or _unmarked(data, source)
    try:
        text = data.decode(encoding)
        text.encode()  # Some codecs let through halves of characters.
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise source.error(f"line {line} is not {encoding} text. {_REMEDY}", "encoding") from None
    except (LookupError, ValueError):
        raise source.error(f"{encoding!r} is not its encoding. {_REMEDY}", "encoding") from None
    return text.removeprefix("\ufeff"), encoding


def _marked(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def _unmarked(data: bytes, source: Source) -> str:
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return _code_page(data, error.start, source)
    return "utf-8"


def _code_page(data: bytes, fault: int, source: Source) -> str:
    line = data.count(b"\n", 0, fault) + 1
    if _NOT_WESTERN.search(data):
        raise source.error(
            f"line {line} is not UTF-8, and the file does not say what its encoding is. {_REMEDY}",
            "encoding",
        )
    sample = re.split(r"[\r\n,;\t]", data[fault : fault + 20].decode(_WESTERN))[0]
    before = re.split(r"[\r\n,;\t]", data[max(fault - 20, 0) : fault].decode(_WESTERN))[-1]
    source.warn(
        f"it is not UTF-8, so it was read as Western European ({_WESTERN}), where line {line} has "
        f"{before + sample!r}. Set `encoding` to confirm or correct that."
    )
    return _WESTERN
