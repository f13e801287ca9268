"""Discount factors by rating, from a horizon on."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cdsim.arrays import Floats, read_only_arrays
from cdsim.market.curves.discount import DiscountCurve


class RatingCurve(Protocol):
    """What a promise by an obligor of one rating is worth at the horizon."""

    def factor(self, horizon: float, time: Floats) -> Floats:
        """The value at `horizon` of one unit due at each later `time`, both in years from today."""


@dataclass(frozen=True, eq=False)
@read_only_arrays
class ForwardZeroCurve:
    """Annually compounded zero `rates` for increasing `tenors`, in years from the horizon.

    The rate is linear between tenors and flat outside them.
    """

    tenors: Floats
    rates: Floats

    def factor(self, horizon: float, time: Floats) -> Floats:
        """(1 + rate) to the power of minus the years from the horizon."""
        years = time - horizon
        return np.asarray(np.exp(-years * np.log1p(np.interp(years, self.tenors, self.rates))))


@dataclass(frozen=True, eq=False)
class SpreadCurve:
    """The risk-free forward curve plus one continuously compounded `spread`, a fraction a year."""

    discount: DiscountCurve
    spread: float

    def factor(self, horizon: float, time: Floats) -> Floats:
        """The risk-free forward factor, times exp(-spread * the years from the horizon)."""
        forward = self.discount.factor(time) / self.discount.factor(horizon)
        return np.asarray(forward * np.exp(-self.spread * (time - horizon)))
