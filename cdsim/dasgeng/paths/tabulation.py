"""Smooth functions as tables, so that a shock costs a look-up and not a special function.

The knots are the x for which 1 + |x| is a float with six bits of mantissa: 64 to each doubling,
1/64 apart near zero. The bits of 1 + |x| then give the interval and the place within it, and one
kind of table serves a normal score and a heavy-tailed latent variable alike.
"""

import numpy as np
from scipy.special import ndtri

from cdsim.arrays import Floats, Singles
from cdsim.compiled import kernel

SCORE_REACH = 7.0
"""Normal scores are cut off here, once in 4e11 draws."""

_KNOTS_PER_DOUBLING = 64
_SPARE_BITS = 17  # Of the 23 in a single's mantissa, those that the knots leave.
_SPAN = 2**_SPARE_BITS
_BITS_OF_ONE = 0x3F800000
_BLOCK = 512


def knots(reach: float) -> Floats:
    """The increasing points at which to tabulate a function on at least [-reach, reach]."""
    doublings = int(np.ceil(np.log2(1 + reach)))
    doubling, within = np.divmod(
        np.arange(doublings * _KNOTS_PER_DOUBLING + 1), _KNOTS_PER_DOUBLING
    )
    positive = np.ldexp(1 + within / _KNOTS_PER_DOUBLING, doubling) - 1
    return np.concatenate([-positive[:0:-1], positive])


def as_table(values: Floats) -> Singles:
    """A table from the values of one function at `knots`, or of several: (functions, knots)."""
    return np.array(values, dtype=np.float32, order="C", ndmin=2)


@kernel
def look_up(table: Singles, x: Singles, out: Singles) -> None:
    """Interpolate linearly at (draws, columns); beyond the last knot the function is flat.

    `table` has one row for each column, or one for all. `out` is contiguous, and may be `x`.
    """
    functions, length = table.shape
    values, points, results = table.ravel(), x.ravel(), out.ravel()
    width = functions * max(_BLOCK // functions, 1)
    centre, index = np.empty(width, np.int32), np.empty(width, np.uint32)
    fraction = np.empty(width, np.float32)
    for i in range(width):
        centre[i] = i % functions * length + length // 2
    farthest = np.int32((length // 2 << _SPARE_BITS) - 1)
    for first in range(0, x.size, width):
        block, found = points[first : first + width], results[first : first + width]
        # Two loops, because only the first can use vector instructions.
        for i in range(len(block)):
            bits = np.float32(np.float32(1) + abs(block[i])).view(np.int32)
            distance = min(np.int32(bits - _BITS_OF_ONE), farthest)
            place = np.int32(distance if block[i] >= 0 else -distance)
            index[i] = centre[i] + (place >> _SPARE_BITS)
            fraction[i] = np.float32(np.int32(place & _SPAN - 1)) / np.float32(_SPAN)
        for i in range(len(block)):
            below = values[index[i]]
            found[i] = below + fraction[i] * (values[index[i] + np.uint64(1)] - below)


def _normal_table() -> Singles:
    """Reads an integer as a sign and, in its size, the probability beyond a normal deviate."""
    integers = knots(2.0**31 - 1)
    return as_table(np.copysign(ndtri((np.abs(integers) + 0.5) / 2**32), integers))


_NORMAL_OF_INTEGER = _normal_table()


def standard_normals(rng: np.random.Generator, draws: int, columns: int) -> Singles:
    """(draws, columns) of normal deviates, each by inversion from 32 random bits."""
    words = rng.integers(2**64, size=(draws * columns + 1) // 2, dtype=np.uint64)
    normals = words.view(np.int32)[: draws * columns].reshape(draws, columns).astype(np.float32)
    look_up(_NORMAL_OF_INTEGER, normals, normals)
    return normals
