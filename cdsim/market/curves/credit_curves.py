"""Credit curves, piecewise flat in hazard."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cdsim.arrays import Floats, Ints, read_only_arrays


@dataclass(frozen=True, eq=False)
@read_only_arrays
class CreditCurves:
    """One or more curves on shared nodes.

    `hazards[curve, k]`, a fraction a year, holds from `nodes[k - 1]` (or 0) to `nodes[k]`, in
    years. The last holds for ever. A row of NaN stands for a name that has no curve.
    """

    nodes: Floats
    hazards: Floats

    @classmethod
    def flat(cls, hazard: ArrayLike) -> Self:
        """A constant hazard for each curve."""
        return cls(np.ones(1), np.array(hazard, dtype=np.float64).reshape(-1, 1))

    @classmethod
    def stack(cls, parts: Sequence["CreditCurves"]) -> Self:
        """All the curves of `parts`, in order, on the union of their nodes."""
        shaped = [part.nodes for part in parts if len(part.nodes) > 1] or [parts[0].nodes]
        nodes = np.unique(np.concatenate(shaped))
        return cls(nodes, np.vstack([part.hazards[:, part._piece(nodes)] for part in parts]))

    def __len__(self) -> int:
        return len(self.hazards)

    def take(self, rows: ArrayLike) -> Self:
        """The curves at `rows`, which may repeat."""
        return type(self)(self.nodes, self.hazards[np.asarray(rows)])

    @cached_property
    def starts(self) -> Floats:
        """The time at which each piece begins."""
        return np.concatenate([[0.0], self.nodes[:-1]])

    @cached_property
    def cumulative_at_starts(self) -> Floats:
        """The integrated hazard at the start of each piece: (curves, pieces)."""
        cumulative = np.zeros_like(self.hazards)
        np.cumsum(self.hazards[:, :-1] * np.diff(self.starts), axis=1, out=cumulative[:, 1:])
        return cumulative

    def cumulative_hazard(self, time: ArrayLike) -> Floats:
        """The integrated hazard, shaped (curves, *time.shape)."""
        time = np.asarray(time, dtype=np.float64)
        piece = self._piece(time)
        within = self.hazards[:, piece] * (time - self.starts[piece])
        return np.asarray(self.cumulative_at_starts[:, piece] + within)

    def survival(self, time: ArrayLike) -> Floats:
        """The chance of no default by `time`, shaped (curves, *time.shape)."""
        return np.exp(-self.cumulative_hazard(time))

    def default_probability(self, time: ArrayLike) -> Floats:
        """The chance of default by `time`, shaped (curves, *time.shape)."""
        return -np.expm1(-self.cumulative_hazard(time))

    def time_to_reach(self, rows: Ints, cumulative_hazard: Floats) -> Floats:
        """When each curve of `rows` integrates to its `cumulative_hazard`; infinite if never."""
        piece = np.zeros(len(rows), dtype=np.int64)
        for later in range(1, len(self.nodes)):
            piece += self.cumulative_at_starts[rows, later] < cumulative_hazard
        left = cumulative_hazard - self.cumulative_at_starts[rows, piece]
        hazard = self.hazards[rows, piece]
        wait = np.divide(left, hazard, out=np.full(len(rows), np.inf), where=hazard > 0)
        return np.asarray(self.starts[piece] + wait)

    def _piece(self, time: Floats) -> Ints:
        return np.asarray(np.searchsorted(self.nodes[:-1], time, side="left"))
