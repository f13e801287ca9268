"""Credit curves, piecewise flat in hazard."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cdsim.arrays import Floats, Ints, read_only_arrays
from cdsim.numerics.piecewise import Inverse, PiecewiseFlat, times_of


@dataclass(frozen=True, eq=False)
@read_only_arrays
class CreditCurves(PiecewiseFlat):
    """One or more curves on shared nodes.

    `hazards[curve, k]`, a fraction a year, holds from `nodes[k - 1]` (or 0) to `nodes[k]`, in
    years. The last holds for ever. A row of NaN stands for a name that has no curve.

        survival(t) = exp(-∫ hazard from 0 to t)        (Li 2000, section 3)
    """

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
        return cls(nodes, np.vstack([part.hazards[:, part.piece(nodes)] for part in parts]))

    def __len__(self) -> int:
        return len(self.hazards)

    def take(self, rows: ArrayLike) -> Self:
        """The curves at `rows`, which may repeat."""
        return type(self)(self.nodes, self.hazards[np.asarray(rows)])

    @property
    def rates(self) -> Floats:
        return self.hazards

    def cumulative_hazard(self, time: ArrayLike) -> Floats:
        """The integrated hazard, shaped (curves, *time.shape)."""
        return self.integral(time)

    def survival(self, time: ArrayLike) -> Floats:
        """The probability of no default by `time`, shaped (curves, *time.shape)."""
        return np.exp(-self.cumulative_hazard(time))

    def default_probability(self, time: ArrayLike) -> Floats:
        """The probability of default by `time`, shaped (curves, *time.shape)."""
        return -np.expm1(-self.cumulative_hazard(time))

    def time_to_reach(self, rows: Ints, cumulative_hazard: Floats) -> Floats:
        """When each curve of `rows` integrates to its `cumulative_hazard`; infinite if never."""
        inverse = Inverse(**self._inverse)
        return times_of(inverse, np.asarray(rows), np.asarray(cumulative_hazard))

    @cached_property
    def _inverse(self) -> dict[str, Floats]:
        """As a dict, whose arrays are made read-only."""
        return self.inverse()._asdict()
