"""Normal deviates by table look-up, and the range over which normal scores are tabulated."""

import numpy as np
from scipy.special import ndtri

from cdsim.arrays import Singles
from cdsim.numerics.interpolation import knots, linear_table, look_up_linear

SCORE_REACH = 7.0
"""Normal scores are cut off here, once in 4e11 draws."""


def _normal_table() -> Singles:
    """Reads an integer as a sign and, in its size, the probability beyond a normal deviate."""
    integers = knots(2.0**31 - 1)
    return linear_table(np.copysign(ndtri((np.abs(integers) + 0.5) / 2**32), integers))


_NORMAL_OF_INTEGER = _normal_table()


def standard_normals(rng: np.random.Generator, draws: int, columns: int) -> Singles:
    """(draws, columns) of normal deviates, each by inversion from 32 random bits."""
    words = rng.integers(2**64, size=(draws * columns + 1) // 2, dtype=np.uint64)
    normals = words.view(np.int32)[: draws * columns].reshape(draws, columns).astype(np.float32)
    look_up_linear(_NORMAL_OF_INTEGER, normals, normals)
    return normals
