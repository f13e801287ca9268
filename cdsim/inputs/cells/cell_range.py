"""A rectangle of cells, written as a spreadsheet does."""

import re
import sys
from dataclasses import dataclass
from typing import Self

import numpy as np

from cdsim.arrays import Bools, Ints
from cdsim.errors import InputError

_CORNER = r"\$?([A-Za-z]{1,3})?\$?([1-9][0-9]{0,8})?"


@dataclass(frozen=True)
class CellRange:
    """Rows and columns count from 1."""

    text: str
    rows: range
    columns: range

    @classmethod
    def parse(cls, text: str) -> Self:
        """From `B3:K40`. An end that is left out is open, as in `B3:K`, `B:K` and `3:40`."""
        if found := re.fullmatch(f"(?!:){_CORNER}:(?!$){_CORNER}", text.replace(" ", "")):
            left, top, right, bottom = found.groups()
            rows = range(int(top or 1), int(bottom) + 1 if bottom else sys.maxsize)
            stop = column_number(right) + 1 if right else sys.maxsize
            columns = range(column_number(left or "A"), stop)
            if rows and columns:
                return cls(text, rows, columns)
        raise InputError(
            f"{text!r} is not a range of cells. Give the top left and the bottom right one, as in "
            "B3:K40. The name of a sheet goes in `sheet`.",
            "range",
        )

    def has_rows(self, numbers: Ints) -> Bools:
        """Which of these rows are in the range."""
        return np.asarray((numbers >= self.rows.start) & (numbers < self.rows.stop))

    def has_columns(self, numbers: Ints) -> Bools:
        """Which of these columns are in the range."""
        return np.asarray((numbers >= self.columns.start) & (numbers < self.columns.stop))


EVERY_CELL = CellRange("", range(1, sys.maxsize), range(1, sys.maxsize))


def column_number(letters: str) -> int:
    """1 for A, 27 for AA."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("@")
    return number


def column_letters(number: int) -> str:
    """A for 1, AA for 27."""
    rest, last = divmod(number - 1, 26)
    return (column_letters(rest) if rest else "") + chr(ord("A") + last)
