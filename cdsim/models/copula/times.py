"""From a defaulter's latent variable to its default time."""

from typing import NamedTuple, Self

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.compiled import vector_kernel
from cdsim.copulas.base import Copula
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.models.copula.tables import hazard_table
from cdsim.numerics.interpolation import CubicTable, look_up_cubic


def default_thresholds(copula: Copula, probability: Floats) -> Floats:
    """The latent quantile of each probability; equal ones are inverted once."""
    distinct, inverse = np.unique(probability, return_inverse=True)
    return copula.latent_quantile(distinct)[inverse].reshape(probability.shape)


class Clock(NamedTuple):
    """Inverts the copula's margin and then a name's curve, up to a horizon.

    `slowness[row]` is the reciprocal of the hazard on the piece after each of `starts`, and
    `reached[row]` is the integrated hazard at each start but the first.
    """

    table: CubicTable
    horizon: float
    starts: Floats
    slowness: Floats
    reached: Floats

    @classmethod
    def of(cls, copula: Copula, curves: CreditCurves, horizon: float) -> Self:
        """The clock for the rows of `curves`."""
        pieces = max(int(np.count_nonzero(curves.starts < horizon)), 1)
        table = hazard_table(copula, curves.cumulative_hazard(horizon).max(initial=0.0))
        slowness = np.ascontiguousarray(1.0 / np.maximum(curves.hazards[:, :pieces], 1e-300))
        reached = curves.cumulative_at_starts[:, 1:pieces].copy()
        return cls(table, float(horizon), curves.starts[:pieces].copy(), slowness, reached)

    def times(self, rows: Ints, latent: Floats) -> Floats:
        """The default time of each of `rows`, whose `latent` is below its threshold."""
        time = np.empty(len(rows))
        _times(self, rows, latent, time)
        return time


@vector_kernel
def _times(clock: Clock, rows: Ints, latent: Floats, time: Floats) -> None:
    table, horizon, starts, slowness, reached = clock
    for event in range(len(rows)):
        row, hazard = np.uint64(rows[event]), max(look_up_cubic(table, latent[event]), 1e-300)
        piece = 0
        for later in range(len(starts) - 1):
            piece += reached[row, later] < hazard
        if piece:
            hazard -= reached[row, piece - 1]
        time[event] = min(starts[piece] + hazard * slowness[row, piece], horizon)
