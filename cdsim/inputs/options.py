"""What a user may say about a file when its content leaves a doubt."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypedDict

from cdsim.terms import DecimalMark, Unit

UNITS_IN_ONE: dict[Unit, float] = {"fraction": 1.0, "percent": 100.0, "bp": 10_000.0}


class FileOptions(TypedDict, total=False):
    """The keyword arguments that every reader takes."""

    sheet: str | Sequence[str] | None
    encoding: str | None
    decimal: DecimalMark | None
    range: str | None
    where: Mapping[str, Sequence[str]] | None


def names_several_sheets(sheet: str | Sequence[str] | None) -> bool:
    """Whether `sheet` is `*` or a list."""
    return sheet == "*" or not isinstance(sheet, str | None)


@dataclass(frozen=True)
class Columns:
    """The headers over the dates, the names and the values of a history; None to find them."""

    date: str | None = None
    issuer: str | None = None
    value: str | None = None
