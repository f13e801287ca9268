"""Smooth functions as tables, so that a kernel pays for a look-up and not a special function.

Read as an integer, a positive float is a piecewise-linear logarithm of itself. So the high bits of
`floor + |x|` number a cell and the low bits give the place within it, with no search and no
logarithm. Cells are even near zero and double in width as |x| doubles, which suits a normal score
and a heavy-tailed variable alike. There are two kinds of table:

- cubic, in double precision, read one value at a time and refined to within `RELATIVE_ERROR`;
- linear, in single precision, on fixed `knots`, read an array at a time with vector instructions.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cdsim.arrays import Floats, Singles
from cdsim.compiled import inlined, kernel
from cdsim.errors import RunError

RELATIVE_ERROR = 1e-7

_MANTISSA_BITS = 52
_CELL_BITS = range(5, 17)
_FITTED_AT = (1.0 - np.cos(np.pi * (np.arange(4) + 0.5) / 4.0)) / 2.0
_CHECKED_AT = np.array([0.0, 0.5, 1.0])  # where the error of a Chebyshev fit peaks
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_FITTED_AT, increasing=True)).T

_KNOTS_PER_DOUBLING = 64
_SPARE_BITS = 17  # Of the 23 in a single's mantissa, those that the knots leave.
_SPAN = 2**_SPARE_BITS
_BITS_OF_ONE = 0x3F800000
_BLOCK = 512


class CubicTable(NamedTuple):
    """A piecewise cubic on [low, high], constant beyond.

    `coefficients` is (cells, 4), in increasing powers of the distance into the cell, counted in
    units of the last bit. A cell spans 2^shift such units. Rows for x < 0 start at `negative_row`.
    """

    coefficients: Floats
    low: float
    high: float
    floor: float
    shift: int
    negative_row: int


@inlined
def look_up_cubic(table: CubicTable, value: float) -> float:
    """The tabulated function at `value`."""
    value = min(max(value, table.low), table.high)
    bits = np.float64(table.floor + abs(value)).view(np.int64)
    bits -= np.float64(table.floor).view(np.int64)
    cell = bits >> table.shift
    within = np.float64(bits - (cell << table.shift))
    row = np.uint64(cell + table.negative_row * (value < 0.0))
    terms = table.coefficients
    upper = terms[row, 2] + within * terms[row, 3]
    result: float = terms[row, 0] + within * (terms[row, 1] + within * upper)
    return result


def tabulate_cubic(
    function: Callable[[Floats], Floats], low: float, high: float, floor: float, unit: float
) -> CubicTable:
    """A table whose error is at most RELATIVE_ERROR · (|function| + unit).

    Each cell's cubic interpolates at four Chebyshev nodes, and the cells are halved until the
    measured error is small enough. `floor`, a power of two, is the |x| below which cells stop
    narrowing.
    """
    low, high = float(min(low, 0.0)), float(max(high, 0.0))
    for cell_bits in _CELL_BITS:
        shift = _MANTISSA_BITS - cell_bits
        above, above_error = _fit(function, high, floor, shift, unit)
        below, below_error = _fit(function, low, floor, shift, unit)
        if max(above_error, below_error) <= RELATIVE_ERROR / 2.0:
            return CubicTable(np.vstack([above, below]), low, high, floor, shift, len(above))
    raise RunError("The copula's margin bends too sharply to tabulate. Weaken its dependence.")


def _fit(
    function: Callable[[Floats], Floats], end: float, floor: float, shift: int, unit: float
) -> tuple[Floats, float]:
    """The cubics from 0 to `end`, in units of the last bit, and their worst error."""
    first, last = np.array([floor, floor + abs(end)]).view(np.int64)
    bits = np.arange(first, last + 1, 1 << shift)
    starts, spans = bits.view(np.float64), np.minimum(last - bits, 1 << shift)
    shares = np.concatenate([_FITTED_AT, _CHECKED_AT])
    sizes = starts[:, None] - floor + (spans * np.spacing(starts))[:, None] * shares
    values = function(np.copysign(sizes, end))
    coefficients = values[:, :4] @ _TO_COEFFICIENTS
    missed = coefficients @ np.vander(_CHECKED_AT, 4, increasing=True).T - values[:, 4:]
    error = np.abs(missed / (np.abs(values[:, 4:]) + unit)).max()
    return coefficients / np.maximum(spans, 1.0)[:, None] ** np.arange(4), float(error)


def knots(reach: float) -> Floats:
    """The increasing points at which to tabulate a function on at least [-reach, reach].

    They are the x for which 1 + |x| has six bits of mantissa: 64 to each doubling, and 1/64 apart
    near zero.
    """
    doublings = int(np.ceil(np.log2(1 + reach)))
    doubling, within = np.divmod(
        np.arange(doublings * _KNOTS_PER_DOUBLING + 1), _KNOTS_PER_DOUBLING
    )
    positive = np.ldexp(1 + within / _KNOTS_PER_DOUBLING, doubling) - 1
    return np.concatenate([-positive[:0:-1], positive])


def linear_table(values: Floats) -> Singles:
    """A table from the values of one function at `knots`, or of several: (functions, knots)."""
    return np.array(values, dtype=np.float32, order="C", ndmin=2)


@kernel
def look_up_linear(table: Singles, x: Singles, out: Singles) -> None:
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
