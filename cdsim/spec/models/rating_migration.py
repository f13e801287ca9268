"""The spec of the rating-migration model."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from cdsim.arrays import Floats
from cdsim.errors import InputError, blame, some_of, warn
from cdsim.inputs.matrix import read_matrix
from cdsim.market.ratings import says_unrated
from cdsim.models.rating_migration import RatingMigration
from cdsim.models.transition_matrix import TransitionMatrix
from cdsim.spec.copulas import CopulaSpec
from cdsim.spec.data_file import FileKeys
from cdsim.spec.default_model import ModelInputs, ModelSpec
from cdsim.spec.models.intensity import Step
from cdsim.spec.section import Count, InputFile, Text

Labels = tuple[str, ...]


class TransitionMatrixSpec(FileKeys):
    """A rating transition matrix in a file."""

    path: InputFile
    """A row for each rating, and columns from best credit to default; fractions or percent."""
    ratings: tuple[Text, ...] | None = None
    """A label for each column, the default state's included. Default: the file's own."""
    period: Step = 1.0
    """The years that the matrix covers."""

    def build(self) -> TransitionMatrix:
        """The matrix, with its rows joined to its columns by label."""
        table = read_matrix(self.path, **self.file_options())
        states = self._states(table.rows, table.columns, table.values.shape[1])
        try:
            kept = [index for index, state in enumerate(states) if not says_unrated(state)]
            values = table.values
            if table.rows and table.columns:
                values = values[_row_order(table.rows, [table.columns[index] for index in kept])]
            elif len(values) == len(states):
                values = values[kept]
            rated = tuple(states[index] for index in kept)
            return TransitionMatrix.from_published(rated, _spread_over(values, kept), self.period)
        except InputError as error:
            raise InputError(f"{self.path}: {error}", "path") from None

    def _states(self, rows: Labels | None, columns: Labels | None, size: int) -> Labels:
        states = self.ratings or columns or (*(rows or ()), "default")[:size]
        if len({state.casefold() for state in states}) != size or len(states) != size:
            raise InputError(
                f"{self.path} has {size} columns. Give `ratings`: a different label for each, "
                "from best credit to default.",
                "ratings",
            )
        return states


def _row_order(rows: Labels, columns: Sequence[str]) -> list[int]:
    """Each rating's row, and then any row that is left, which can only be the default state's."""
    place = {label.casefold(): index for index, label in enumerate(rows) if not says_unrated(label)}
    if missing := [label for label in columns[:-1] if label.casefold() not in place]:
        raise InputError(
            f"There is no row for {some_of(missing)}. Every column but the last, which is "
            "default, needs a row with the same label."
        )
    return [*(place.pop(label.casefold()) for label in columns[:-1]), *place.values()]


def _spread_over(values: Floats, kept: list[int]) -> Floats:
    """The `kept` columns, with the others' probability shared out among them in proportion."""
    if len(kept) == values.shape[1]:
        return values
    warn("Moves to an unrated state were spread over the other moves from each rating.")
    rated = values[:, kept].sum(axis=1, keepdims=True)
    return np.asarray(
        values[:, kept] * values.sum(axis=1, keepdims=True) / np.where(rated, rated, 1)
    )


class RatingMigrationSpec(ModelSpec):
    """Each name's `rating` moves by a transition matrix, until default."""

    uses_curves: ClassVar[bool] = False

    kind: Literal["rating_migration"]
    """The model."""
    matrix: TransitionMatrixSpec
    """The transition probabilities."""
    copula: CopulaSpec | None = None
    """Ties the names' moves in each step; a small uniform is a fall. Default: independent."""
    steps_per_period: Annotated[Count, Field(le=366)] = 1
    """Moves in each of the matrix's periods. Above 1, the matrix is divided by its generator."""

    def build(self, inputs: ModelInputs) -> RatingMigration:
        with blame("matrix"):
            matrix = self.matrix.build()
        with blame("steps_per_period"):
            matrix = matrix.divided(self.steps_per_period)
        with blame("copula"):
            copula = self.copula.build(inputs) if self.copula else None
        return RatingMigration(inputs.portfolio, matrix, copula)

    def needs(self) -> str | None:
        return self.copula.needs() if self.copula else None

    def describe(self, inputs: ModelInputs) -> str:
        with blame("copula"):
            moves = self.copula.describe(inputs) if self.copula else "independent"
        return f"rating migration (moves: {moves})"
