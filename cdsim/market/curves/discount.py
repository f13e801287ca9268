"""The risk-free discount curve."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cdsim.arrays import Floats, read_only_arrays


@dataclass(frozen=True, eq=False)
@read_only_arrays
class DiscountCurve:
    """Discount factors, log-linear between nodes.

    `forwards[k]`, continuously compounded, holds from `nodes[k - 1]` (or 0) to `nodes[k]`, in
    years. The last holds for ever.
    """

    nodes: Floats
    forwards: Floats

    @classmethod
    def flat(cls, rate: float) -> Self:
        """One continuously compounded rate at every maturity."""
        return cls(np.ones(1), np.array([float(rate)]))

    @classmethod
    def from_factors(cls, times: ArrayLike, factors: ArrayLike) -> Self:
        """The curve through `factors` at `times`, which are positive and increasing."""
        nodes = np.asarray(times, dtype=np.float64)
        return cls(nodes, -np.diff(np.log(factors), prepend=0.0) / np.diff(nodes, prepend=0.0))

    @cached_property
    def starts(self) -> Floats:
        """The time at which each piece begins."""
        return np.concatenate([[0.0], self.nodes[:-1]])

    @cached_property
    def cumulative_at_starts(self) -> Floats:
        """The integrated forward rate at the start of each piece."""
        return np.concatenate([[0.0], np.cumsum(self.forwards[:-1] * np.diff(self.starts))])

    def factor(self, time: ArrayLike) -> Floats:
        """Today's value of one unit paid at `time`."""
        time = np.asarray(time, dtype=np.float64)
        piece = np.searchsorted(self.nodes[:-1], time, side="left")
        within = self.forwards[piece] * (time - self.starts[piece])
        return np.asarray(np.exp(-self.cumulative_at_starts[piece] - within))

    def shifted(self, rate: float) -> Self:
        """The curve with every zero rate raised by `rate`."""
        return type(self)(self.nodes, self.forwards + rate)
