"""The ways in which a spec gives the correlation of a normal or t copula."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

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


class MatrixSpec(FileKeys):
    """A correlation matrix in a file."""

    path: InputFile
    """A square table, or one triangle of it, with the names across the top. It may have more."""
    repair: Flag = False
    """If the matrix is not positive semi-definite, use the nearest that is, with a warning."""


class LoadingsSpec(FileKeys):
    """Loadings on independent normal factors, in a file."""

    loadings: InputFile
    """A column for each factor, and a row for each name or else for its group or its sector."""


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
