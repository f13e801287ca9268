"""Paths of the log-factor model, in single precision.

Each step takes the shocks of one past date, picked by a standard normal *score*: the dates are
ranked from the largest rise of the factor to the largest fall, and the score's probability picks
the rank. So every date is equally likely, a negative score is a bad step, and a scenario can be
set on the scores.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from cdsim.arrays import Floats, Ints, Singles, read_only_arrays
from cdsim.compiled import inlined
from cdsim.logfactor.obligors import Obligors
from cdsim.logfactor.parameters import LogFactorFit

HIGHEST_LOG_HAZARD = 3.0
_LOWEST_LOG_HAZARD = -80.0  # so that a hazard stays positive in single precision


class Draws(NamedTuple):
    """All that is random in some paths. The first four are (paths, steps + 1).

    `factor` is F - m. For the step that follows, `date` is the row of past shocks, `offset` the
    place in the pool of obligor 0, and `shared` the shock that all u share, if any.
    `deviation` is u - mu at the start, (paths, obligors).
    """

    factor: Singles
    date: Ints
    offset: Ints
    shared: Singles
    deviation: Singles


class Coefficients(NamedTuple):
    """What is fixed. `keep` is 1 - c, and `own` weighs z; the others are as in `Obligors`."""

    centre: Singles
    loading: Singles
    volatility: Singles
    shocks: Singles
    pool: Singles
    keep: np.float32
    own: np.float32


@dataclass(frozen=True, eq=False)
@read_only_arrays
class Dynamics:
    """The hazards of some obligors.

    With a `shared_variance` d, each z becomes sqrt(1 - d) z + sqrt(d) w, for one more shock w from
    the pool that is common to all. That raises correlations and keeps the variance of each u.
    """

    fit: LogFactorFit
    obligors: Obligors
    shared_variance: float = 0.0

    @cached_property
    def _worst_first(self) -> Ints:
        return np.argsort(-self.fit.factor_shocks, kind="stable")

    @cached_property
    def _constants(self) -> Singles:
        each = self.obligors
        return np.array([each.centre, each.loading, each.volatility], np.float32)

    @cached_property
    def _wrapped_pool(self) -> Singles:
        return np.resize(self.fit.pool, len(self.fit.pool) + len(self.obligors))

    @property
    def coefficients(self) -> Coefficients:
        """The fixed arguments of `step_on`."""
        centre, loading, volatility = self._constants
        keep, own = (
            np.float32(1 - self.fit.own.speed),
            np.float32((1 - self.shared_variance) ** 0.5),
        )
        shocks, pool = self.obligors.shocks, self._wrapped_pool
        return Coefficients(centre, loading, volatility, shocks, pool, keep, own)

    def draw(self, rng: np.random.Generator, scores: Floats) -> Draws:
        """The paths that have these `scores`, (paths, steps + 1). Each draws its own mean m."""
        factor, obligors, pool = self.fit.factor, self.obligors, self.fit.pool
        order, paths = self._worst_first, len(scores)
        date = order.take((ndtr(scores) * len(order)).astype(np.int64), mode="clip")
        drift = factor.speed * factor.mean_error * rng.standard_normal(paths)
        moves = (factor.volatility * self.fit.factor_shocks)[date.T] + drift
        level = np.full(moves.shape, obligors.factor_start)
        for step in range(1, len(level)):
            level[step] = (1 - factor.speed) * level[step - 1] + moves[step - 1]
        offset, other = np.divmod(rng.integers(len(pool) ** 2, size=scores.shape), len(pool))
        shared = pool[other] * np.float32(self.shared_variance**0.5)
        deviation = np.tile(obligors.start.astype(np.float32), (paths, 1))
        old = np.flatnonzero(obligors.start_error)
        deviation[:, old] += obligors.start_error[old] * rng.standard_normal((paths, len(old)))
        return Draws(level.T.astype(np.float32, order="C"), date, offset, shared, deviation)

    def correlation(self) -> float:
        """The correlation of two obligors' shocks to log hazard, averaged over all pairs.

        With y the shocks over their standard deviations, it is (E(sum y)² - n) / (n (n - 1)).
        """
        each, fit, share = self.obligors, self.fit, self.shared_variance
        common = np.outer(fit.factor_shocks, each.loading * fit.factor.volatility)
        known = common + np.nan_to_num(each.shocks) * each.volatility * (1 - share) ** 0.5
        pooled = np.isnan(each.shocks).mean(axis=0) * each.volatility**2 * (1 - share)
        shared = each.volatility * share**0.5
        variance = np.square(known).mean(axis=0) + pooled + shared**2
        weight = np.divide(1, np.sqrt(variance), out=np.zeros(len(each)), where=variance > 0)
        total = np.square(known @ weight).mean() + pooled @ weight**2 + (shared @ weight) ** 2
        count = np.count_nonzero(weight)
        return float((total - count) / (count * (count - 1))) if count > 1 else 0.0


@inlined
def step_on(fixed: Coefficients, draws: Draws, path: int, step: int, hazard: Singles) -> None:
    """Write the obligors' hazards at the start of a step, and take `draws.deviation` to its end."""
    centre, loading, volatility, shocks, pool, keep, own = fixed
    factor, shared = draws.factor[path, step], draws.shared[path, step]
    # Unsigned, so that no index is checked for being negative and the loop can use vectors.
    date, offset = np.uint64(draws.date[path, step]), np.uint64(draws.offset[path, step])
    deviation = draws.deviation
    for j in range(np.uint64(len(hazard))):
        past, spare, now = shocks[date, j], pool[offset + j], deviation[path, j]
        hazard[j] = capped_exp(centre[j] + loading[j] * factor + now)
        shock = own * (past if past == past else spare) + shared
        deviation[path, j] = keep * now + volatility[j] * shock


@inlined
def capped_exp(x: np.float32) -> np.float32:
    """exp(x) = 2^k exp(r) with |r| <= ln(2) / 2, by Taylor's series, to a part in a million.

    Unlike the C library's, it compiles to vector instructions.
    """
    x = x if x < np.float32(HIGHEST_LOG_HAZARD) else np.float32(HIGHEST_LOG_HAZARD)
    x = x if x > np.float32(_LOWEST_LOG_HAZARD) else np.float32(_LOWEST_LOG_HAZARD)
    k = np.floor(x * np.float32(1.442695041) + np.float32(0.5))
    r = x - k * np.float32(0.693147181)
    series = np.float32(1 / 24) + r * (np.float32(1 / 120) + r * np.float32(1 / 720))
    series = np.float32(1 / 2) + r * (np.float32(1 / 6) + r * series)
    power = np.int32((np.int32(k) + np.int32(127)) << np.int32(23)).view(np.float32)
    return np.float32(power * (np.float32(1) + r * (np.float32(1) + r * series)))
