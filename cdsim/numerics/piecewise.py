"""Integrals of rates that are flat between nodes, as hazards and forward rates are.

With r[k] the rate on the piece that starts at s[k], and t within that piece,

    I(t) = I(s[k]) + r[k] (t - s[k])

Survival probabilities and discount factors are exp(-I). A default time is the inverse of I.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cdsim.arrays import Floats, Ints, read_only_arrays
from cdsim.compiled import inlined, kernel


class Inverse(NamedTuple):
    """What inverts I for several curves, with one row each.

    `slowness[row]` is the reciprocal of the rate on the piece after each of `starts`, and
    `reached[row]` is I at each start but the first.
    """

    starts: Floats
    slowness: Floats
    reached: Floats


@dataclass(frozen=True, eq=False)
@read_only_arrays
class PiecewiseFlat(ABC):
    """Rate k holds from `nodes[k - 1]` (or 0) to `nodes[k]`, in years. The last holds for ever."""

    nodes: Floats

    @property
    @abstractmethod
    def rates(self) -> Floats:
        """Fractions a year: (pieces,) for one curve, or (curves, pieces)."""

    @cached_property
    def starts(self) -> Floats:
        """The time at which each piece begins."""
        return np.concatenate([[0.0], self.nodes[:-1]])

    @cached_property
    def cumulative_at_starts(self) -> Floats:
        """The integral up to the start of each piece, shaped like `rates`."""
        cumulative = np.zeros(self.rates.shape)
        np.cumsum(self.rates[..., :-1] * np.diff(self.starts), axis=-1, out=cumulative[..., 1:])
        return cumulative

    def piece(self, time: Floats) -> Ints:
        """The piece that holds each time. A node belongs to the piece that it ends."""
        return np.asarray(np.searchsorted(self.nodes[:-1], time))

    def integral(self, time: ArrayLike, rows: Ints | None = None) -> Floats:
        """I(time) of every curve at every time, or of each curve of `rows` at its own time."""
        time = np.asarray(time, dtype=np.float64)
        piece = self.piece(time)
        cell = (... if rows is None else rows, piece)
        within = self.rates[cell] * (time - self.starts[piece])
        return np.asarray(self.cumulative_at_starts[cell] + within)

    def inverse(self, horizon: float = np.inf, least_rate: float = 0.0) -> Inverse:
        """The pieces that start before `horizon`, with no rate below `least_rate`."""
        pieces = max(int(np.count_nonzero(self.starts < horizon)), 1)
        with np.errstate(divide="ignore", over="ignore"):
            slowness = 1.0 / np.abs(np.maximum(self.rates[:, :pieces], least_rate))
        parts = self.starts[:pieces], slowness, self.cumulative_at_starts[:, 1:pieces]
        return Inverse(*(np.array(part, order="C") for part in parts))


@inlined
def integral_at(starts: Floats, rates: Floats, cumulative_at_starts: Floats, time: float) -> float:
    """I(time) of one curve, for kernels. The binary search has no branch to mispredict."""
    piece, span = 0, len(starts)
    while span > 1:
        half = span // 2
        piece += half * (starts[piece + half] <= time)
        span -= half
    return float(cumulative_at_starts[piece] + rates[piece] * (time - starts[piece]))


@inlined
def time_of(starts: Floats, slowness: Floats, reached: Floats, row: int, integral: float) -> float:
    """The first time at which one curve's I reaches a positive value; see `Inverse`."""
    # An `if` here would make Numba count references to the arrays on each call: ten times slower.
    curve, piece, before = np.uint64(row), 0, 0.0
    for later in range(len(starts) - 1):
        passed = reached[curve, later] < integral
        piece += passed
        before = max(before, reached[curve, later] * passed)
    return float(starts[piece] + (integral - before) * slowness[curve, piece])


@kernel
def times_of(inverse: Inverse, rows: Ints, integrals: Floats) -> Floats:
    """`time_of` for each of `rows`; infinite where the value is never reached."""
    starts, slowness, reached = inverse
    times = np.empty(len(rows))
    for entry in range(len(rows)):
        time = time_of(starts, slowness, reached, rows[entry], integrals[entry])
        times[entry] = np.inf if np.isnan(time) else time
    return times
