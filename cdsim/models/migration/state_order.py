"""Which state of a transition matrix is default, and the order of credit of the others.

The order matters because a copula's small uniforms move obligors to the later states.
"""

from collections.abc import Sequence

import numpy as np

from cdsim.arrays import Floats
from cdsim.errors import InputError, doubt, some_of
from cdsim.market.ratings import notch_range, says_default

# One period's default probabilities are often zero or noisy; ten years' rank the states well.
_YEARS = 10
# Published matrices have small inversions among the best notches, which these let pass.
_HAZARD_RATIO, _PROBABILITY_GAP = 1.5, 0.01


def default_without_a_row(states: Sequence[str]) -> int:
    """The state that is called default, or else the last."""
    on_scale = all(map(notch_range, states))
    # Among a bank's own grades A to G, D is only the fourth.
    named = [n for n, s in enumerate(states) if says_default(s) and (on_scale or len(s) > 1)]
    return named[-1] if named else len(states) - 1


def default_state(states: Sequence[str], rows: Floats) -> int:
    """Of the states that nothing leaves, the one called default, or else the last or only one."""
    absorbing = np.flatnonzero(rows.diagonal() == 1).tolist()
    named = [n for n in absorbing if says_default(states[n])]
    if len(named) > 1:
        raise InputError(
            f"The transition matrix has several default states, "
            f"{some_of([states[n] for n in named])}. Add their columns together."
        )
    last = len(states) - 1
    unrated = [n for n in absorbing if not notch_range(states[n])]
    if len(found := named or [last] * (last in absorbing) or unrated) == 1:
        return found[0]
    state = default_without_a_row(states)
    raise InputError(
        f"The state {states[state]!r} of the transition matrix is taken as default, but its row "
        f"stays there with probability {rows[state, state]:g}, not 1. Label the default state D, "
        "and order the states from best credit to default."
    )


def credit_order(states: Sequence[str], rows: Floats, period: float, stated: bool) -> list[int]:
    """The positions of the states from best credit to default, which is the last already.

    Agency ratings go by the scale, and numbers in the direction of rising risk. Other labels keep
    their order unless it is not `stated` by the user and their default probabilities deny it.
    """
    rated = list(range(len(states) - 1))
    soon, late = rows[:, -1], np.linalg.matrix_power(rows, max(round(_YEARS / period), 1))[:, -1]
    notches = [notch_range(state) or () for state in states[:-1]]
    on_scale = all(notches) and len(set(notches)) == len(notches)
    if on_scale:
        rated.sort(key=notches.__getitem__)
    elif stated:
        return [*rated, len(rated)]
    elif all(state.isdecimal() for state in states[:-1]):
        rated.sort(key=lambda n: int(states[n]))
        if late[rated[0]] > late[rated[-1]]:
            rated.reverse()
    if pair := _inversion(rated, soon, late):
        first, second = (states[n] for n in pair)
        fault = f"In the transition matrix {first!r} defaults more often than {second!r}"
        if on_scale:
            doubt(f"{fault}, a worse rating. Check that the labels are in the order of the rows.")
        else:
            rated.sort(key=lambda n: late[n])
            doubt(
                f"{fault}, which follows it, so the states were put in order of their default "
                f"probabilities: {some_of([states[n] for n in rated], 25)}. To state the order, "
                "list the file's labels from best credit to default in `matrix.ratings`."
            )
    return [*rated, len(rated)]


def _inversion(order: list[int], soon: Floats, late: Floats) -> tuple[int, int] | None:
    """The first pair of states in which the earlier is clearly the riskier."""
    soon, late = soon[order], late[order]
    riskier = (
        (soon[:, None] >= soon)
        & (late[:, None] > late + _PROBABILITY_GAP)
        & (1 - late[:, None] < np.maximum(1 - late, 0) ** _HAZARD_RATIO)
    )
    pairs = np.argwhere(np.triu(riskier))
    return (order[pairs[0, 0]], order[pairs[0, 1]]) if len(pairs) else None
