"""Forward default rates with the drift restriction: Duffie and Singleton (1999), section 5.3.

A shock moves the forward rate for u years ahead by exp(-k u) times the move of the short rate.
The whole curve then depends on two numbers for each name:

    f(t, t + u) = f(0, t + u) + exp(-k u) * (x + G(u) * y),    G(u) = (1 - exp(-k u)) / k

x is the short rate's excess and y the variance built up so far. The term in y is the drift that
makes each survival probability a martingale, exactly and at any step.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from cdsim.arrays import Floats
from cdsim.copulas.base import Copula
from cdsim.errors import InputError
from cdsim.events import DefaultTimes, Sampler
from cdsim.models.compensator import decayed_span, first_crossings, time_grid
from cdsim.models.correlated_shocks import CorrelatedShocks
from cdsim.models.hazard_inputs import refuse_initial_hazard, step_hazards
from cdsim.models.sampler import FunctionSampler
from cdsim.models.thresholds import draw_thresholds

LONGEST_STEP = 0.25
# One step's standard deviation, as a share of the hazard: it takes four to make a hazard negative.
_WIDEST_MOVE = 0.25
# Proportional volatility explodes with this drift. Past this hazard, a year, it stops growing.
_HIGHEST_VOLATILE_HAZARD = 10.0


@dataclass(frozen=True, eq=False)
class ForwardHazard(CorrelatedShocks):
    """Every name's curve moves at random, and today's curve is still its law of default.

    `volatility` is a proportion of the lowest hazard left on the name's curve plus x, so hazards
    stay positive. `mean_reversion` is k. Both have an entry for each name. `step` is in years.
    Names default at `intensity_share` times the short rate.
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

    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        """Always aligned: each name has one threshold, and one shock in every step."""
        curves = self.portfolio.curves
        grid = time_grid(horizon, self.step or min(LONGEST_STEP, self._safe_step), curves)
        lowest_ahead = np.minimum.accumulate(curves.hazards[:, ::-1], axis=1)[:, ::-1]
        floors = lowest_ahead.T[np.searchsorted(curves.nodes[:-1], (grid[:-1] + grid[1:]) / 2)]
        draw = partial(self._draw, step_hazards(curves, grid).T.copy(), floors, grid)
        return FunctionSampler(draw, 4 * len(curves))

    @property
    def _safe_step(self) -> float:
        highest = float(self.volatility.max())
        return (_WIDEST_MOVE / highest) ** 2 if highest > 1e-6 else np.inf

    def _draw(
        self, initial: Floats, floors: Floats, grid: Floats, rng: np.random.Generator, paths: int
    ) -> DefaultTimes:
        """`initial` is today's curves' integral over each step: (steps, names), like `floors`."""
        thresholds = draw_thresholds(self.thresholds, rng, paths, len(self.portfolio))
        rate = self.mean_reversion

        def increments() -> Iterator[Floats]:
            excess, variance = np.zeros_like(thresholds), np.zeros_like(thresholds)
            for span, integral, floor in zip(np.diff(grid), initial, floors, strict=True):
                reach, decay = decayed_span(rate, span), np.exp(-rate * span)
                drift = reach * variance
                yield integral + reach * (excess + 0.5 * drift)
                spread = np.clip(floor + excess, 0.0, _HIGHEST_VOLATILE_HAZARD)
                spread *= self.volatility * np.sqrt(decayed_span(2.0 * rate, span))
                excess = decay * (excess + drift) + spread * self.correlation.sample(rng, paths)
                variance = decay**2 * variance + spread**2

        times = first_crossings(increments(), thresholds / self.intensity_share, grid)
        return DefaultTimes.from_dense(times, grid[-1])
