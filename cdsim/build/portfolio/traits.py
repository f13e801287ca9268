"""What a correlation may ask about a book's obligors, beyond the `Portfolio` itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Floats
from cdsim.errors import InputError, doubt, some_of, suggestion, warn
from cdsim.inputs.cells.headers import positions_of, stated_unit
from cdsim.valuation.book import Book


def _no_column(header: str) -> Floats:
    raise InputError(
        f"{header!r} is taken as a column of the book, but the book is not from a file. "
        "Give a number, or a mapping by name, group or sector."
    )


@dataclass(frozen=True)
class Traits:
    """Each gives one number for each obligor, and is called only if it is needed.

    `column` reads a column of the book's file by its header. `one_year_pd` is for a model whose
    default probabilities may not be those of the book's curves.
    """

    column: Callable[[str], Floats] = _no_column
    one_year_pd: Callable[[], Floats] | None = None


def book_column(book: Book, header: str) -> Floats:
    """Each obligor's fraction under a header. Its rows must agree, though some may be empty."""
    positions = book.positions
    if header not in positions.labels:
        known = list(positions.labels)
        offer = f" It has {some_of(known, 20)}.{suggestion(header, known)}" if known else ""
        raise InputError(
            f"the book has no column {header!r}.{offer} Give a header of the book's file, a "
            "number, or a mapping by name, group or sector."
        )
    headers, texts = list(positions.labels), positions.labels[header]
    written = next((headers[n] for n in positions_of(header, headers)), header)
    fractions = {text: _fraction(text, written) for text in dict.fromkeys(texts)}
    values = np.array([fractions[text] for text in texts])
    least, most = np.full((2, len(book.portfolio)), np.nan)
    np.fmin.at(least, positions.obligor, values)
    np.fmax.at(most, positions.obligor, values)
    if len(split := np.flatnonzero(most - least > 1e-12)):
        row = split[0]
        raise InputError(
            f"the rows of {book.portfolio.names[row]!r} have both {least[row]:g} and {most[row]:g} "
            f"under {header!r}. Give each obligor one value."
        )
    return np.asarray(least)


def _fraction(text: str, header: str) -> float:
    """A fraction has no thousands, so a comma in it is a decimal mark."""
    try:
        value = float(text.replace(",", ".").rstrip("%")) if text else np.nan
    except ValueError:
        raise InputError(f"{text!r}, under {header!r}, is not a number. Correct it.") from None
    return value / 100.0 if "%" in text or stated_unit(header) == "percent" else value


def by_label(values: Mapping[str, float], key: str, kinds: Mapping[str, Sequence[str]]) -> Floats:
    """Each obligor's value under the first of its labels that has one, or else under `default`.

    `kinds` has every obligor's label of each kind, such as its sector, the most specific first.
    """
    rows = list(zip(*kinds.values(), strict=True))
    chosen = [next((label for label in row if label in values), "default") for row in rows]
    known, what = {label for row in rows for label in row}, " or ".join(kinds)
    unused = [label for label in values if label not in known and label != "default"]
    if "default" in chosen and "default" not in values:
        pairs = zip(rows, chosen, strict=True)
        missing = list(dict.fromkeys(row[0] for row, label in pairs if label == "default"))
        raise InputError(
            f"There is no value for {some_of(missing)}.{suggestion(missing[0], unused)} "
            f"Add one by {what}, or a `default`."
        )
    if unused:
        # A misspelt label is harmless unless its names fall to the default.
        tell = doubt if "default" in chosen else warn
        tell(f"`{key}` has a value for {some_of(unused)}, which is no {what} of the book.")
    return np.array([values[label] for label in chosen], dtype=np.float64)
