"""The asset correlation of Basel's internal-ratings-based formula."""

import numpy as np

from cdsim.arrays import Floats


def corporate_correlation(pd: Floats) -> Floats:
    """R for corporate exposures of one-year default probability `pd`: from 0.24 down to 0.12.

        R = 0.12 w + 0.24 (1 - w),   w = (1 - exp(-50 pd)) / (1 - exp(-50))

    It has no floor on the PD, and no adjustment for small firms or large financial ones.
    """
    weight = np.expm1(-50.0 * pd) / np.expm1(-50.0)
    return np.asarray(0.12 * weight + 0.24 * (1.0 - weight))
