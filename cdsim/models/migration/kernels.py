"""One step of every obligor's rating.

`state` is (paths, obligors), and is moved in place. From state r, an obligor moves to s or worse
when its draw is below `cutoffs[..., r, s]`. Each kernel returns, for each new default, its cell in
the flattened `state`, its last rating and its draw.
"""

import numpy as np
from numpy.typing import NDArray

from cdsim.arrays import Floats, Ints
from cdsim.compiled import kernel
from cdsim.numerics.interpolation import CubicTable, look_up_cubic

_BYTES = 256
_BYTES_PER_DRAW = 6  # of the 53 bits in a uniform

_Indices = NDArray[np.uint32]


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
    rng: np.random.Generator, cutoffs: Floats, kind: Ints, state: Ints
) -> tuple[Ints, Ints, Floats]:
    """By uniforms, against `cutoffs` for each path and each `kind` of obligor.

    The first byte of a uniform settles most moves, and the rest is drawn only where it does not.
    """
    (paths, obligors), (_, kinds, states, _) = state.shape, cutoffs.shape
    # One block, which the allocator keeps from chunk to chunk, where it would give three back.
    found = np.empty((3, state.size), np.int64)
    cells, origin, fatal, count = found[0], found[1], found[2].view(np.float64), 0
    table = np.empty((kinds * states, _BYTES), np.int16)
    first, unsettled = (kind * states).astype(np.uint32), np.empty(obligors + 1, np.uint32)
    own, entry = np.empty(obligors + _BYTES_PER_DRAW, np.uint8), np.empty(obligors, np.uint32)
    words = np.empty(-(-obligors // _BYTES_PER_DRAW))
    rest, moves = np.empty(obligors), table.ravel()
    for path in range(paths):
        given, ratings = cutoffs[path].ravel(), state[path]
        _draw_bytes(rng, words, own)
        _tabulate(cutoffs[path], table)
        for name in range(np.uint64(obligors)):
            entry[name] = (first[name] + ratings[name]) * _BYTES + own[name]
        waiting = _settle(moves, entry, ratings, unsettled)
        for index in range(np.uint64(waiting)):
            rest[index] = rng.random()
        for index in range(np.uint64(waiting)):
            name = unsettled[index]
            draw, last, new = (own[name] + rest[index]) / _BYTES, ~ratings[name], 0
            row, slot = np.uint64((first[name] + last) * (states + 1)), np.uint64(count)
            for worse in range(np.uint64(1), np.uint64(states)):
                new += draw < given[row + worse]
            cells[slot], origin[slot], fatal[slot] = path * obligors + name, last, draw
            ratings[name] = new
            count += new == states - 1
    return cells[:count].copy(), origin[:count].copy(), fatal[:count].copy()


@kernel
def _draw_bytes(rng: np.random.Generator, words: Floats, own: Ints) -> None:
    """Fill `words` with uniforms, and `own` with their leading bytes."""
    for word in range(len(words)):
        words[word] = rng.random()
    # Apart from the generator, this loop can use vector instructions.
    for word in range(len(words)):
        bits = np.int64(words[word] * _BYTES**_BYTES_PER_DRAW)
        for byte in range(_BYTES_PER_DRAW):
            own[word * _BYTES_PER_DRAW + byte] = bits >> (8 * byte)


@kernel
def _settle(moves: Ints, entry: _Indices, ratings: Ints, unsettled: _Indices) -> int:
    """Give each obligor its `entry` of `moves`; list the unsettled ones, and count them."""
    waiting = 0
    for name in range(np.uint64(len(entry))):
        new = moves[entry[name]]
        ratings[name], unsettled[np.uint64(waiting)] = new, name
        waiting += new < 0
    return waiting


@kernel
def default_latents(
    noises: CubicTable,
    exponential: Floats,
    path: Ints,
    kind: Ints,
    common: Floats,
    own: Floats,
    scale: Floats,
) -> Floats:
    """(common[path, kind] + own[kind] * noise) / scale[path], at each unit `exponential`."""
    latent = np.empty(len(path))
    for default in range(len(path)):
        latent[default] = look_up_cubic(noises, exponential[default])
    for default in range(len(path)):
        row, column = np.uint64(path[default]), np.uint64(kind[default])
        latent[default] = (common[row, column] + own[column] * latent[default]) / scale[row]
    return latent


@kernel
def times_in_step(
    exponential: Floats, hazard: Floats, start: float, span: float, latest: float
) -> Floats:
    """When a flat hazard, whose integral over the step is `hazard`, reaches each `exponential`."""
    return np.minimum(start + span * np.minimum(exponential / hazard, 1.0), latest)


@kernel
def _tabulate(cutoffs: Floats, table: Ints) -> None:
    """For each kind and rating, the next state of all the uniforms with each first byte.

    Where they differ or default, the entry is `~rating`, which is negative.
    """
    kinds, states, _ = cutoffs.shape
    for kind in range(kinds):
        table[kind * states + states - 1] = states - 1
        for rating in range(states - 1):
            table[kind * states + rating] = ~rating
            for new in range(states - 1):
                low, high = cutoffs[kind, rating, new + 1], cutoffs[kind, rating, new]
                table[kind * states + rating, int(np.ceil(_BYTES * low)) : int(_BYTES * high)] = new
