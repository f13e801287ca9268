"""The ways in which a spec gives the correlation of a normal or t copula."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from cdsim.spec.data_file import FileKeys
from cdsim.spec.section import (
    Flag,
    Fraction,
    FractionPerName,
    InputFile,
    Number,
    Section,
    Text,
    shape_of,
)


class SectorsSpec(Section):
    """Correlation by the `sector` of each name."""

    within: FractionPerName
    """The correlation of two names in one sector: a number, or a mapping by sector or `default`."""
    between: Fraction
    """The correlation of two names in different sectors; at most `within`."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        given = self.within if isinstance(self.within, dict) else {"": self.within}
        for sector, within in given.items():
            if self.between > within:
                raise ValueError(
                    f"between ({self.between:g}) is above within ({within:g})"
                    + (
                        f" for {sector!r}; lower it, or give such a pattern as weights"
                        if sector
                        else "; swap them, or give such a pattern as a matrix"
                    )
                )
        return self


class MatrixSpec(FileKeys):
    """A correlation matrix in a file."""

    path: InputFile
    """The obligors' correlation matrix, or one triangle of it. If it has no labels, it must be in
    the order of the book."""
    repair: Flag = False
    """If the matrix is not positive semi-definite, use the nearest that is, with a warning."""


class LoadingsSpec(FileKeys):
    """Loadings on independent normal factors, in a file."""

    loadings: InputFile
    """A column for each factor, and a row for each name or else for its group or its sector."""


def _share_form(value: Any) -> str:
    return "<text>" if isinstance(value, str) else shape_of(value)


_Shares = Annotated[
    Annotated[Fraction, Tag("<scalar>")]
    | Annotated[dict[Text, Fraction], Tag("<mapping>")]
    | Annotated[Text, Tag("<text>")],
    Discriminator(_share_form),
]
_MatrixFile = Annotated[
    Annotated[InputFile, Tag("<scalar>")] | Annotated[MatrixSpec, Tag("<mapping>")],
    Discriminator(shape_of),
]


class WeightsSpec(FileKeys):
    """Weights on correlated normal factors, and the share of variance that the factors explain."""

    weights: InputFile
    """A column for each factor, and a row for each name, group or sector, on any scale."""
    factor_correlation: _MatrixFile | None = None
    """The file of the factors' correlation matrix, or `{path, ...}`. Default: independent."""
    r_squared: _Shares | None = None
    """A number; a mapping by name, group, sector or `default`; or a column of the book. Default:
    the column of the weights that is headed `r_squared`."""


def _form_of(value: Any) -> str:
    if shape_of(value) != "<mapping>":
        return "<fitted>" if isinstance(value, str) and value.isalpha() else "<number>"
    keys = value.keys() if isinstance(value, Mapping) else type(value).model_fields.keys()
    if "loadings" in keys:
        return "<loadings>"
    if keys & {"weights", "factor_correlation", "r_squared"}:
        return "<weights>"
    return "<sectors>" if keys & {"within", "between"} else "<matrix>"


def or_fitted(value: Any) -> str:
    """A discriminator for keys that take a number or the word `fitted`."""
    return "<fitted>" if _form_of(value) == "<fitted>" else "<number>"


Fitted = Annotated[Literal["fitted"], Tag("<fitted>")]
SignedFraction = Annotated[Number, Field(ge=-1, le=1)]
CorrelationSpec = Annotated[
    Annotated[SignedFraction, Tag("<number>")]
    | Annotated[Literal["fitted", "basel"], Tag("<fitted>")]
    | Annotated[SectorsSpec, Tag("<sectors>")]
    | Annotated[MatrixSpec, Tag("<matrix>")]
    | Annotated[LoadingsSpec, Tag("<loadings>")]
    | Annotated[WeightsSpec, Tag("<weights>")],
    Discriminator(_form_of),
]
