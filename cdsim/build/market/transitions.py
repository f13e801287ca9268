"""A rating transition matrix from its file."""

from collections.abc import Sequence

import numpy as np

from cdsim.arrays import Floats
from cdsim.build.files import file_options
from cdsim.errors import InputError, some_of, warn
from cdsim.inputs.readers.matrix import LabelledMatrix
from cdsim.inputs.readers.transitions import read_transitions
from cdsim.market.ratings import says_default, says_unrated
from cdsim.models.migration.transition_matrix import TransitionMatrix
from cdsim.spec.models.rating_migration import TransitionMatrixSpec

Labels = tuple[str, ...]


def build_transition_matrix(spec: TransitionMatrixSpec) -> TransitionMatrix:
    """The matrix, with its rows joined to its columns by label."""
    table = read_transitions(spec.path, spec.withdrawn == "rescale", **file_options(spec))
    states = _states(spec, table.rows, table.columns, table.values.shape[1])
    places = table.row_places()
    if in_order := bool(spec.ratings and _folded(states) == _folded(table.columns or ())):
        table = _in_order(table, states)
    try:
        kept = [index for index, state in enumerate(states) if not says_unrated(state)]
        values = table.values[kept] if len(table.values) == len(states) else table.values
        if table.rows and table.columns:
            values = _joined_rows(table, [table.columns[index] for index in kept], kept)
        rated = tuple(states[index] for index in kept)
        return TransitionMatrix.from_published(
            rated, _spread_over(values, kept), spec.period, in_order=in_order, places=places
        )
    except InputError as error:
        raise InputError(f"{spec.path}: {error}", "path") from None


def _states(
    spec: TransitionMatrixSpec, rows: Labels | None, columns: Labels | None, size: int
) -> Labels:
    states = spec.ratings or columns or (*(rows or ()), "default")[:size]
    if len({state.casefold() for state in states}) != size or len(states) != size:
        raise InputError(
            f"{spec.path} has {size} columns. Give `ratings`: a different label for each, "
            "from best credit to default.",
            "ratings",
        )
    return states


def _folded(labels: Labels) -> list[str]:
    return sorted(label.casefold() for label in labels)


def _in_order(table: LabelledMatrix, states: Labels) -> LabelledMatrix:
    """The table with its columns in the order of `states`, which are its own labels."""
    columns = table.columns or ()
    place = {label.casefold(): index for index, label in enumerate(columns)}
    order = [place[state.casefold()] for state in states]
    rows = table.rows
    if rows is None:
        has_all = len(table.values) == len(columns)
        moving = (c for c in columns if c.casefold() != states[-1].casefold())
        rows = columns if has_all else tuple(c for c in moving if not says_unrated(c))
    rows = rows if len(rows) == len(table.values) else None
    return LabelledMatrix(rows, states, table.values[:, order])


def _joined_rows(table: LabelledMatrix, states: Sequence[str], kept: list[int]) -> Floats:
    """A row for each of `states`, which are the columns `kept`. Only default's may be missing."""
    rows = {
        label.casefold(): values
        for label, values in zip(table.rows or (), table.values, strict=True)
        if not says_unrated(label)
    }
    missing = [state for state in states if state.casefold() not in rows]
    spare = [rows[label] for label in rows if label not in _folded(tuple(states))]
    named = [state for state in states if says_default(state)]
    candidates = [state for state in missing if state in named] or [
        state for state in missing if state == states[-1] or not named
    ]
    default = candidates[-1] if candidates else ""
    if faults := [state for state in missing if state != default]:
        raise InputError(
            f"There is no row for {some_of(faults)}. Every column but that of default needs a row "
            "with the same label; `range` can leave out a column that is no rating."
        )
    if len(spare) > len(missing):
        raise InputError("It has rows without a column. Give each rating both, with one label.")
    if default:
        whole = 100 if np.median(table.values.sum(axis=1)) > 10 else 1
        stays = whole * np.eye(table.values.shape[1])[kept[states.index(default)]]
        rows[default.casefold()] = spare[0] if spare else stays
    return np.array([rows[state.casefold()] for state in states])


def _spread_over(values: Floats, kept: list[int]) -> Floats:
    """The `kept` columns, with the others' probability shared out among them in proportion."""
    if len(kept) == values.shape[1]:
        return values
    warn("Moves to an unrated state were spread over the other moves from each rating.")
    rated = values[:, kept].sum(axis=1, keepdims=True)
    return np.asarray(
        values[:, kept] * values.sum(axis=1, keepdims=True) / np.where(rated, rated, 1)
    )
