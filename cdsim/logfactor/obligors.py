"""The obligors to simulate under a log-factor fit: its issuers, and proxies for any others."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from cdsim.arrays import Floats, Ints, Singles, read_only_arrays
from cdsim.logfactor.parameters import LogFactorFit
from cdsim.market.history.placement import PROXY, with_proxies
from cdsim.numerics.missing import mean_of_defined


@dataclass(frozen=True, eq=False)
@read_only_arrays
class Obligors:
    """ln h = `centre` + `loading` (F - m) + (u - mu), for each obligor.

    At the start, F - m is `factor_start`, and u - mu is normal with mean `start` and standard
    deviation `start_error`. `shocks` is z, (observed steps, obligors), NaN where there is none.
    """

    centre: Floats
    loading: Floats
    volatility: Floats
    start: Floats
    start_error: Floats
    factor_start: float
    shocks: Singles

    @classmethod
    def of(
        cls,
        fit: LogFactorFit,
        start: Literal["last", "mean"] = "last",
        places: tuple[Ints, Ints] | None = None,
    ) -> Self:
        """The obligors at `places`, which is from `place_in_classes`; by default, all issuers.

        A proxy has its class's median parameters and starting hazard, and no past shocks. From the
        `mean`, for a replica of the history, each mu is the plain mean over all dates.
        """
        panel, own, factor = fit.panel, fit.own, fit.factor
        moved = float(factor.level[-1] - factor.mean) if start == "last" else 0.0
        deviation, error = _today(fit) if start == "last" else np.zeros((2, len(own.mean)))
        centre = own.mean + own.loading * factor.mean
        if start == "mean":
            centre += mean_of_defined(fit.deviations(), axis=0)
        if places is None:
            return cls(centre, own.loading, own.volatility, deviation, error, moved, fit.own_shocks)
        today = centre + own.loading * moved + deviation
        by_issuer = np.column_stack([centre, own.loading, own.volatility, today])
        centre, loading, volatility, today = with_proxies(panel, *places, by_issuer).T
        column, is_proxy = places[0], places[0] == PROXY
        shocks = np.where(is_proxy, np.float32(np.nan), fit.own_shocks.take(column, axis=1))
        deviation, error = today - centre - loading * moved, np.where(is_proxy, 0.0, error[column])
        return cls(centre, loading, volatility, deviation, error, moved, shocks)

    def __len__(self) -> int:
        return len(self.centre)


def _today(fit: LogFactorFit) -> tuple[Floats, Floats]:
    """The mean and standard deviation of u - mu at the last date, given each one's last quote."""
    deviations, keep = fit.deviations()[::-1], 1 - fit.own.speed
    age = np.isfinite(deviations).argmax(axis=0)
    last = deviations[age, np.arange(len(age))]
    return last * keep**age, fit.own.volatility * np.sqrt((1 - keep ** (2 * age)) / (1 - keep**2))
