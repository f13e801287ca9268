"""The correlation of a book's names, from a number, its sectors, a matrix or loadings."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from cdsim.arrays import Floats
from cdsim.build.files import file_options
from cdsim.copulas.correlation import (
    ROUNDING,
    Correlation,
    EqualCorrelation,
    FactorCorrelation,
    MatrixCorrelation,
    SectorCorrelation,
)
from cdsim.dependence.repair import repair_correlation
from cdsim.errors import InputError, blame, some_of, suggestion, warn
from cdsim.inputs.readers.matrix import read_matrix
from cdsim.market.portfolio import Portfolio
from cdsim.spec.models.correlation import LoadingsSpec, MatrixSpec, SectorsSpec


def build_correlation(
    spec: float | SectorsSpec | MatrixSpec | LoadingsSpec, portfolio: Portfolio
) -> Correlation:
    """The structure for the portfolio's names, in its order; files are joined by name."""
    match spec:
        case SectorsSpec():
            return _by_sector(spec, portfolio)
        case MatrixSpec():
            return _from_matrix(spec, portfolio)
        case LoadingsSpec():
            return _from_loadings(spec, portfolio)
    return EqualCorrelation(len(portfolio), spec)


def _by_sector(spec: SectorsSpec, portfolio: Portfolio) -> Correlation:
    labelled = zip(portfolio.names, portfolio.sectors, strict=True)
    if missing := [name for name, sector in labelled if not sector]:
        raise InputError(
            f"Correlation by sector needs a sector for every name, and there is none for "
            f"{some_of(missing)}. Give each group a `sector`, or the file a sector column."
        )
    codes = {label: code for code, label in enumerate(sorted(set(portfolio.sectors)))}
    sector = np.array([codes[label] for label in portfolio.sectors])
    if len(codes) == 1:
        warn(f"Every name is in sector {portfolio.sectors[0]!r}, so `between` has no effect.")
    elif len(codes) == len(portfolio):
        warn("No two names share a sector, so `within` has no effect.")
    return SectorCorrelation(sector, spec.within, spec.between, tuple(codes)).take(
        np.arange(len(sector))
    )


def _from_matrix(spec: MatrixSpec, portfolio: Portfolio) -> Correlation:
    table = read_matrix(spec.path, **file_options(spec))
    rows, columns = table.rows or table.columns, table.columns or table.rows
    if rows is None or columns is None or table.values.shape != (len(rows), len(columns)):
        raise InputError(
            f"{spec.path}: a correlation matrix must be square, with the names across its top.",
            "path",
        )
    with blame("path"):
        places = [_places(spec.path.name, side, portfolio.names) for side in (rows, columns)]
        matrix = table.values[np.ix_(*places)]
        _check_entries(spec, matrix, portfolio.names)
    return _factorised(spec, (matrix + matrix.T) / 2.0)


def _check_entries(spec: MatrixSpec, matrix: Floats, names: Sequence[str]) -> None:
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
            raise InputError(
                f"{spec.path}: the correlation of {names[row]!r} with {names[column]!r} "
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


def _from_loadings(spec: LoadingsSpec, portfolio: Portfolio) -> Correlation:
    table = read_matrix(spec.loadings, **file_options(spec))
    with blame("loadings"):
        if table.rows is None:
            raise InputError(f"{spec.loadings}: begin each row of loadings with its name.")
        labels = _row_labels(table.rows, portfolio)
        weights = table.values[_places(spec.loadings.name, table.rows, labels)]
        _check_rows(spec, weights, labels)
    used = weights.any(axis=0)
    used[0] |= not used.any()
    return FactorCorrelation(weights[:, used], tuple(compress(table.columns or (), used)))


def _check_rows(spec: LoadingsSpec, weights: Floats, labels: Sequence[str]) -> None:
    explained = np.square(weights).sum(axis=1)
    if explained.max() > 1.0 + ROUNDING:
        label = labels[int(explained.argmax())]
        raise InputError(
            f"{spec.loadings}: the squares of the loadings of {label!r} "
            f"sum to {explained.max():.6g}. That is its share of common variance, so it must "
            "be at most 1; give loadings as fractions."
        )


def _row_labels(rows: Sequence[str], portfolio: Portfolio) -> list[str]:
    """Each name's own row, else its group's, else its sector's. A name's row serves no other."""
    own = set(rows) & set(portfolio.names)
    shared = set(rows) - own
    choices = zip(portfolio.names, portfolio.groups, portfolio.sectors, strict=True)
    return [
        name if name in own else next((label for label in wider if label in shared), name)
        for name, *wider in choices
    ]


def _places(file: str, labels: Sequence[str], names: Sequence[str]) -> list[int]:
    place = {label: index for index, label in enumerate(labels)}
    if missing := [name for name in names if name not in place]:
        raise InputError(
            f"{file} has no entry for {some_of(missing)}.{suggestion(missing[0], labels[:5000])} "
            "Every name of the portfolio needs one."
        )
    return [place[name] for name in names]
