"""Building the rating-migration model."""

from cdsim.build.dependence.copulas import describe_copula
from cdsim.build.market.transitions import build_transition_matrix
from cdsim.build.models.base import BuiltModel, ModelInputs
from cdsim.errors import blame
from cdsim.models.rating_migration import RatingMigration
from cdsim.spec.models.rating_migration import RatingMigrationSpec


def build(spec: RatingMigrationSpec, inputs: ModelInputs) -> BuiltModel:
    """The model on the book of `inputs`."""
    with blame("matrix"):
        matrix = build_transition_matrix(spec.matrix)
    with blame("steps_per_period"):
        matrix = matrix.divided(spec.steps_per_period)
    copula = inputs.copula(spec.copula, "copula")
    moves = describe_copula(spec.copula, copula) if spec.copula and copula else "independent"
    model = RatingMigration(inputs.portfolio, matrix, copula)
    return BuiltModel(model, f"rating migration (moves: {moves})")
