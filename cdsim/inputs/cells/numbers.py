"""Cells as numbers: decimal marks, thousands separators, signs and units."""

from collections.abc import Collection

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cdsim.arrays import Bools, Floats
from cdsim.inputs.cells.grid import Grid, first_cell
from cdsim.inputs.cells.words import AFTER_DIGITS, BEFORE_DIGITS, Kind, matching
from cdsim.inputs.options import UNITS_IN_ONE
from cdsim.terms import DecimalMark, Unit

_UNIT_SIGNS: dict[Unit, str] = {"percent": r".*%\)?", "bp": r".*bps?\)?"}
_CHARACTERS: dict[DecimalMark, tuple[str, str]] = {"point": (".", ","), "comma": (",", ".")}


def _shape(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands}' ][0-9]{{3}})+"
    indian = rf"[1-9][0-9]?(?:[{thousands}][0-9]{{2}})+[{thousands}][0-9]{{3}}"
    digits = rf"(?:[0-9]+|{grouped}|{indian})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return f"{BEFORE_DIGITS}(?:{digits}){AFTER_DIGITS}"


_SHAPES = {mark: _shape(*characters) for mark, characters in _CHARACTERS.items()}
# Two signs, or a bracket without its partner.
_MALFORMED = r"\(.*[^)]|[^(].*\)|[^0-9]*[-+(][^0-9]*[-+].*|[^0-9]*[-+(].*-[^0-9]*"


def read_numbers(
    cells: Grid, unit: Unit = "fraction", signs: Collection[Unit] = ("percent", "bp")
) -> Floats:
    """The numbers as fractions, NaN where one is missing.

    A bare number is in `unit`. One that carries `%` or `bp` is in that, if it is among `signs`.
    """
    cells.refuse(
        cells.holds(Kind.TEXT, Kind.DATE), "is not a number. Correct it or empty the cell."
    )
    numeric = cells.holds(Kind.NUMBER)
    typed = numeric & ~cells.stored
    values = np.full(cells.codes.shape, np.nan)
    _fill(values, cells, numeric & cells.stored, "point")
    _fill(values, cells, typed, cells.source.decimal or _decimal_mark(cells, typed))
    cells.refuse(np.isinf(values), "is too large. Correct it or empty the cell.")
    values /= _units_in_one(cells, unit, signs)
    return values


def _fill(values: Floats, cells: Grid, where: Bools, mark: DecimalMark) -> None:
    used, texts = cells.distinct(where)
    numbers = np.full(len(cells.words.kinds), np.nan)
    numbers[used] = _parse(texts, mark)
    values[where] = numbers[cells.codes[where]]
    if (unread := where & np.isnan(values)).any():
        other: DecimalMark = "comma" if mark == "point" else "point"
        remedy = "" if np.isnan(_parse(texts, other)).any() else f", or set `decimal: {other}`"
        cells.refuse(
            unread, f"is not a number with a decimal {mark}. Correct it{remedy}.", "decimal"
        )


def _parse(texts: pa.Array, mark: DecimalMark) -> Floats:
    """NaN where a text is not a number with this decimal mark."""
    decimal, _ = _CHARACTERS[mark]
    plain = matching(texts, rf"-?[0-9]+(?:[{decimal}][0-9]+)?(?:e[-+]?[0-9]+)?")
    numbers = np.full(len(texts), np.nan)
    numbers[plain] = _cast(texts.filter(plain), decimal)
    rest = texts.filter(~plain)
    valid = matching(rest, _SHAPES[mark]) & ~matching(rest, _MALFORMED)
    rest = rest.filter(valid)
    digits = pc.replace_substring_regex(rest, f"^[^0-9{decimal}]+|[^0-9]+$|[^-0-9eE{decimal}]", "")
    sign = np.where(matching(rest, r"[^0-9]*[-(].*|.*-[^0-9]*"), -1.0, 1.0)
    numbers[np.flatnonzero(~plain)[valid]] = sign * _cast(digits, decimal)
    return numbers


def _cast(digits: pa.Array, decimal: str) -> Floats:
    return np.asarray(pc.replace_substring(digits, decimal, ".").cast(pa.float64()))


def _decimal_mark(cells: Grid, typed: Bools) -> DecimalMark:
    """The mark that the cells show; failing that, the one that the rest of the file shows."""
    _, texts = cells.distinct(typed)
    points, commas = _evidence(texts)
    if points or commas:
        return "comma" if commas > points else "point"
    if cells.source.delimiter:
        points, commas = _evidence(cells.words.texts.filter(cells.words.kinds == Kind.NUMBER))
        if bool(points) != bool(commas):
            return "comma" if commas else "point"
    # Where commas separate the cells, the point is the decimal mark.
    doubtful = typed & cells.matches(".*,.*" if cells.source.delimiter == "," else ".*[.,].*")
    if doubtful.any():
        raise cells.error(
            *first_cell(doubtful),
            "may have a decimal mark or a thousands separator, and no other number settles it. "
            "Set `decimal` to point or comma.",
            "decimal",
        )
    return "point"


def _evidence(texts: pa.Array) -> tuple[int, int]:
    """How many texts are numbers only with a decimal point, and only with a decimal comma."""
    point, comma = matching(texts, _SHAPES["point"]), matching(texts, _SHAPES["comma"])
    return int((point & ~comma).sum()), int((comma & ~point).sum())


def _units_in_one(cells: Grid, unit: Unit, signs: Collection[Unit]) -> Floats | float:
    scale: Floats | float = UNITS_IN_ONE[unit]
    for sign, pattern in _UNIT_SIGNS.items():
        signed = cells.matches(pattern) & cells.holds(Kind.NUMBER)
        if signed.any():
            # A cell that only shows as a percentage holds the fraction.
            exempt = cells.stored if unit == "fraction" else np.zeros_like(signed)
            if sign not in signs:
                _refuse_sign(cells, signed & ~exempt, sign, bool(signs))
            scale = np.where(signed, UNITS_IN_ONE[sign], scale)
    return scale


def _refuse_sign(cells: Grid, signed: Bools, sign: Unit, has_unit: bool) -> None:
    """Advise another `unit` only if every number is in it, since it would rescale bare ones."""
    if not has_unit:
        cells.refuse(signed, f"is in {sign}, which does not fit here. Write a plain number.")
    bare = cells.holds(Kind.NUMBER) & ~signed & ~cells.matches("0+([.,]0+)?")
    if not bare.any():
        cells.refuse(signed, f"is in {sign}, which does not fit here. Set `unit: {sign}`.", "unit")
    other = first_cell(bare)
    cells.refuse(
        signed,
        f"is in {sign}, which does not fit here, while {cells.quoted(*other)} at "
        f"{cells.place(*other)} is not marked so. Write all the values in one unit; or, if they "
        "are not all of one kind, pick those to read with `columns.value` or `range`.",
    )
