"""The steps in which ratings move up to a horizon."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import expm

from cdsim.arrays import Floats, read_only_arrays
from cdsim.errors import InputError
from cdsim.models.intensity.compensator import time_grid
from cdsim.models.migration.transition_matrix import TransitionMatrix

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
@read_only_arrays
class Step:
    """`rows[from, to]` are the probabilities of the moves over `span` years from `start`."""

    start: float
    span: float
    rows: Floats

    @cached_property
    def hazard(self) -> Floats:
        """The integrated default hazard of each state but default."""
        with np.errstate(divide="ignore"):
            return np.asarray(-np.log1p(-self.rows[:-1, -1]))

    @cached_property
    def at_most(self) -> Floats:
        """The probability of a move to state `to` or worse, `[from, to]`, then a column of 0."""
        worse = np.cumsum(self.rows[:, ::-1], axis=1)[:, ::-1]
        is_certain = np.cumsum(self.rows, axis=1) - self.rows <= 0.0
        return np.pad(np.where(is_certain, 1.0, np.minimum(worse, 1.0)), ((0, 0), (0, 1)))

    @cached_property
    def survivors(self) -> Floats:
        """The moves among the states but default, given survival."""
        moves = self.rows[:-1, :-1]
        return np.asarray(moves / np.maximum(moves.sum(axis=1, keepdims=True), 1e-300))


def is_whole(matrix: TransitionMatrix, horizon: float) -> bool:
    """Whether the horizon is a whole number of the matrix's periods."""
    periods = horizon / matrix.period
    return round(periods) > 0 and abs(periods - round(periods)) * matrix.period <= _ROUNDING


def steps_to(matrix: TransitionMatrix, horizon: float, ends_there: bool) -> list[Step]:
    """The periods that begin before the horizon. With `ends_there`, the last is cut short at it.

    Over a share f of a period, default keeps the flat hazard of the whole period. A survivor moves
    as one does under exp(f G), where G is the matrix's generator.
    """
    starts = time_grid(horizon, matrix.period)[:-1].tolist()
    steps = [Step(start, matrix.period, matrix.probabilities) for start in starts]
    if not ends_there or is_whole(matrix, horizon):
        return steps
    span = horizon - starts[-1]
    share = span / matrix.period
    try:
        root = np.clip(expm(matrix.generator() * share), 0.0, 1.0)
    except InputError:
        raise InputError(
            "The transition matrix has no real logarithm, so it gives no ratings within a period. "
            f"Make `simulation.horizon` a multiple of {matrix.period:g} years."
        ) from None
    rows, lost = matrix.probabilities.copy(), -np.expm1(-share * steps[-1].hazard)
    rows[:-1] = np.column_stack([Step(0.0, span, root).survivors * (1.0 - lost[:, None]), lost])
    return [*steps[:-1], Step(starts[-1], span, rows)]
