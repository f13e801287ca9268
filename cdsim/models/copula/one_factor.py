"""Recognising the normal copula of one factor, for which large pools have a closed form."""

import numpy as np

from cdsim.arrays import Floats
from cdsim.copulas.base import Copula
from cdsim.copulas.normal import NormalCopula


def one_factor_loadings(copula: Copula) -> Floats | None:
    """Each obligor's loading, with a positive sum; None for any other copula.

    Weights on several factors count as one factor if all obligors have them in one proportion.
    """
    loadings = copula.loadings if isinstance(copula, NormalCopula) else None
    if loadings is None or np.ptp(loadings.first):
        return None
    lengths = np.linalg.norm(loadings.weights, axis=1)
    along = loadings.weights @ loadings.weights[lengths.argmax()]
    if not np.allclose(np.abs(along), lengths * lengths.max(), rtol=1e-9, atol=1e-12):
        return None
    sign = np.sign(along) * (-1.0 if along.sum() < 0 else 1.0)
    return np.asarray(sign * np.sqrt(1.0 - loadings.own**2))
