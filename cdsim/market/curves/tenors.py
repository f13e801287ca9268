"""Tenors: their labels, such as `6M` and `5Y`, and their order."""

import numpy as np
from numpy.typing import ArrayLike

from cdsim.arrays import Floats, Ints
from cdsim.errors import InputError


def tenor_order(tenors: ArrayLike) -> Ints:
    """The positions that sort `tenors`, which must be positive and distinct."""
    years = np.asarray(tenors, dtype=np.float64)
    order = np.argsort(years)
    if years[order[0]] <= 0:
        raise InputError(f"Tenors must be positive, and one is {years[order[0]]:g}.")
    if len(repeated := np.flatnonzero(np.diff(years[order]) == 0)):
        raise InputError(f"The tenor {years[order[repeated[0]]]:g}Y is given twice. Keep one.")
    return order


def sorted_by_tenor(tenors: ArrayLike, values: ArrayLike) -> tuple[Floats, Floats]:
    """The tenors and their values, shortest first."""
    order = tenor_order(tenors)
    return np.asarray(tenors, dtype=np.float64)[order], np.asarray(values, dtype=np.float64)[order]
