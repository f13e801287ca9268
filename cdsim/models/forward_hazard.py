"""Forward default rates with the drift restriction: Duffie and Singleton (1999), section 5.3.

A shock moves the forward rate for u years ahead by exp(-k u) times the move of the short rate.
The whole curve then depends on two numbers for each name:

    f(t, t + u) = f(0, t + u) + exp(-k u) * (x + G(u) * y),    G(u) = (1 - exp(-k u)) / k

x is the short rate's excess and y the variance built up so far. The term in y is the drift that
makes each survival probability a martingale, exactly and at any step.

Where today's curve falls by a ratio r, a shock's effect on all later rates falls by r too: x is
multiplied by r there, and y by r squared. So hazards stay positive, and nothing up to a date
depends on the curve beyond it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from cdsim.arrays import Floats, read_only_arrays
from cdsim.copulas.base import Copula
from cdsim.errors import InputError
from cdsim.events import DefaultTimes, Sampler
from cdsim.models.intensity.compensator import (
    decayed_span,
    doubt_long_step,
    first_crossings,
    time_grid,
)
from cdsim.models.intensity.correlated_shocks import CorrelatedShocks
from cdsim.models.intensity.hazard_inputs import refuse_initial_hazard
from cdsim.models.intensity.sampler import FunctionSampler
from cdsim.models.intensity.thresholds import draw_thresholds
from cdsim.models.intensity.ties import exact_ties

LONGEST_STEP = 0.25
# One step's standard deviation, as a share of the hazard: it takes four to make a hazard negative.
_WIDEST_MOVE = 0.25
# Proportional volatility explodes with this drift. Past this hazard, a year, it stops growing.
_HIGHEST_VOLATILE_HAZARD = 10.0


@dataclass(frozen=True, eq=False)
@read_only_arrays
class ForwardHazard(CorrelatedShocks):
    """Every name's curve moves at random, and today's curve is still its law of default.

    `volatility` is a proportion of the short rate, and `mean_reversion` is k. Both have an entry
    for each name. `step` is in years. Names default at `intensity_share` times the short rate.
    """

    volatility: Floats
    mean_reversion: Floats
    step: float | None = None
    thresholds: Copula | None = None
    intensity_share: float = 1.0

    def __post_init__(self) -> None:
        self.portfolio.require_curves()
        refuse_initial_hazard(self.portfolio, "forward_hazard")
        if self.step is not None and self.step > self._safe_step:
            raise InputError(
                f"At a volatility of {self.volatility.max():g}, a step of {self.step:g} years "
                f"would take hazards below zero. Use at most {self._safe_step:.3g}, or remove it.",
                "step",
            )

    def thinned(self, fraction: float) -> Self:
        """The model in which every intensity is `fraction` times this one's."""
        return replace(self, intensity_share=self.intensity_share * fraction)

    def exact_survival(self, times: Floats) -> Floats | None:
        """The curves, by the drift restriction; a thinned model has no formula.

        That is exact at the end of each step, but for a hazard that a shock of four standard
        deviations takes below zero. Within a step the error is of order step² Var(hazard) / 8.
        """
        return self.portfolio.curves.survival(times) if self.intensity_share == 1.0 else None

    @exact_ties
    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        """Always aligned: each name has one threshold, and one shock in every step."""
        curves = self.portfolio.curves
        grid = time_grid(horizon, self._step_in_use, curves)
        self.check_horizon(horizon)
        levels = curves.hazards.T[np.searchsorted(curves.nodes[:-1], (grid[:-1] + grid[1:]) / 2)]
        falls = np.ones_like(levels)
        np.divide(levels[1:], levels[:-1], out=falls[:-1], where=levels[1:] < levels[:-1])
        draw = partial(self._draw, levels, falls, grid)
        return FunctionSampler(draw, 4 * len(curves))

    def check_horizon(self, horizon: float) -> None:
        """Put a result over `horizon` years in doubt if the curves hardly move within it."""
        if self.volatility.any():
            doubt_long_step(self._step_in_use, horizon)

    @property
    def _step_in_use(self) -> float:
        return self.step or min(LONGEST_STEP, self._safe_step)

    @property
    def _safe_step(self) -> float:
        highest = float(self.volatility.max())
        return (_WIDEST_MOVE / highest) ** 2 if highest > 1e-6 else np.inf

    def _draw(
        self, levels: Floats, falls: Floats, grid: Floats, rng: np.random.Generator, paths: int
    ) -> DefaultTimes:
        """`levels` is today's hazard in each step, and `falls` is r at its end: (steps, names)."""
        thresholds = draw_thresholds(self.thresholds, rng, paths, len(self.portfolio))
        rate = self.mean_reversion

        def increments() -> Iterator[Floats]:
            excess, variance = np.zeros_like(thresholds), np.zeros_like(thresholds)
            for span, level, fall in zip(np.diff(grid), levels, falls, strict=True):
                reach, decay = decayed_span(rate, span), np.exp(-rate * span)
                drift = reach * variance
                yield level * span + reach * (excess + 0.5 * drift)
                spread = np.clip(level + excess, 0.0, _HIGHEST_VOLATILE_HAZARD)
                spread *= self.volatility * np.sqrt(decayed_span(2.0 * rate, span))
                excess = decay * (excess + drift) + spread * self.correlation.sample(rng, paths)
                variance = decay**2 * variance + spread**2
                if (fall < 1.0).any():
                    excess, variance = fall * excess, fall**2 * variance

        times = first_crossings(increments(), thresholds / self.intensity_share, grid)
        return DefaultTimes.from_dense(times, grid[-1])
