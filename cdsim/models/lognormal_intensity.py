"""Correlated log-normal intensities: Duffie and Singleton (1999), section 7."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from cdsim.arrays import Floats, Ints, read_only_arrays
from cdsim.copulas.base import Copula
from cdsim.copulas.correlation import Correlation
from cdsim.copulas.factor_form.factors import Loadings
from cdsim.events import DefaultTimes, Sampler, paths_per_chunk
from cdsim.models.intensity.arrivals import Arrivals, first_defaults
from cdsim.models.intensity.compensator import (
    decayed_span,
    doubt_long_step,
    first_crossings,
    time_grid,
)
from cdsim.models.intensity.correlated_shocks import CorrelatedShocks
from cdsim.models.intensity.hazard_inputs import (
    refuse_names,
    starting_excess,
    step_hazards,
    with_scaled_hazards,
)
from cdsim.models.intensity.lognormal_thinning import LogSteps, thinned_defaults
from cdsim.models.intensity.sampler import FunctionSampler
from cdsim.models.intensity.thresholds import draw_thresholds
from cdsim.models.intensity.ties import exact_ties


@dataclass(frozen=True, eq=False)
@read_only_arrays
class LognormalIntensity(CorrelatedShocks):
    """Each intensity is its curve times exp(z), where z is updated every `step` years.

        z' = exp(-k step) z + volatility * sqrt((1 - exp(-2 k step)) / (2 k)) * normal

    That is the exact Ornstein-Uhlenbeck step, with k the `mean_reversion`. Arrays have an entry
    for each name.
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

    def thinned(self, fraction: float) -> Self:
        """The model in which every intensity is `fraction` times this one's."""
        return replace(self, portfolio=with_scaled_hazards(self.portfolio, fraction))

    def check_horizon(self, horizon: float) -> None:
        """Put a result over `horizon` years in doubt if the intensities hardly move within it."""
        if self.volatility.any():
            doubt_long_step(self.step, horizon)

    @exact_ties
    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        """By thinning where names are independent given factors; else by following every name."""
        self.check_horizon(horizon)
        grid = time_grid(horizon, self.step, self.portfolio.curves)
        updated = self.step * np.floor(grid[:-1] / self.step + 1e-6)
        medians, spans = self._medians(grid, updated), np.diff(updated, prepend=0.0)
        loadings = self.correlation.loadings
        if aligned or self.thresholds is not None or loadings is None:
            draw = partial(self._by_thresholds, medians.T.copy(), spans, grid)
            return FunctionSampler(draw, 4 * len(medians))
        return self._thinning(loadings, medians, spans, grid)

    def _medians(self, grid: Floats, updated: Floats) -> Floats:
        """The median of each name's integrated intensity over each step: (names, steps)."""
        medians = step_hazards(self.portfolio.curves, grid)
        moved = np.flatnonzero(starting_excess(self.portfolio))
        ratio = self.portfolio.initial_hazard[moved] / self.portfolio.curves.hazards[moved, 0]
        remaining = np.exp(-np.outer(self.mean_reversion[moved], updated))
        medians[moved] *= ratio[:, np.newaxis] ** remaining
        return medians

    def _by_thresholds(
        self, medians: Floats, spans: Floats, grid: Floats, rng: np.random.Generator, paths: int
    ) -> DefaultTimes:
        """`spans` is the time that the update at the start of each step covers, or 0 for none."""
        thresholds = draw_thresholds(self.thresholds, rng, paths, len(self.portfolio))

        def increments() -> Iterator[Floats]:
            level = np.zeros_like(thresholds)
            for median, span in zip(medians, spans, strict=True):
                if span:
                    spread = self.volatility * np.sqrt(decayed_span(2 * self.mean_reversion, span))
                    level *= np.exp(-self.mean_reversion * span)
                    level += spread * self.correlation.sample(rng, paths)
                yield median * np.exp(level)

        return DefaultTimes.from_dense(first_crossings(increments(), thresholds, grid), grid[-1])

    def _thinning(
        self, loadings: Loadings, medians: Floats, spans: Floats, grid: Floats
    ) -> Sampler:
        """Names of one kind have the same dynamics and loadings, whatever their curves."""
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
        spread = volatility * np.sqrt(decayed_span(2 * rate, spans))
        own_variance = (own * volatility) ** 2 * decayed_span(2 * rate, np.cumsum(spans))
        steps = LogSteps(np.exp(-rate * spans), spread, own * spread, own_variance)
        kind_ends = np.cumsum(np.bincount(kind.ravel()))
        return _Thinning(
            self.correlation, loadings.take(examples), steps, kind_ends, order, cumulative, grid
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

    @property
    def chunk_paths(self) -> int:
        shocks = len(self.grid) * max(len(self.kind_ends), self.correlation.factor_count)
        return paths_per_chunk(shocks + np.minimum(self.cumulative[:, -1], 1.0).sum())

    def draw(self, rng: np.random.Generator, paths: int) -> DefaultTimes:
        dates = np.arange(len(self.grid))
        factors = rng.standard_normal((paths * dates[-1], self.correlation.factor_count))
        common = self.loadings.common(self.correlation.drivers(factors))
        shocks = common.reshape(paths, dates[-1], -1).transpose(0, 2, 1).copy()
        path, row, when = thinned_defaults(rng, shocks, self.steps, self.kind_ends, self.cumulative)
        defaults = Arrivals(path, self.order[row], np.interp(when, dates, self.grid))
        return first_defaults([defaults], paths, len(self.order), self.grid[-1])
