"""One step of every obligor's rating.

`state` is (paths, obligors), and is moved in place. From state r, an obligor moves to s or worse
when its draw is below `cutoffs[..., r, s]`. Each kernel returns, for each new default, its cell in
the flattened `state`, its last rating and its draw.
"""

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.compiled import kernel
from cdsim.numerics.interpolation import CubicTable, look_up_cubic

_BYTES = 256
_BYTES_PER_DRAW = 6  # of the 53 bits in a uniform
_UNSETTLED = -1


@kernel
def move_by_draws(draws: Floats, cutoffs: Floats, state: Ints) -> tuple[Ints, Ints, Floats]:
    """By `draws`, shaped as `state`, and the same `cutoffs` for all."""
    values, ratings, default = draws.ravel(), state.ravel(), len(cutoffs) - 1
    cells, moved = np.empty(len(values) + 1, np.int64), 0
    # Movers are listed first, without a branch, which would often be mispredicted.
    for cell in range(len(values)):
        rating = np.uint64(ratings[cell])
        cells[np.uint64(moved)] = cell
        falls = values[cell] < cutoffs[rating, rating + np.uint64(1)]
        moved += falls | (values[cell] > cutoffs[rating, rating])
    origin, count = np.empty(moved, np.int64), 0
    for mover in range(moved):
        cell = cells[mover]
        if ratings[cell] != default:
            cells[count], origin[count] = cell, ratings[cell]
            new = 0
            for worse in range(1, default + 1):
                new += values[cell] < cutoffs[origin[count], worse]
            ratings[cell] = new
            count += new == default
    return cells[:count].copy(), origin[:count], values[cells[:count]]


@kernel
def move_by_uniforms(
    rng: np.random.Generator,
    cutoffs: Floats,
    kind: Ints,
    noises: CubicTable,
    state: Ints,
) -> tuple[Ints, Ints, Floats]:
    """By uniforms, against `cutoffs` for each path and each `kind` of obligor.

    The first byte of a uniform settles most moves, and the rest is drawn only where it does not.
    A default's draw is returned as its noise, by the copula's table of `noises`.
    """
    (paths, obligors), (_, kinds, states, _) = state.shape, cutoffs.shape
    cells, origin = np.empty(state.size, np.int64), np.empty(state.size, np.int64)
    fatal, count = np.empty(state.size), 0
    table = np.empty((kinds * states, _BYTES), np.int16)
    first, unsettled = (kind * states).astype(np.uint32), np.empty(obligors + 1, np.uint32)
    own = np.empty(obligors + _BYTES_PER_DRAW, np.uint8)
    for path in range(paths):
        given, ratings, waiting = cutoffs[path], state[path], 0
        for start in range(0, obligors, _BYTES_PER_DRAW):
            bits = np.int64(rng.random() * _BYTES**_BYTES_PER_DRAW)
            for byte in range(_BYTES_PER_DRAW):
                own[np.uint64(start + byte)] = bits >> (8 * byte)
        _tabulate(given, table)
        for name in range(np.uint64(obligors)):
            rating = ratings[name]
            new = table[np.uint64(first[name]) + np.uint64(rating), np.uint64(own[name])]
            unsettled[np.uint64(waiting)] = name
            waiting += new == _UNSETTLED
            ratings[name] = new + (new == _UNSETTLED) * (rating - _UNSETTLED)
        for name in unsettled[:waiting]:
            draw, last, new = (own[name] + rng.random()) / _BYTES, np.uint64(ratings[name]), 0
            for worse in range(np.uint64(1), np.uint64(states)):
                new += draw < given[np.uint64(kind[name]), last, worse]
            cells[count], origin[count], fatal[count] = path * obligors + name, last, draw
            ratings[name] = new
            count += new == states - 1
    for default in range(count):
        fatal[default] = look_up_cubic(noises, -np.log1p(-fatal[default]))
    return cells[:count].copy(), origin[:count].copy(), fatal[:count].copy()


@kernel
def _tabulate(cutoffs: Floats, table: Ints) -> None:
    """For each kind and rating, the next state of all the uniforms with each first byte."""
    kinds, states, _ = cutoffs.shape
    table[:] = _UNSETTLED
    for kind in range(kinds):
        table[kind * states + states - 1] = states - 1
        for rating in range(states - 1):
            for new in range(states - 1):
                low, high = cutoffs[kind, rating, new + 1], cutoffs[kind, rating, new]
                table[kind * states + rating, int(np.ceil(_BYTES * low)) : int(_BYTES * high)] = new
