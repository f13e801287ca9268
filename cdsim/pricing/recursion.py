"""The loss distribution of independent names, built by adding one name at a time.

A default of name i moves the loss up by `steps[j]` lattice points with probability `masses[j]`, for
j from `offsets[i]` to `offsets[i + 1]`, in rising order. Mass past the last point is dropped.

With p the name's default probability, the distribution P becomes

    P'(k) = (1 - p) P(k) + p Σ_j masses[j] P(k - steps[j])

Source: Andersen, Sidenius and Basu (2003), "All your hedges in one basket".
"""

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.compiled import inlined, vector_kernel

# Trimming the ends keeps the work to where the mass is, and keeps denormal numbers out.
_NEGLIGIBLE = 1e-20


@inlined
def _add_name(
    table: Floats,
    source: int,
    target: int,
    low: int,
    high: int,
    pd: float,
    steps: Ints,
    masses: Floats,
    first: int,
    after: int,
) -> tuple[int, int]:
    """Fill row `target` from row `source`, which lives on low:high; returns where it lives."""
    size = table.shape[1]
    top = min(size, high + steps[after - 1])
    # Unsigned indices spare the test for negative ones, so that the loops vectorise.
    before, now, start = np.uint64(source), np.uint64(target), np.uint64(low)
    for point in range(start, np.uint64(high)):
        table[now, point] = (1.0 - pd) * table[before, point]
    for point in range(np.uint64(high), np.uint64(top)):
        table[now, point] = 0.0
    for entry in range(first, after):
        step, mass = np.uint64(steps[entry]), pd * masses[entry]
        for point in range(start, np.uint64(max(low, min(high, size - steps[entry])))):
            table[now, point + step] += mass * table[before, point]
    while top > low and table[now, top - 1] < _NEGLIGIBLE:
        top -= 1
    while low < top and table[now, low] < _NEGLIGIBLE:
        low += 1
    return low, top


@vector_kernel
def loss_distributions(
    probability: Floats, offsets: Ints, steps: Ints, masses: Floats, size: int
) -> Floats:
    """From default probabilities, (names, nodes), the mass at each point: (nodes, size)."""
    names, nodes = probability.shape
    distributions = np.zeros((nodes, size))
    table = np.empty((2, size))
    for node in range(nodes):
        table[0, 0], row, low, high = 1.0, 0, 0, 1
        for name in range(names):
            pd = probability[name, node]
            if pd > _NEGLIGIBLE and low < high:
                first, after = offsets[name], offsets[name + 1]
                low, high = _add_name(
                    table, row, 1 - row, low, high, pd, steps, masses, first, after
                )
                row = 1 - row
        for point in range(low, high):
            distributions[node, point] = table[row, point]
    return distributions


@vector_kernel
def payoff_slopes(
    probability: Floats, offsets: Ints, steps: Ints, masses: Floats, payoff: Floats
) -> Floats:
    """E[payoff | the name defaults] - E[payoff | it survives], for each name: (names, nodes).

    A forward pass keeps the distribution of the names before each one, and a backward pass folds
    the names after it into the payoff. So all the names cost about three recursions, and nothing
    is divided by a probability.
    """
    names, nodes = probability.shape
    size = len(payoff)
    slopes = np.zeros((names, nodes))
    table = np.empty((names + 1, size))
    lows, highs = np.zeros(names + 1, dtype=np.int64), np.ones(names + 1, dtype=np.int64)
    gain = np.empty(size)
    table[0, 0] = 1.0
    for node in range(nodes):
        for name in range(names):
            low, high, pd = lows[name], highs[name], probability[name, node]
            first, after = offsets[name], offsets[name + 1]
            lows[name + 1], highs[name + 1] = _add_name(
                table, name, name + 1, low, high, pd, steps, masses, first, after
            )
        value = payoff.copy()
        for name in range(names - 1, -1, -1):
            for point in range(size):
                gain[point] = -value[point]
            for entry in range(offsets[name], offsets[name + 1]):
                step, mass = np.uint64(steps[entry]), masses[entry]
                for point in range(np.uint64(max(0, size - steps[entry]))):
                    gain[point] += mass * value[point + step]
            for point in range(lows[name], highs[name]):
                slopes[name, node] += table[name, point] * gain[point]
            pd = probability[name, node]
            for point in range(size):
                value[point] += pd * gain[point]
    return slopes


@vector_kernel
def step_slopes(
    probability: Floats, offsets: Ints, steps: Ints, masses: Floats, payoff: Floats
) -> tuple[Floats, Floats]:
    """At one node, E[payoff | a name loses just that step], (steps,), and if it survives, (names,).

    The two passes are those of `payoff_slopes`.
    """
    names, size = len(probability), len(payoff)
    stepped, spared = np.zeros(len(steps)), np.zeros(names)
    table = np.zeros((names + 1, size))
    table[0, 0], low, high = 1.0, 0, 1
    for name in range(names):
        pd, first, after = probability[name], offsets[name], offsets[name + 1]
        low, high = _add_name(table, name, name + 1, low, high, pd, steps, masses, first, after)
    value, earlier = payoff.copy(), np.empty(size)
    for name in range(names - 1, -1, -1):
        for point in range(size):
            spared[name] += table[name, point] * value[point]
            earlier[point] = (1.0 - probability[name]) * value[point]
        for entry in range(offsets[name], offsets[name + 1]):
            step, mass = steps[entry], probability[name] * masses[entry]
            for point in range(size - step):
                stepped[entry] += table[name, point] * value[point + step]
                earlier[point] += mass * value[point + step]
        value, earlier = earlier, value
    return stepped, spared
