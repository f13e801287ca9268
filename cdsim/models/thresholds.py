"""Default thresholds: a name defaults when its integrated intensity reaches its threshold.

Each threshold is a unit exponential (Elizalde, equation 31). Tying them by a copula is the model
of Schönbucher and Schubert.
"""

from typing import TYPE_CHECKING

import numpy as np

from cdsim.arrays import Floats

if TYPE_CHECKING:
    from cdsim.copulas.base import Copula


def draw_thresholds(
    copula: "Copula | None", rng: np.random.Generator, paths: int, names: int
) -> Floats:
    """Unit exponentials, (paths, names), independent unless a copula ties them.

    A small uniform is a small threshold, so an early default.
    """
    if copula is None:
        return rng.standard_exponential((paths, names))
    with np.errstate(divide="ignore"):
        return np.asarray(-np.log1p(-copula.sample(rng, paths)))
