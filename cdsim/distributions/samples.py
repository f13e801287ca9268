"""Checks on the columns of (dates, series) samples, where NaN is a gap."""

import numpy as np

from cdsim.arrays import Bools, Floats
from cdsim.errors import InputError

FEWEST_VALUES = 3


def varies(samples: Floats) -> Bools:
    """Whether each column takes enough different values to have a distribution."""
    distinct = (np.diff(np.sort(samples, axis=0), axis=0) > 0).sum(axis=0) + 1
    return np.asarray(distinct >= FEWEST_VALUES)


def require_variation(samples: Floats) -> None:
    """Refuse columns to which no distribution with a location and a scale can be fitted."""
    if (poor := np.flatnonzero(~varies(samples))).size:
        raise InputError(
            f"series {poor[0] + 1} of {samples.shape[1]} has fewer than {FEWEST_VALUES} different "
            "values, so no distribution can be fitted to it; leave it out"
        )


def typical_deviation(deviations: Floats) -> Floats:
    """The median size of each column's non-zero values: a scale that outliers and ties spare."""
    return column_median(np.where(deviations == 0, np.nan, np.abs(deviations)))


def column_median(samples: Floats) -> Floats:
    """The lower median of each column, which is always one of its values."""
    middle = (np.isfinite(samples).sum(axis=0, keepdims=True) - 1) // 2
    return np.asarray(np.take_along_axis(np.sort(samples, axis=0), middle, axis=0)[0])
