"""Correlated log-normal intensities: Duffie and Singleton (1999), section 7."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from cdsim.arrays import Floats, Ints, read_only_arrays
from cdsim.copulas.base import Copula
from cdsim.copulas.correlation import Correlation
from cdsim.copulas.factor_form.factors import Loadings
from cdsim.events import DefaultTimes, Sampler, paths_per_chunk
from cdsim.models.abilities import HazardDraws
from cdsim.models.factors import StateModel
from cdsim.models.intensity.arrivals import Arrivals, first_defaults
from cdsim.models.intensity.compensator import (
    doubt_long_step,
    time_grid,
)
from cdsim.models.intensity.correlated_shocks import CorrelatedShocks
from cdsim.models.intensity.hazard_inputs import (
    hazard_at,
    refuse_names,
    starting_excess,
    step_hazards,
    with_scaled_hazards,
)
from cdsim.models.intensity.hazard_paths import SteppedHazards
from cdsim.models.intensity.lognormal_survival import lognormal_survival
from cdsim.models.intensity.lognormal_thinning import LogSteps, thinned_defaults
from cdsim.models.intensity.ties import exact_ties
from cdsim.numerics.ornstein_uhlenbeck import ou_step


@dataclass(frozen=True, eq=False)
@read_only_arrays
class LognormalIntensity(CorrelatedShocks, StateModel):
    """Each intensity is its curve times exp(z), where z is updated every `step` years.

        z' = exp(-k step) z + volatility * sqrt((1 - exp(-2 k step)) / (2 k)) * normal

    That is the exact Ornstein-Uhlenbeck step, with k the `mean_reversion`. z starts at 0, or at
    log(initial_hazard / curve), and the normals have the given `correlation` across obligors. The
    curve is the intensity's median, not its mean, so survival is below it. Rates are annual, and
    arrays have an entry for each obligor. `thresholds` may tie the default thresholds.

    An update at the horizon itself counts in the factors and the state, but moves no default.
    """

    mean_reversion: Floats
    volatility: Floats
    step: float = 1.0
    thresholds: Copula | None = None

    def __post_init__(self) -> None:
        smaller = np.minimum(self.portfolio.initial_hazard, self.portfolio.curves.hazards[:, 0])
        refuse_names(
            self.portfolio,
            (starting_excess(self.portfolio) != 0) & (smaller == 0),
            "A log-normal intensity cannot move to or from zero, but one of hazard and "
            "initial_hazard is 0 for {names}. Make both positive.",
        )

    def thinned(self, fraction: Floats | float) -> Self:
        """The model in which every intensity is `fraction` times this one's."""
        return replace(self, portfolio=with_scaled_hazards(self.portfolio, fraction))

    def check_horizon(self, horizon: float) -> None:
        """Put a result over `horizon` years in doubt if the intensities hardly move within it."""
        if self.volatility.any():
            doubt_long_step(self.step, horizon)

    def exact_survival(self, times: Floats) -> Floats | None:
        """By quadrature, to about 1e-8; None under a stress, or where the steps are very short."""
        if self._is_stressed:
            return None
        grid = np.union1d(time_grid(float(times[-1]), self.step, self.portfolio.curves), times)
        updated = self._updated(grid[:-1])
        medians = step_hazards(self.portfolio.curves, grid) * self._from_start(updated)
        moves = np.diff(updated, prepend=0.0) > 0
        found = lognormal_survival(self.mean_reversion, self.volatility, self.step, medians, moves)
        return None if found is None else found[:, np.searchsorted(grid, times) - 1]

    def integrated_hazards(self, times: Floats) -> HazardDraws | None:
        """Draws of the integrated intensities; see `HasHazardPaths`."""
        return partial(self._stepped(float(times[-1])).integrated, times)

    @exact_ties
    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        """By thinning where obligors are independent given factors; else by following them all."""
        self.check_horizon(horizon)
        loadings = self.correlation.loadings
        if aligned or self.keeps_state or self.thresholds is not None or loadings is None:
            return self._stepped(horizon).sampler(self.thresholds, self.keeps_state)
        grid, medians, spans = self._plan(horizon)
        return self._thinning(loadings, medians, spans[:-1], grid)

    def _reach(self, horizon: float) -> float:
        return float(self._updated(np.array(horizon)))

    def _updated(self, time: Floats) -> Floats:
        """The time of the last update by each `time`."""
        return np.asarray(self.step * np.floor(time / self.step + 1e-6))

    def _plan(self, horizon: float) -> tuple[Floats, Floats, Floats]:
        """The grid, each step's median integrated intensity, (obligors, steps), and the spans.

        A span is the time that the update at a date of the grid covers, or 0 for none.
        """
        grid = time_grid(horizon, self.step, self.portfolio.curves)
        updated = self._updated(grid)
        medians = step_hazards(self.portfolio.curves, grid) * self._from_start(updated[:-1])
        return grid, medians, np.diff(updated, prepend=0.0)

    def _from_start(self, updated: Floats) -> Floats:
        """exp of what is left of z's start at each time: (obligors, times)."""
        multiple = np.ones((len(self.portfolio), len(updated)))
        moved = np.flatnonzero(starting_excess(self.portfolio))
        ratio = self.portfolio.initial_hazard[moved] / self.portfolio.curves.hazards[moved, 0]
        remaining = np.exp(-np.outer(self.mean_reversion[moved], updated))
        multiple[moved] = ratio[:, np.newaxis] ** remaining
        return multiple

    def _stepped(self, horizon: float) -> SteppedHazards:
        grid, medians, spans = self._plan(horizon)
        last = hazard_at(self.portfolio.curves, horizon)
        last = last * self._from_start(self._updated(grid[-1:]))[:, 0]
        follow = partial(self._follow, medians.T.copy(), last, spans)
        return SteppedHazards(follow, grid, len(medians))

    def _follow(
        self, medians: Floats, last: Floats, spans: Floats, rng: np.random.Generator, final: Floats
    ) -> tuple[Iterator[Floats], dict[str, Floats] | None]:
        """`last` is the median intensity at the horizon."""
        shocks, named = self._shocks(rng, len(final), spans[spans > 0])
        level = np.zeros_like(final)

        def multiple(span: float) -> Floats:
            if span:
                decay, deviation = ou_step(self.mean_reversion, self.volatility, span)
                np.add(decay * level, deviation * next(shocks), out=level)
            return np.exp(level)

        def integrals() -> Iterator[Floats]:
            for median, span in zip(medians, spans[:-1], strict=True):
                yield median * multiple(span)
            if self.keeps_state:
                final[:] = last * multiple(spans[-1])

        return integrals(), named

    def _thinning_factors(
        self, spans: Floats, rng: np.random.Generator, paths: int
    ) -> tuple[Floats, dict[str, Floats] | None]:
        """The factors' shocks at the start of each step, (paths, steps, factors)."""
        shape = paths, len(spans), self.correlation.factor_count
        if self._factors is None:
            return rng.standard_normal(shape), None
        shocks, named = self._factor_shocks(rng, paths, spans[spans > 0])
        factors = np.zeros(shape)
        for step, shock in zip(np.flatnonzero(spans), shocks, strict=True):
            factors[:, step] = shock[:, : shape[2]]
        return factors, named

    def _thinning(
        self, loadings: Loadings, medians: Floats, spans: Floats, grid: Floats
    ) -> Sampler:
        """Obligors of one kind have the same dynamics and loadings, whatever their curves."""
        traits = [self.mean_reversion, self.volatility, loadings.first, loadings.weights]
        _, examples, kind = np.unique(
            np.column_stack(traits), axis=0, return_index=True, return_inverse=True
        )
        order = np.lexsort((-medians.sum(axis=1), kind.ravel()))
        cumulative = np.zeros((len(order), len(grid)))
        np.cumsum(medians[order], axis=1, out=cumulative[:, 1:])
        rate, volatility, own = (
            values[examples, np.newaxis]
            for values in (self.mean_reversion, self.volatility, loadings.own)
        )
        decay, spread = ou_step(rate, volatility, spans)
        own_variance = ou_step(rate, own * volatility, np.cumsum(spans))[1] ** 2
        steps = LogSteps(decay, spread, own * spread, own_variance)
        kind_ends = np.cumsum(np.bincount(kind.ravel()))
        return _Thinning(
            self.correlation,
            loadings.take(examples),
            steps,
            kind_ends,
            order,
            cumulative,
            grid,
            partial(self._thinning_factors, spans),
        )


@dataclass(frozen=True, eq=False)
class _Thinning:
    """`loadings` has a row for each kind; `order` is the portfolio's row of each `cumulative`."""

    correlation: Correlation
    loadings: Loadings
    steps: LogSteps
    kind_ends: Ints
    order: Ints
    cumulative: Floats
    grid: Floats
    factors: Callable[[np.random.Generator, int], tuple[Floats, dict[str, Floats] | None]]

    @property
    def chunk_paths(self) -> int:
        shocks = len(self.grid) * max(len(self.kind_ends), self.correlation.factor_count)
        return paths_per_chunk(shocks + np.minimum(self.cumulative[:, -1], 1.0).sum())

    def draw(self, rng: np.random.Generator, paths: int) -> DefaultTimes:
        dates = np.arange(len(self.grid))
        by_step, named = self.factors(rng, paths)
        factors = by_step.reshape(paths * dates[-1], -1)
        common = self.loadings.common(self.correlation.drivers(factors))
        shocks = common.reshape(paths, dates[-1], -1).transpose(0, 2, 1).copy()
        path, row, when = thinned_defaults(rng, shocks, self.steps, self.kind_ends, self.cumulative)
        defaults = Arrivals(path, self.order[row], np.interp(when, dates, self.grid))
        drawn = first_defaults([defaults], paths, len(self.order), self.grid[-1])
        return replace(drawn, factors=named)
