"""From a defaulter's latent variable to its default time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.compiled import vector_kernel
from cdsim.copulas.base import Copula
from cdsim.market.credit_curves import CreditCurves
from cdsim.models.copula_tables import Table, hazard_table, look_up


def default_thresholds(copula: Copula, probability: Floats) -> Floats:
    """The latent quantile of each probability; equal ones are inverted once."""
    distinct, inverse = np.unique(probability, return_inverse=True)
    return copula.latent_quantile(distinct)[inverse].reshape(probability.shape)


@dataclass(frozen=True, eq=False)
class Clock:
    """Inverts the copula's margin and then the name's curve, up to a horizon.

    `cumulative[row]` is the integrated hazard at each of `starts` and at the horizon, and
    `slowness[row]` is the reciprocal of the hazard on each piece.
    """

    table: Table
    horizon: float
    starts: Floats
    cumulative: Floats
    slowness: Floats

    @classmethod
    def of(cls, copula: Copula, curves: CreditCurves, horizon: float) -> Self:
        """The clock for the rows of `curves`."""
        starts = curves.starts[: max(np.count_nonzero(curves.starts < horizon), 1)]
        cumulative = np.ascontiguousarray(curves.cumulative_hazard(np.append(starts, horizon)))
        slowness = 1.0 / np.maximum(curves.hazards[:, : len(starts)], 1e-300)
        table = hazard_table(copula, cumulative[:, -1].max(initial=0.0))
        return cls(table, float(horizon), starts, cumulative, np.ascontiguousarray(slowness))

    def times(self, rows: Ints, latent: Floats) -> Floats:
        """The default time of each of `rows`, whose `latent` is below its threshold."""
        time = np.empty(len(rows))
        _times(
            self.table,
            self.horizon,
            self.starts,
            self.cumulative,
            self.slowness,
            rows,
            latent,
            time,
        )
        return time


@vector_kernel
def _times(
    table: Table,
    horizon: float,
    starts: Floats,
    cumulative: Floats,
    slowness: Floats,
    rows: Ints,
    latent: Floats,
    time: Floats,
) -> None:
    pieces = len(starts)
    for event in range(len(rows)):
        row = np.uint64(rows[event])
        hazard = min(max(look_up(table, latent[event]), 1e-300), cumulative[row, pieces])
        piece = 0
        for later in range(1, pieces):
            piece += cumulative[row, later] < hazard
        wait = (hazard - cumulative[row, piece]) * slowness[row, piece]
        time[event] = min(starts[piece] + wait, horizon)
