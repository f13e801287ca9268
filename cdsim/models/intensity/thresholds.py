"""Default thresholds: an obligor defaults when its integrated intensity reaches its threshold.

Each threshold is a unit exponential (Elizalde, equation 31). Tying them by a copula is the model
of Schönbucher and Schubert.
"""

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.copulas.base import Copula


def draw_thresholds(
    copula: Copula | None, rng: np.random.Generator, paths: int, names: int
) -> Floats:
    """Unit exponentials, (paths, obligors), independent unless a copula ties them.

    A small uniform is a small threshold, so an early default.
    """
    if copula is None:
        return rng.standard_exponential((paths, names))
    return np.asarray(-np.log1p(-copula.sample(rng, paths)))


def dense_thresholds_below(
    copula: Copula | None, rng: np.random.Generator, caps: Floats, paths: int
) -> tuple[Ints, Ints, Floats]:
    """The path, obligor and value of each threshold below its cap, drawing all of them."""
    thresholds = draw_thresholds(copula, rng, paths, len(caps))
    path, name = np.nonzero(thresholds < caps)
    return path, name, thresholds[path, name]
