"""How far a fitted distribution is from a sample: Das and Geng's four criteria (section 4.2.5)."""

import numpy as np

from cdsim.arrays import Floats
from cdsim.distributions.base import Distribution

CRITERIA = ("kolmogorov", "anderson_darling", "l1", "l2")


def distances(law: Distribution, samples: Floats) -> Floats:
    """(criteria, series), between the fitted F and the empirical G of each column of `samples`.

        kolmogorov        sup |G - F|
        anderson_darling  sup |G - F| / sqrt(F (1 - F)), the paper's own weighted supremum
        l1, l2            the mean and root mean square of |G - F| over the sample

    For l1 and l2, G is taken at the middle of each of its steps, which treats both tails alike.
    """
    ordered = np.sort(samples, axis=0)
    count = np.isfinite(ordered).sum(axis=0)
    fitted = law.cdf(ordered)
    middle = np.abs((np.arange(len(ordered))[:, None] + 0.5) / count - fitted)
    widest = middle + 0.5 / count
    variance = np.maximum(fitted * law.survival(ordered), np.finfo(float).tiny)
    return np.array(
        [
            np.nanmax(widest, axis=0),
            np.nanmax(widest / np.sqrt(variance), axis=0),
            np.nanmean(middle, axis=0),
            np.sqrt(np.nanmean(middle**2, axis=0)),
        ]
    )
