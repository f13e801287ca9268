"""Joint credit events: Duffie and Singleton (1999), sections 3.2 and 3.3 and appendix A.3."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cdsim.arrays import Floats, Ints, read_only_arrays
from cdsim.copulas.base import Copula
from cdsim.events import DefaultTimes, Sampler
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio
from cdsim.models.intensity.affine_factors import SquareRootFactor
from cdsim.models.intensity.arrivals import (
    Arrivals,
    credit_events,
    first_defaults,
    names_hit,
    thresholds_below,
)
from cdsim.models.intensity.compensator import time_grid
from cdsim.models.intensity.hazard_inputs import (
    refuse_initial_hazard,
    step_hazards,
    with_scaled_hazards,
)
from cdsim.models.intensity.sampler import FunctionSampler
from cdsim.models.intensity.thresholds import dense_thresholds_below
from cdsim.models.intensity.ties import exact_ties
from cdsim.models.matching.lever import Lever, own_curves

_EXCESS_STEP = 0.25  # years


@dataclass(frozen=True, eq=False)
@read_only_arrays
class ConstantShock:
    """Events at a constant annual `rate`. Each defaults an obligor with its `hit_probability`."""

    rate: float
    hit_probability: Floats

    def log_escape(self, chance: Floats, time: ArrayLike) -> Floats:
        """The log probability of no hit by `time`, for each hit probability in `chance`."""
        return np.multiply.outer(-self.rate * chance, time)

    def mean_rate(self, time: float) -> float:
        """The expected rate of events at `time`."""
        return self.rate

    def draw(self, rng: np.random.Generator, horizon: float, paths: int) -> tuple[Ints, Floats]:
        """The path and the time of each event."""
        events = credit_events(rng, np.array([self.rate], dtype=np.float64), horizon, paths)
        return events.path, events.time


@dataclass(frozen=True, eq=False)
@read_only_arrays
class SquareRootShock:
    """Events whose rate is one square-root process, drawn on steps of `step` years."""

    rate: SquareRootFactor
    hit_probability: Floats
    step: float = 1 / 12

    def log_escape(self, chance: Floats, time: ArrayLike) -> Floats:
        """The log probability of no hit by `time`, for each hit probability in `chance`."""
        return self.rate.scaled(chance).log_survival(time)

    def mean_rate(self, time: float) -> float:
        """The expected rate of events at `time`."""
        return float(self.rate.mean(time)[0])

    def draw(self, rng: np.random.Generator, horizon: float, paths: int) -> tuple[Ints, Floats]:
        """The path and the time of each event."""
        grid = time_grid(horizon, self.step)
        rows, times = [], []
        for step, expected in enumerate(self.rate.increments(rng, grid, paths)):
            counts = rng.poisson(np.maximum(expected[:, 0], 0.0))
            rows.append(np.repeat(np.arange(paths), counts))
            times.append(rng.uniform(grid[step], grid[step + 1], counts.sum()))
        return np.concatenate(rows), np.concatenate(times)


@dataclass(frozen=True, eq=False)
class CommonShock:
    """An obligor defaults on its own curve, or at a shock that hits it, whichever is first.

    Shock k arrives at the annual rate r_k(t), and then obligor i defaults with probability p_ik,
    independently of the others. So several can default at one instant, and

        S_i(t) = curve_i(t) Π_k E[exp(-p_ik ∫ r_k from 0 to t)]

    where curve_i is the survival on its own curve, which leaves the shocks out. With flat curves
    and constant rates the times are Marshall and Olkin's multivariate exponential. `thresholds`
    ties the obligors' own defaults.
    """

    portfolio: Portfolio
    shocks: Sequence[ConstantShock | SquareRootShock]
    thresholds: Copula | None = None

    def __post_init__(self) -> None:
        self.portfolio.require_curves()
        refuse_initial_hazard(self.portfolio, "common_shock")

    def survival(self, time: ArrayLike) -> Floats:
        """Each obligor's probability of no default by `time`, (obligors, *time.shape)."""
        escape = sum(shock.log_escape(shock.hit_probability, time) for shock in self.shocks)
        return np.asarray(np.exp(escape - self.portfolio.curves.cumulative_hazard(time)))

    def event_rate(self, rows: Sequence[int]) -> float:
        """Appendix A.3's g: today's annual rate of events at which all of `rows` default."""
        own = self.portfolio.curves.hazards[rows[0], 0] if len(rows) == 1 else 0.0
        rates = [
            shock.mean_rate(0.0) * shock.hit_probability[rows,].prod() for shock in self.shocks
        ]
        return float(own + sum(rates))

    def time_correlation(self, first: int, second: int) -> float:
        """Appendix A.3's correlation of two default times, if multivariate exponential."""
        both = self.event_rate([first, second])
        return both / (self.event_rate([first]) + self.event_rate([second]) - both)

    def thinned(self, fraction: float) -> Self:
        """The model in which every intensity is `fraction` times this one's."""
        shocks = [
            replace(shock, hit_probability=shock.hit_probability * fraction)
            for shock in self.shocks
        ]
        return replace(self, portfolio=with_scaled_hazards(self.portfolio, fraction), shocks=shocks)

    def with_hazard_multiples(self, multiples: Floats, horizon: float) -> Self:
        """Curves and hit probabilities are scaled. What a probability cannot take joins a curve."""
        grid, shocks = time_grid(horizon, _EXCESS_STEP, self.portfolio.curves), []
        portfolio, excess = with_scaled_hazards(self.portfolio, multiples), np.zeros((1, len(grid)))
        for shock in self.shocks:
            wanted = shock.hit_probability * multiples
            shocks.append(replace(shock, hit_probability=(held := np.minimum(wanted, 1.0))))
            if (held < wanted).any():
                excess = excess + shock.log_escape(held, grid) - shock.log_escape(wanted, grid)
        if excess.any():
            hazards = (step_hazards(portfolio.curves, grid) + np.diff(excess)) / np.diff(grid)
            portfolio = replace(portfolio, curves=CreditCurves(grid[1:], hazards))
        return replace(self, portfolio=portfolio, shocks=shocks)

    def exact_survival(self, times: Floats) -> Floats | None:
        """`survival`. A square-root rate is sampled in steps, with an error of order step²."""
        return self.survival(times)

    def lever(self) -> Lever:
        """Matching leaves the shocks alone, and the own curves make up the rest."""
        return own_curves(self, "additive", "Lower the `rate` or `hit_probability` of the shocks")

    @exact_ties
    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        """Event by event. For common random numbers or a copula, every threshold is drawn."""
        dense = aligned or self.thresholds is not None
        caps = self.portfolio.curves.cumulative_hazard(horizon)
        entries = len(caps) / 4 if dense else np.minimum(caps, 1.0).sum()
        for shock in self.shocks:
            events = horizon * max(shock.mean_rate(0.0), shock.mean_rate(horizon))
            entries += events * (1.0 + shock.hit_probability.sum())
        return FunctionSampler(partial(self._draw, caps, horizon, dense), entries)

    def _draw(
        self, caps: Floats, horizon: float, dense: bool, rng: np.random.Generator, paths: int
    ) -> DefaultTimes:
        below = partial(dense_thresholds_below, self.thresholds) if dense else thresholds_below
        path, name, threshold = below(rng, caps, paths)
        causes = [Arrivals(path, name, self.portfolio.curves.time_to_reach(name, threshold))]
        for shock in self.shocks:
            causes.append(names_hit(rng, *shock.draw(rng, horizon, paths), shock.hit_probability))
        return first_defaults(causes, paths, len(caps), horizon)
