"""The spec of a history of realised defaults."""

from typing import Annotated, Literal

from pydantic import Field

from cdsim.spec.data_file import FileKeys
from cdsim.spec.section import InputFile, Integer, Section, Text

LEAST_YEARS = 3


class CountColumnsSpec(Section):
    """The headers of a long file of counts, where they are not the usual ones."""

    year: Text | None = None
    """The header over the years."""
    rating: Text | None = None
    """The header over the ratings."""
    obligors: Text | None = None
    """The header over the number of obligors at the start of the year."""
    defaults: Text | None = None
    """The header over the number of them that defaulted in it."""


class DefaultHistorySpec(FileKeys):
    """Yearly counts of obligors and defaults by rating, for fitting a one-factor Gaussian model."""

    path: InputFile
    """A long table with columns for year, rating, obligors and defaults, or a wide one with two
    columns for each rating."""
    loadings: Literal["common", "by_rating"] = "common"
    """One asset correlation for all ratings, or one for each."""
    min_history: Annotated[Integer, Field(ge=LEAST_YEARS)] = 5
    """The years of counts before the first forecast of the walk-forward table."""
    columns: CountColumnsSpec = Field(default_factory=CountColumnsSpec)
    """The file's own headers."""
