"""The risk-free discount curve."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cdsim.arrays import Floats, read_only_arrays
from cdsim.numerics.piecewise import PiecewiseFlat


@dataclass(frozen=True, eq=False)
@read_only_arrays
class DiscountCurve(PiecewiseFlat):
    """Discount factors, log-linear between nodes.

    `forwards[k]`, continuously compounded, holds from `nodes[k - 1]` (or 0) to `nodes[k]`, in
    years. The last holds for ever.

        factor(t) = exp(-∫ forward from 0 to t)
    """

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

    @property
    def rates(self) -> Floats:
        return self.forwards

    def factor(self, time: ArrayLike) -> Floats:
        """Today's value of one unit paid at `time`."""
        return np.asarray(np.exp(-self.integral(time)))

    def shifted(self, rate: float) -> Self:
        """The curve with every zero rate raised by `rate`."""
        return type(self)(self.nodes, self.forwards + rate)
