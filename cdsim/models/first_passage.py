"""Correlated assets and a barrier: approach A of Duffie and Singleton (1999), section 2."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfc, erfcinv, log_ndtr, ndtr

from cdsim.arrays import Floats, Ints, read_only_arrays
from cdsim.events import DefaultTimes, Sampler
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.models.intensity.arrivals import Arrivals, first_defaults
from cdsim.models.intensity.compensator import solve_rising, time_grid
from cdsim.models.intensity.correlated_shocks import CorrelatedShocks
from cdsim.models.intensity.hazard_inputs import (
    refuse_initial_hazard,
    refuse_names,
    warn_of_unused_curves,
    with_scaled_hazards,
)
from cdsim.models.intensity.sampler import FunctionSampler
from cdsim.models.intensity.ties import exact_ties
from cdsim.models.matching.lever import Lever, own_curves

_ALL_BUT_CERTAIN = 1.0 - 1e-12
# A touch is sought in logs: for a distressed obligor it comes within a sliver of a step's variance.
_LOG_RANGE = 64.0


@dataclass(frozen=True, eq=False)
@read_only_arrays
class LognormalAssets:
    """Geometric Brownian assets. Each field has an entry for each obligor.

    `barrier` is a fraction of today's assets, and `drift` their annual growth less the barrier's.
    """

    barrier: Floats
    volatility: Floats
    drift: Floats

    @property
    def distance(self) -> Floats:
        """The log of assets over the barrier, today."""
        return -np.log(self.barrier)

    @property
    def trend(self) -> Floats:
        """The mean move of `distance` for each unit of its variance."""
        return self.drift / self.volatility**2 - 0.5

    def variance(self, time: ArrayLike) -> Floats:
        """The variance of `distance` by `time`, (obligors, *time.shape)."""
        return np.multiply.outer(self.volatility**2, time)

    def time_of(self, name: Ints, variance: Floats) -> Floats:
        """The inverse of `variance`, for each entry of `name`."""
        return variance / self.volatility[name] ** 2

    def survival(self, time: ArrayLike) -> Floats:
        """P(no touch by a positive `time`), (obligors, *time.shape), by the reflection principle.

        With d the distance, m the trend and v the variance, it is

            Φ((m v + d) / sqrt(v)) - exp(-2 m d) Φ((m v - d) / sqrt(v))
        """
        variance = np.moveaxis(self.variance(time), 0, -1)
        start, move, spread = self.distance, self.trend * variance, np.sqrt(variance)
        mirrored = np.exp(log_ndtr((move - start) / spread) - 2.0 * self.trend * start)
        return np.moveaxis(np.asarray(ndtr((move + start) / spread) - mirrored), -1, 0)


@dataclass(frozen=True, eq=False)
class CurveAssets:
    """Driftless assets, a unit from the barrier, whose variance grows so as to give each curve.

    By variance v the barrier has been touched with probability erfc(1 / sqrt(2 v)).
    """

    curves: CreditCurves

    @property
    def distance(self) -> Floats:
        """The distance to the barrier, today."""
        return np.ones(len(self.curves))

    @property
    def trend(self) -> Floats:
        """The mean move of `distance` for each unit of its variance."""
        return np.zeros(len(self.curves))

    def variance(self, time: ArrayLike) -> Floats:
        """The variance of `distance` by `time`, (obligors, *time.shape)."""
        probability = np.minimum(self.curves.default_probability(time), _ALL_BUT_CERTAIN)
        return np.asarray(0.5 / erfcinv(probability) ** 2)

    def time_of(self, name: Ints, variance: Floats) -> Floats:
        """The inverse of `variance`, for each entry of `name`."""
        return self.curves.time_to_reach(name, -np.log1p(-erfc(np.sqrt(0.5 / variance))))


@dataclass(frozen=True, eq=False)
class _MatchedAssets:
    """The distance and trend of `assets`, with a variance that grows so as to give each curve.

    With a positive trend m and a distance d, only exp(-2 m d) of the paths ever touch the barrier.
    """

    assets: LognormalAssets
    curves: "CreditCurves | _ScaledCurves"

    @property
    def distance(self) -> Floats:
        return self.assets.distance

    @property
    def trend(self) -> Floats:
        return self.assets.trend

    def survival(self, time: ArrayLike) -> Floats:
        never = -np.expm1(-2.0 * np.maximum(self.trend, 0.0) * self.distance)
        return np.asarray(np.maximum(self.curves.survival(time).T, never).T)

    def variance(self, time: ArrayLike) -> Floats:
        wanted = self.curves.default_probability(time)
        name = np.repeat(np.arange(len(wanted)), wanted[0].size)
        return _variance_at(self.assets, name, wanted.ravel()).reshape(wanted.shape)

    def time_of(self, name: Ints, variance: Floats) -> Floats:
        touched = np.minimum(_touched(self.assets, name, variance), _ALL_BUT_CERTAIN)
        return self.curves.time_to_reach(name, -np.log1p(-touched))


@dataclass(frozen=True, eq=False)
class _ScaledCurves:
    """The survival of `assets` to the power of `multiples`, which multiplies its hazard."""

    assets: LognormalAssets
    multiples: Floats

    def survival(self, time: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):  # Today's variance is 0.
            own = np.maximum(self.assets.survival(time), 0.0)
        return np.asarray((own.T**self.multiples).T)

    def default_probability(self, time: ArrayLike) -> Floats:
        return 1.0 - self.survival(time)

    def time_to_reach(self, name: Ints, integral: Floats) -> Floats:
        touched = -np.expm1(-integral / self.multiples[name])
        return self.assets.time_of(name, _variance_at(self.assets, name, touched))


def _touched(assets: LognormalAssets, name: Ints, variance: Floats) -> Floats:
    """One less `LognormalAssets.survival`, at each entry's own variance."""
    start, trend, spread = assets.distance[name], assets.trend[name], np.sqrt(variance)
    mirrored = log_ndtr((trend * variance - start) / spread) - 2.0 * trend * start
    return np.asarray(ndtr(-(trend * variance + start) / spread) + np.exp(mirrored))


def _variance_at(assets: LognormalAssets, name: Ints, touched: Floats) -> Floats:
    """The inverse of `_touched`."""
    wanted = np.minimum(touched, _ALL_BUT_CERTAIN)
    logs = solve_rising(
        lambda x: _touched(assets, name, np.exp(x - _LOG_RANGE / 2)), wanted, _LOG_RANGE
    )
    return np.where(wanted > 0, np.exp(logs - _LOG_RANGE / 2), 0.0)


_Assets = LognormalAssets | CurveAssets | _MatchedAssets


@dataclass(frozen=True, eq=False)
class FirstPassage(CorrelatedShocks):
    """An obligor defaults when its assets first touch the barrier.

        X_i(t) = distance_i + trend_i v_i(t) + W_i(v_i(t)),    τ_i = the first t with X_i(t) <= 0

    X is the log of assets over the barrier, v its variance by t years, and the increments of the
    Brownian motions W have the given `correlation`. Without `assets`, v is chosen so that each
    obligor has its credit curve.

    Assets are drawn every `step` years. A Brownian bridge decides whether and when they touched in
    between, so each obligor's own distribution is exact at any step; the joint one is approximate.

    Source: Black and Cox (1976); Zhou (2001) for correlated firms.
    """

    assets: LognormalAssets | _MatchedAssets | None = None
    step: float = 0.25

    _good_direction = 1.0

    def __post_init__(self) -> None:
        refuse_initial_hazard(self.portfolio, "first_passage")
        if self.assets is None:
            self.portfolio.require_curves()
        else:
            warn_of_unused_curves(self.portfolio, "first_passage", "the barrier and volatility")

    def exact_survival(self, times: Floats) -> Floats | None:
        """The curves, or the barrier's closed form. The bridge makes both exact at any step."""
        return None if self._is_stressed else (self.assets or self.portfolio.curves).survival(times)

    def lever(self) -> Lever:
        """Matching makes the assets' variance, and their drift with it, a function of time."""
        if not isinstance(assets := self.assets, LognormalAssets):
            return own_curves(self, "exact")
        remedy = "Assets that drift up seldom default: lower `drift`, or raise `barrier`"
        return Lever(partial(self._on_curves, assets), "exact", remedy)

    def with_hazard_multiples(self, multiples: Floats, horizon: float) -> "FirstPassage":
        """Under a barrier, survival S becomes S to the multiple, by the means of `lever`."""
        assets = self.assets
        if not isinstance(assets, LognormalAssets):
            return replace(self, portfolio=with_scaled_hazards(self.portfolio, multiples))
        curves = _ScaledCurves(assets, multiples)
        refuse_names(
            self.portfolio,
            _MatchedAssets(assets, curves).survival(horizon) > curves.survival(horizon) + 1e-12,
            "The assets of {names} drift up, so too few of their paths ever touch the barrier for "
            "such a hazard. Use a smaller multiple, or `set` a lower `drift` or higher `barrier`.",
        )
        return self._on_curves(assets, curves)

    def _on_curves(
        self, assets: LognormalAssets, curves: CreditCurves | _ScaledCurves
    ) -> "FirstPassage":
        return replace(self, assets=_MatchedAssets(assets, curves))

    @exact_ties
    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        """Always on common random numbers: each obligor has two draws in every step."""
        assets = self.assets or CurveAssets(self.portfolio.curves)
        grid = time_grid(horizon, self.step, self.portfolio.curves)
        clock = np.maximum.accumulate(assets.variance(grid).T.copy())
        return FunctionSampler(partial(self._draw, assets, clock, grid), 2 * len(self.portfolio))

    def _draw(
        self,
        assets: _Assets,
        clock: Floats,
        grid: Floats,
        rng: np.random.Generator,
        paths: int,
    ) -> DefaultTimes:
        """`clock` is each obligor's variance so far at each date of the grid: (dates, obligors)."""
        shocks, named = self._shocks(rng, paths, np.diff(grid))
        path, name, step, start, end, uniform = self._touches(assets, clock, shocks, rng, paths)
        before, gained = clock[step, name], clock[step + 1, name] - clock[step, name]
        touched_by = partial(_touched_by, start, end, gained)
        log_share = solve_rising(lambda x: touched_by(np.exp(x - _LOG_RANGE)), uniform, _LOG_RANGE)
        share = np.exp(log_share - _LOG_RANGE)
        time = np.minimum(assets.time_of(name, before + share * gained), grid[-1])
        drawn = first_defaults([Arrivals(path, name, time)], paths, clock.shape[1], grid[-1])
        return replace(drawn, factors=named)

    def _touches(
        self,
        assets: _Assets,
        clock: Floats,
        shocks: Iterator[Floats],
        rng: np.random.Generator,
        paths: int,
    ) -> tuple[Ints, Ints, Ints, Floats, Floats, Floats]:
        """Each default's path, obligor and step, the distances at the step's ends, and a uniform.

        The bridges' uniforms are tied as the assets are: the bridges have that correlation too.
        """
        start, trend, found = np.tile(assets.distance, (paths, 1)), assets.trend, []
        for step, variance in enumerate(np.diff(clock, axis=0)):
            end = start + trend * variance + np.sqrt(variance) * next(shocks)
            score = self.correlation.sample(rng, paths)
            # A bridge touches with probability exp(-2 start end / variance); -log Φ(z) < z² + 1.
            near = np.flatnonzero(start * end < 0.5 * variance * (score**2 + 1.0))
            cell = np.divmod(near, len(variance))
            log_uniform = log_ndtr(score[cell])
            touched = log_uniform * variance[cell[1]] < -2.0 * start[cell] * end[cell]
            cell = cell[0][touched], cell[1][touched]
            steps = np.full(len(cell[0]), step)
            found.append((*cell, steps, start[cell], end[cell], np.exp(log_uniform[touched])))
            end[cell] = np.inf
            start = end
        path, name, steps, start, end, uniform = map(np.concatenate, zip(*found, strict=True))
        return path, name, steps, start, end, uniform


def _touched_by(start: Floats, end: Floats, variance: Floats, share: Floats) -> Floats:
    """P(a bridge from `start` to `end` touches 0 within that share of its span)."""
    spread = np.sqrt(variance * share * (1.0 - share))
    direct = ndtr(-(start * (1.0 - share) + end * share) / spread)
    mirrored = log_ndtr((end * share - start * (1.0 - share)) / spread)
    return np.asarray(direct + np.exp(mirrored - 2.0 * start * end / variance))
