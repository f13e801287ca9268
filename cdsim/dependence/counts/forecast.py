"""Each year's defaults beside their distribution as fitted to the years before."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, betaincinv, ndtr, ndtri

from cdsim.arrays import Floats, Ints
from cdsim.dependence.counts.fit import fit_counts
from cdsim.market.history.default_counts import DefaultCounts

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)
_TAIL = 1e-11


@dataclass(frozen=True, eq=False)
class CountDistribution:
    """The defaults D among so many `obligors` under one normal factor. Each field is (cases,)."""

    obligors: Ints
    pd: Floats
    asset_correlation: Floats

    def cdf(self, defaults: Ints) -> Floats:
        """P(D <= defaults), as the mean over the factor of the binomial's.

        The binomial's rises from 0 to 1 within a window of the factor that narrows as the obligors
        grow. The nodes are put in that window, and the mass above it is added.
        """
        count = np.clip(defaults, 0, self.obligors - 1)[:, None]
        left, pd = self.obligors[:, None] - count, self.pd[:, None]
        rho = np.clip(np.nan_to_num(self.asset_correlation), 1e-20, None)[:, None]
        threshold, common, own = ndtri(pd), np.sqrt(rho), np.sqrt(1.0 - rho)
        probits = (
            ndtri(betaincinv(count + 1, left, _TAIL)),
            -ndtri(betaincinv(left, count + 1, _TAIL)),
        )
        high, low = (np.clip((threshold - own * each) / common, -8.0, 8.0) for each in probits)
        factor = low + (high - low) * (1.0 + _NODES) / 2.0
        binomial = 1.0 - betainc(count + 1, left, ndtr((threshold - common * factor) / own))
        inside = (
            (binomial * np.exp(-0.5 * factor**2) * (high - low)) @ _WEIGHTS / np.sqrt(8 * np.pi)
        )
        found = np.minimum(inside + ndtr(-high[:, 0]), 1.0)
        return np.where(defaults < 0, 0.0, np.where(defaults >= self.obligors, 1.0, found))

    def quantile(self, level: float) -> Ints:
        """The least count whose `cdf` reaches `level`."""
        low, high = np.full_like(self.obligors, -1), self.obligors
        while (high - low > 1).any():
            middle = (low + high) // 2
            reached = self.cdf(middle) >= level
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high

    def pit(self, defaults: Ints) -> Floats:
        """P(D < defaults) + P(D = defaults) / 2, whose mean is 1/2 if the distribution is right."""
        return (self.cdf(defaults - 1) + self.cdf(defaults)) / 2.0


def walk_forward(
    counts: DefaultCounts, by_rating: bool, first: int
) -> tuple[Sequence[Ints], CountDistribution]:
    """The year and rating, as indices, of each forecast from year `first` on; and the forecasts.

    Each takes the estimates from the years before as true, and the year's obligors as known.
    A rating is forecast once it has `first` earlier years of its own.
    """
    is_seen = counts.obligors > 0
    is_forecast = is_seen & (is_seen.cumsum(axis=0) > first)
    pd, correlation = np.zeros((2, *is_seen.shape))
    for year in np.flatnonzero(is_forecast.any(axis=1)):
        fit = fit_counts(counts.first(int(year)), by_rating)
        pd[year], correlation[year] = fit.pd, fit.asset_correlation
    cells = np.nonzero(is_forecast)
    return cells, CountDistribution(counts.obligors[cells], pd[cells], correlation[cells])
