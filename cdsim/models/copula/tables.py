"""Costly functions as tables of cubics, for the kernels that draw default times.

A cell is found from the bits of `floor + |x|`, so cells widen with |x| and a look-up needs no
logarithm. A table is refined until its measured error is within `RELATIVE_ERROR`.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cdsim.arrays import Floats
from cdsim.compiled import inlined
from cdsim.copulas.base import Copula
from cdsim.copulas.factor_form.noise import Noise
from cdsim.errors import RunError
from cdsim.numerics import logspace

RELATIVE_ERROR = 1e-7
LEAST_HAZARD = 1e-6  # below this, the error in a hazard is absolute: RELATIVE_ERROR of this
GREATEST_HAZARD = 18.0  # beyond this, 1 - cdf has too few digits; its chance is 1.5e-8

_MANTISSA_BITS = 52
_CELL_BITS = range(5, 17)
_FITTED_AT = (1.0 - np.cos(np.pi * (np.arange(4) + 0.5) / 4.0)) / 2.0
_CHECKED_AT = np.array([0.0, 0.5, 1.0])  # where the error of a Chebyshev fit peaks
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_FITTED_AT, increasing=True)).T


class Table(NamedTuple):
    """A function on [low, high], constant beyond. Rows for x < 0 start at `negative_row`."""

    coefficients: Floats
    low: float
    high: float
    floor: float
    shift: int
    negative_row: int


@inlined
def look_up(table: Table, value: float) -> float:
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


def tabulate(
    function: Callable[[Floats], Floats], low: float, high: float, floor: float, unit: float
) -> Table:
    """A table whose error is at most RELATIVE_ERROR · (|function| + unit).

    `floor`, a power of two, is the |x| below which cells stop narrowing.
    """
    low, high = float(min(low, 0.0)), float(max(high, 0.0))
    for cell_bits in _CELL_BITS:
        shift = _MANTISSA_BITS - cell_bits
        above, above_error = _fit(function, high, floor, shift, unit)
        below, below_error = _fit(function, low, floor, shift, unit)
        if max(above_error, below_error) <= RELATIVE_ERROR / 2.0:
            return Table(np.vstack([above, below]), low, high, floor, shift, len(above))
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


def hazard_table(copula: Copula, greatest_hazard: float) -> Table:
    """The cumulative hazard at which a name defaults, -log(1 - U), against its latent X."""
    ends = -np.expm1([-RELATIVE_ERROR * LEAST_HAZARD / 2.0, -min(greatest_hazard, GREATEST_HAZARD)])
    low, high = copula.latent_quantile(np.maximum(ends, ends[0]))
    return tabulate(
        lambda x: -logspace.log_complement(copula.latent_cdf(x)), low, high, 1.0, LEAST_HAZARD
    )


@lru_cache(maxsize=16)
def noise_table(noise: Noise) -> Table:
    """The noise against the unit exponential from which it is made."""
    floor = 2.0**-60
    return tabulate(lambda hazard: noise.at_hazard(hazard + floor), 0.0, 40.0, floor, 1.0)


@lru_cache(maxsize=16)
def rate_table(noise: Noise) -> Table:
    """-log P(noise > x), up to where most names default."""
    low, high = noise.at_hazard(np.array([RELATIVE_ERROR * LEAST_HAZARD, 3.0]))
    return tabulate(lambda x: -logspace.log_complement(noise.cdf(x)), low, high, 1.0, LEAST_HAZARD)
