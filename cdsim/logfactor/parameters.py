"""The log-factor model of hazards h, for issuer i at step t of a panel:

    ln h[i,t] = b[i] F[t] + u[i,t]
    F[t+1]    = F[t]   - a (F[t] - m)       + sigma e[t]
    u[i,t+1]  = u[i,t] - c (u[i,t] - mu[i]) + s[i] z[i,t]

The shocks e and z have mean 0 and variance 1, and no assumed distribution: a simulated step takes
the e and all the z of one past date. After Duan and Miao (2015), "Default Correlations and
Large-Portfolio Credit Analysis", with shocks resampled as in filtered historical simulation.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cdsim.arrays import Bools, Floats, Singles, read_only_arrays
from cdsim.market.history.panel import Panel
from cdsim.numerics.missing import mean_of_defined

NEGLIGIBLE = 1e-9
"""A standard deviation of log hazards below this is rounding error."""

_POOL_SIZE = 2**16


@dataclass(frozen=True, eq=False)
@read_only_arrays
class CommonFactor:
    """F on each of the panel's dates, and its process, in logs and for one step.

    `speed` is a, `mean` m and `volatility` sigma. `mean_error` is the standard error of m.
    """

    level: Floats
    speed: float
    mean: float
    mean_error: float
    volatility: float

    @property
    def largest_rise(self) -> float:
        """The most by which F ever stood above an earlier value."""
        return float((self.level - np.minimum.accumulate(self.level)).max())


@dataclass(frozen=True, eq=False)
@read_only_arrays
class OwnParts:
    """Each issuer's `loading` b, `mean` mu and `volatility` s, and their one `speed` c a step."""

    loading: Floats
    mean: Floats
    volatility: Floats
    speed: float


@dataclass(frozen=True, eq=False)
@read_only_arrays
class LogFactorFit:
    """The parameters, and the panel that gives the past shocks and the start of a forecast."""

    panel: Panel
    factor: CommonFactor
    own: OwnParts

    def deviations(self) -> Floats:
        """u - mu, (dates, issuers), with NaN where there is no quote."""
        common = np.outer(self.factor.level, self.own.loading)
        return np.asarray(np.log(self.panel.hazard) - common - self.own.mean)

    @cached_property
    def observed_steps(self) -> Bools:
        """Whether any issuer is quoted at both ends of each step. Only those are resampled."""
        quoted = np.isfinite(self.panel.hazard)
        return np.asarray((quoted[1:] & quoted[:-1]).any(axis=1))

    @cached_property
    def factor_shocks(self) -> Floats:
        """e, (observed steps,)."""
        return self._shocks(self.factor.level[:, None] - self.factor.mean, self.factor.speed)[:, 0]

    @cached_property
    def own_shocks(self) -> Singles:
        """z, (observed steps, issuers), with NaN where an issuer has none."""
        return self._shocks(self.deviations(), self.own.speed).astype(np.float32)

    @cached_property
    def pool(self) -> Singles:
        """Evenly spaced order statistics of all z, in an order that is random but fixed.

        So any run of neighbours, from a random start, is a sample of the z.
        """
        ordered = np.sort(self.own_shocks[np.isfinite(self.own_shocks)])
        ranks = (np.arange(_POOL_SIZE) + 0.5) * len(ordered) / _POOL_SIZE
        pool = _standardised(ordered[ranks.astype(np.int64), None].astype(np.float64))[:, 0]
        return np.random.default_rng(0).permutation(pool).astype(np.float32)

    def _shocks(self, deviation: Floats, speed: float) -> Floats:
        return _standardised((deviation[1:] - (1 - speed) * deviation[:-1])[self.observed_steps])


def _standardised(values: Floats) -> Floats:
    """Each column with mean 0 and variance 1, or all 0 if it is constant."""
    centred = values - mean_of_defined(values, axis=0)
    deviation = np.sqrt(mean_of_defined(centred**2, axis=0))
    return np.asarray(centred / np.where(deviation > NEGLIGIBLE, deviation, np.inf))
