"""Statistics of series with gaps, which are NaN."""

import numpy as np

from cdsim.arrays import Floats


def mean_of_defined(values: Floats, axis: int) -> Floats:
    """The mean of what is not NaN; NaN, and no warning, where all is."""
    count = np.isfinite(values).sum(axis=axis)
    return np.asarray(np.nansum(values, axis=axis) / np.where(count > 0, count, np.nan))
