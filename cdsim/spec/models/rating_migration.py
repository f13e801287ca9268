"""The spec of the rating-migration model."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from cdsim.spec.data_file import FileKeys
from cdsim.spec.models.base import ModelSpec
from cdsim.spec.models.copulas import InnerCopulaSpec
from cdsim.spec.models.intensity import Step
from cdsim.spec.section import Count, InputFile, Text


class TransitionMatrixSpec(FileKeys):
    """A rating transition matrix in a file."""

    path: InputFile
    """A matrix with a column for default, or from-to rows; fractions, percent or counts."""
    ratings: tuple[Text, ...] | None = None
    """A label for each column, or the file's own labels from best credit to default."""
    period: Step = 1.0
    """The years that the matrix covers."""
    withdrawn: Literal["rescale"] | None = None
    """Set `rescale` if rows sum to less than 100% because of withdrawn ratings. Each row is then
    scaled up to 100%."""


class RatingMigrationSpec(ModelSpec):
    """Each name's `rating` moves by a transition matrix, until default."""

    uses_curves: ClassVar[bool] = False
    real_world_source: ClassVar[str] = "the transition matrix"

    kind: Literal["rating_migration"]
    """The kind of model."""
    matrix: TransitionMatrixSpec
    """The transition probabilities."""
    copula: InnerCopulaSpec | None = None
    """The copula that joins obligors' rating moves in each step. A small uniform means a downgrade.
    By default the moves are independent."""
    steps_per_period: Annotated[Count, Field(le=366)] = 1
    """The number of rating moves in each of the matrix's periods. Above 1, the matrix for a shorter
    step is computed from its generator."""
