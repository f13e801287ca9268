"""A table as a person reads it, and how its numbers are written. The terminal and HTML share it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from cdsim._text import decimals_for, in_full

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class View:
    """Rows of plain text. The first `labels` columns are names; the rest are figures.

    A summary leads with the views whose `role` is `answer`, and a brief one leaves out `evidence`.
    """

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    note: str = ""
    role: str = ""

    def shortened(self, table: str, limit: int) -> "View":
        """The first rows, with a note of the table that holds them all."""
        if len(self.rows) <= limit:
            return self
        more = f"The first {limit} of {len(self.rows):,} rows; the table `{table}` has them all."
        return replace(self, rows=self.rows[:limit], note=f"{self.note} {more}".strip())


def figure(value: float | None, digits: int = 5) -> str:
    """A number to so many significant digits, or to the unit if it has more."""
    return "" if value is None or math.isnan(value) else in_full(value, digits)


def money(amount: float) -> str:
    """An amount to reconcile: to ten significant digits, with separators and no exponent."""
    return figure(amount, 10)


def with_error(value: float, error: float) -> str:
    """A Monte Carlo number, to the two leading digits of its standard error."""
    if not error > 1e-9 * abs(value):
        return figure(value, 6)
    if max(abs(value), error) >= 1e15:
        return f"{figure(value)} ± {figure(error)}"
    decimals = decimals_for(error, 2)
    return f"{value:z,.{decimals}f} ± {error:,.{decimals}f}"


def percent(fraction: float) -> str:
    """A level or share, with as many decimals as it has."""
    return "" if math.isnan(fraction) else f"{100 * fraction:.6g}%"


def share(part: float, whole: float, decimals: int | None = None) -> str:
    """A percentage, by default to three digits; nothing unless the whole is positive."""
    if not whole > 0:
        return ""
    value = 100 * part / whole
    if decimals is None:
        decimals = min(max(2 - math.floor(math.log10(abs(value))), 0), 6) if value else 0
    return f"{round(value, decimals) + 0.0:,.{decimals}f}%"


def words(key: str) -> str:
    """A column or key as a heading."""
    return key.replace("_", " ").capitalize()


def measure_name(measure: str, level: float) -> str:
    """Such as `Expected loss` or `VaR 99%`."""
    if measure == "es_if_independent":
        return f"ES {percent(level)} if independent"
    names = {"var": "VaR", "es": "ES", "irb_capital": "IRB capital", "asrf_var": "ASRF VaR"}
    name = names.get(measure, words(measure))
    return f"{name} {percent(level)}".strip()


def unrepeated(notes: Sequence[str], said: Sequence[str]) -> list[str]:
    """The notes, less a last sentence that is among those `said`, as the model's name may be."""
    for sentence in said:
        notes = [note.removesuffix(f" {sentence}") for note in notes]
    return list(notes)


def at_highest_level(table: "pd.DataFrame") -> "pd.DataFrame":
    """The rows of measures at the highest level, and of those that have none."""
    level = table["level"]
    shown: pd.DataFrame = table[level.isna() | (level == level.max())]
    return shown
