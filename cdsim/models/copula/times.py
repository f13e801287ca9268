"""From a defaulter's latent variable to its default time."""

from typing import NamedTuple, Self

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.compiled import vector_kernel
from cdsim.copulas.base import Copula
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.models.copula.tables import hazard_table
from cdsim.numerics.interpolation import CubicTable, look_up_cubic
from cdsim.numerics.piecewise import time_of


def default_thresholds(copula: Copula, probability: Floats) -> Floats:
    """The latent quantile of each probability; equal ones are inverted once."""
    distinct, inverse = np.unique(probability, return_inverse=True)
    return copula.latent_quantile(distinct)[inverse].reshape(probability.shape)


class Clock(NamedTuple):
    """Inverts the copula's margin and then an obligor's curve, up to a horizon.

    The last three fields are the curves' `numerics.piecewise.Inverse`.
    """

    table: CubicTable
    horizon: float
    starts: Floats
    slowness: Floats
    reached: Floats

    @classmethod
    def of(cls, copula: Copula, curves: CreditCurves, horizon: float) -> Self:
        """The clock for the rows of `curves`."""
        table = hazard_table(copula, curves.cumulative_hazard(horizon).max(initial=0.0))
        return cls(table, float(horizon), *curves.inverse(horizon, least_rate=1e-300))

    def times(self, rows: Ints, latent: Floats) -> Floats:
        """The default time of each of `rows`, whose `latent` is below its threshold."""
        time = np.empty(len(rows))
        _times(self, rows, latent, time)
        return time


@vector_kernel
def _times(clock: Clock, rows: Ints, latent: Floats, time: Floats) -> None:
    table, horizon, starts, slowness, reached = clock
    for event in range(len(rows)):
        hazard = max(look_up_cubic(table, latent[event]), 1e-300)
        time[event] = min(time_of(starts, slowness, reached, rows[event], hazard), horizon)
