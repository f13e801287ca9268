"""Files that give a correlation, joined to the names that they are for."""

from collections.abc import Sequence

import numpy as np

from cdsim.arrays import Floats
from cdsim.build.files import file_options
from cdsim.copulas.correlation import (
    ROUNDING,
    Correlation,
    MatrixCorrelation,
)
from cdsim.dependence.repair import repair_correlation
from cdsim.errors import InputError, blame, some_of, suggestion, warn
from cdsim.inputs.cells.grid import Grid
from cdsim.inputs.readers.matrix import read_matrix
from cdsim.market.portfolio import Portfolio
from cdsim.spec.models.correlation import MatrixSpec

_NAME = "name of the portfolio"


def matrix_for(
    spec: MatrixSpec, names: Sequence[str], what: str = _NAME, listed: Sequence[str] = ()
) -> Correlation:
    """The part of the file's matrix that joins `names`, each of which is a `what`.

    A matrix without labels is in the order of `listed`.
    """
    table = read_matrix(spec.path, **file_options(spec))
    rows, columns = table.rows or table.columns, table.columns or table.rows
    if listed and _says_nothing(rows, listed) and _says_nothing(columns, listed):
        rows = columns = _in_order_of(listed, table.values, spec)
    if rows is None or columns is None or table.values.shape != (len(rows), len(columns)):
        raise InputError(
            f"{spec.path}: a correlation matrix must be square, with the names across its top.",
            "path",
        )
    with blame("path"):
        places = [places_of(spec.path.name, side, names, what) for side in (rows, columns)]
        matrix = table.values[np.ix_(*places)]
        _check_entries(spec, matrix, names, table.cells and table.cells.take(*places))
    return _factorised(spec, (matrix + matrix.T) / 2.0)


def _says_nothing(labels: Sequence[str] | None, names: Sequence[str]) -> bool:
    """Whether there are no labels, or only the 0, 1, 2 or V1, V2, V3 that programs write."""
    if labels is None:
        return True
    counters = (
        [f"{prefix}{n + start}" for n in range(len(labels))]
        for prefix, start in (("", 0), ("", 1), ("V", 1))
    )
    return list(labels) in counters and set(labels).isdisjoint(names)


def _in_order_of(listed: Sequence[str], values: Floats, spec: MatrixSpec) -> tuple[str, ...]:
    if values.shape != (len(listed), len(listed)):
        raise InputError(
            f"{spec.path} has no names, and is {len(values):,} by {values.shape[1]:,}, while the "
            f"book has {len(listed):,} names. Give it a row and a column for each, or write the "
            "names across its top.",
            "path",
        )
    warn(
        f"{spec.path.name} has no names, so it is read in the order in which they first appear in "
        f"the book: {some_of(listed)}."
    )
    return tuple(listed)


def _check_entries(
    spec: MatrixSpec, matrix: Floats, names: Sequence[str], cells: Grid | None
) -> None:
    faults = {
        "is {0:g}. Give correlations as fractions, from -1 to 1": abs(matrix) > 1 + ROUNDING,
        "is {0:g}. The diagonal must be 1": np.diag(abs(matrix.diagonal() - 1) > ROUNDING),
        "is {0:g}, but {1:g} the other way round. Make them equal": (
            abs(matrix - matrix.T) > ROUNDING
        ),
    }
    for fault, found in faults.items():
        if found.any():
            row, column = np.argwhere(found)[0]
            if cells and not cells.codes[row, column]:  # It is the mirror of a triangle.
                row, column = column, row
            place = f", {cells.place(row, column)}" if cells else ""
            raise InputError(
                f"{spec.path}{place}: the correlation of {names[row]!r} with {names[column]!r} "
                f"{fault.format(matrix[row, column], matrix[column, row])}."
            )


def _factorised(spec: MatrixSpec, matrix: Floats) -> Correlation:
    try:
        return MatrixCorrelation.of(matrix)
    except InputError as error:
        if not spec.repair:
            remedy = "Mend it, or set `repair: true` to use the nearest matrix that is."
            raise InputError(f"{spec.path}: {error} {remedy}", "path") from None
    repair = repair_correlation(matrix)
    warn(
        f"{spec.path.name} is not positive semi-definite, so it was repaired. Correlations "
        f"moved by up to {repair.largest_change:.3g}, and by {repair.rms_change:.3g} in root "
        "mean square."
    )
    return repair.correlation


def labels_for(rows: Sequence[str], portfolio: Portfolio) -> list[str]:
    """Each name's own row, else its group's, else its sector's. A name's row serves no other."""
    own = set(rows) & set(portfolio.names)
    shared = set(rows) - own
    choices = zip(portfolio.names, portfolio.groups, portfolio.sectors, strict=True)
    return [
        name if name in own else next((label for label in wider if label in shared), name)
        for name, *wider in choices
    ]


def places_of(
    file: str, labels: Sequence[str], names: Sequence[str], what: str = _NAME
) -> list[int]:
    """Where each of `names` stands among a file's `labels`."""
    place = {label: index for index, label in enumerate(labels)}
    if missing := [name for name in names if name not in place]:
        raise InputError(
            f"{file} has no entry for {some_of(missing)}.{suggestion(missing[0], labels[:5000])} "
            f"Every {what} needs one."
        )
    return [place[name] for name in names]
