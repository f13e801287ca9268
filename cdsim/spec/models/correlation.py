"""The ways in which a spec gives the correlation of a normal or t copula."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from cdsim.arrays import Floats
from cdsim.copulas.correlation import (
    ROUNDING,
    Correlation,
    FactorCorrelation,
    MatrixCorrelation,
    SectorCorrelation,
)
from cdsim.dependence.repair import repair_correlation
from cdsim.errors import InputError, blame, some_of, suggestion, warn
from cdsim.inputs.readers.matrix import read_matrix
from cdsim.market.portfolio import Portfolio
from cdsim.spec.data_file import FileKeys
from cdsim.spec.section import Flag, Fraction, InputFile, Number, Section, shape_of


class SectorsSpec(Section):
    """Correlation by the `sector` of each name."""

    within: Fraction
    """The correlation of two names in one sector."""
    between: Fraction
    """The correlation of two names in different sectors; at most `within`."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.between > self.within:
            raise ValueError(
                f"between ({self.between:g}) is above within ({self.within:g}); "
                "swap them, or give such a pattern as a matrix"
            )
        return self

    def build(self, portfolio: Portfolio) -> Correlation:
        """The structure for the portfolio's names."""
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
        return SectorCorrelation(sector, self.within, self.between).take(np.arange(len(sector)))


class MatrixSpec(FileKeys):
    """A correlation matrix in a file."""

    path: InputFile
    """A square table, or one triangle of it, with the names across the top. It may have more."""
    repair: Flag = False
    """If the matrix is not positive semi-definite, use the nearest that is, with a warning."""

    def build(self, portfolio: Portfolio) -> Correlation:
        """The structure for the portfolio's names, joined by name."""
        table = read_matrix(self.path, **self.file_options())
        rows, columns = table.rows or table.columns, table.columns or table.rows
        if rows is None or columns is None or table.values.shape != (len(rows), len(columns)):
            raise InputError(
                f"{self.path}: a correlation matrix must be square, with the names across its top.",
                "path",
            )
        with blame("path"):
            places = [_places(self.path.name, side, portfolio.names) for side in (rows, columns)]
            matrix = table.values[np.ix_(*places)]
            self._check_entries(matrix, portfolio.names)
        return self._factorised((matrix + matrix.T) / 2.0)

    def _check_entries(self, matrix: Floats, names: Sequence[str]) -> None:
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
                    f"{self.path}: the correlation of {names[row]!r} with {names[column]!r} "
                    f"{fault.format(matrix[row, column], matrix[column, row])}."
                )

    def _factorised(self, matrix: Floats) -> Correlation:
        try:
            return MatrixCorrelation.of(matrix)
        except InputError as error:
            if not self.repair:
                remedy = "Mend it, or set `repair: true` to use the nearest matrix that is."
                raise InputError(f"{self.path}: {error} {remedy}", "path") from None
        repair = repair_correlation(matrix)
        warn(
            f"{self.path.name} is not positive semi-definite, so it was repaired. Correlations "
            f"moved by up to {repair.largest_change:.3g}, and by {repair.rms_change:.3g} in root "
            "mean square."
        )
        return repair.correlation


class LoadingsSpec(FileKeys):
    """Loadings on independent normal factors, in a file."""

    loadings: InputFile
    """A column for each factor, and a row for each name or else for its group or its sector."""

    def build(self, portfolio: Portfolio) -> Correlation:
        """The structure for the portfolio's names, joined by name."""
        table = read_matrix(self.loadings, **self.file_options())
        with blame("loadings"):
            if table.rows is None:
                raise InputError(f"{self.loadings}: begin each row of loadings with its name.")
            labels = _row_labels(table.rows, portfolio)
            weights = table.values[_places(self.loadings.name, table.rows, labels)]
            self._check_rows(weights, labels)
        used = weights.any(axis=0)
        return FactorCorrelation(weights[:, used] if used.any() else weights[:, :1])

    def _check_rows(self, weights: Floats, labels: Sequence[str]) -> None:
        explained = np.square(weights).sum(axis=1)
        if explained.max() > 1.0 + ROUNDING:
            label = labels[int(explained.argmax())]
            raise InputError(
                f"{self.loadings}: the squares of the loadings of {label!r} "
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


def _form_of(value: Any) -> str:
    if shape_of(value) != "<mapping>":
        return "<fitted>" if isinstance(value, str) and value.isalpha() else "<number>"
    keys = value.keys() if isinstance(value, Mapping) else type(value).model_fields.keys()
    if "loadings" in keys:
        return "<loadings>"
    return "<sectors>" if keys & {"within", "between"} else "<matrix>"


def or_fitted(value: Any) -> str:
    """A discriminator for keys that take a number or the word `fitted`."""
    return "<fitted>" if _form_of(value) == "<fitted>" else "<number>"


Fitted = Annotated[Literal["fitted"], Tag("<fitted>")]
SignedFraction = Annotated[Number, Field(ge=-1, le=1)]
CorrelationSpec = Annotated[
    Annotated[SignedFraction, Tag("<number>")]
    | Fitted
    | Annotated[SectorsSpec, Tag("<sectors>")]
    | Annotated[MatrixSpec, Tag("<matrix>")]
    | Annotated[LoadingsSpec, Tag("<loadings>")],
    Discriminator(_form_of),
]
