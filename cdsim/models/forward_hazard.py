"""Forward default rates with the drift restriction: Duffie and Singleton (1999), section 5.3.

A shock moves the forward rate for u years ahead by exp(-k u) times the move of the short rate.
The whole curve then depends on two numbers for each obligor:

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
from cdsim.events import Sampler
from cdsim.models.abilities import HazardDraws
from cdsim.models.factors import StateModel
from cdsim.models.intensity.compensator import (
    doubt_long_step,
    time_grid,
)
from cdsim.models.intensity.correlated_shocks import CorrelatedShocks
from cdsim.models.intensity.hazard_inputs import refuse_initial_hazard, with_scaled_hazards
from cdsim.models.intensity.hazard_paths import SteppedHazards
from cdsim.models.intensity.ties import exact_ties
from cdsim.numerics.ornstein_uhlenbeck import decayed_span, ou_step

LONGEST_STEP = 0.25
# One step's standard deviation, as a share of the hazard: it takes four to make a hazard negative.
_WIDEST_MOVE = 0.25
# Proportional volatility explodes with this drift. Past this hazard, a year, it stops growing.
_HIGHEST_VOLATILE_HAZARD = 10.0


@dataclass(frozen=True, eq=False)
@read_only_arrays
class ForwardHazard(CorrelatedShocks, StateModel):
    """Every curve moves at random, and today's curve still gives the default probabilities.

    `volatility` is a proportion of the short rate, and `mean_reversion` is k. Both have an entry
    for each obligor. `step` is in years. Obligors default at `intensity_share` times the short
    rate.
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

    def with_hazard_multiples(self, multiples: Floats, horizon: float) -> Self:
        """Today's curves are scaled, and still give the default probabilities."""
        return replace(self, portfolio=with_scaled_hazards(self.portfolio, multiples))

    def exact_survival(self, times: Floats) -> Floats | None:
        """The curves, by the drift restriction; a thinned or stressed model has no formula.

        That is exact at the end of each step, but for a hazard that a shock of four standard
        deviations takes below zero. Within a step the error is of order step² Var(hazard) / 8.
        """
        is_plain = self.intensity_share == 1.0 and not self._is_stressed
        return self.portfolio.curves.survival(times) if is_plain else None

    def integrated_hazards(self, times: Floats) -> HazardDraws | None:
        """Draws of the integrated intensities; see `HasHazardPaths`."""
        return partial(self._stepped(float(times[-1])).integrated, times)

    @exact_ties
    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        """Always on common random numbers: an obligor has one threshold, and one shock a step."""
        stepped = self._stepped(horizon)
        self.check_horizon(horizon)
        return stepped.sampler(self.thresholds, self.keeps_state)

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

    def _stepped(self, horizon: float) -> SteppedHazards:
        curves = self.portfolio.curves
        grid = time_grid(horizon, self._step_in_use, curves)
        levels = curves.hazards.T[np.searchsorted(curves.nodes[:-1], (grid[:-1] + grid[1:]) / 2)]
        falls = np.ones_like(levels)
        np.divide(levels[1:], levels[:-1], out=falls[:-1], where=levels[1:] < levels[:-1])
        follow = partial(self._follow, levels, falls, np.diff(grid))
        return SteppedHazards(follow, grid, len(curves), self.intensity_share)

    def _follow(
        self, levels: Floats, falls: Floats, spans: Floats, rng: np.random.Generator, final: Floats
    ) -> tuple[Iterator[Floats], dict[str, Floats] | None]:
        """`levels` is today's hazard in each step, and `falls` r at its end: (steps, obligors)."""
        shocks, named = self._shocks(rng, len(final), spans)
        rate = self.mean_reversion

        def integrals() -> Iterator[Floats]:
            excess, variance = np.zeros_like(final), np.zeros_like(final)
            for span, level, fall in zip(spans, levels, falls, strict=True):
                reach = decayed_span(rate, span)
                decay, deviation = ou_step(rate, self.volatility, span)
                drift = reach * variance
                yield level * span + reach * (excess + 0.5 * drift)
                spread = np.clip(level + excess, 0.0, _HIGHEST_VOLATILE_HAZARD)
                spread *= deviation
                excess = decay * (excess + drift) + spread * next(shocks)
                variance = decay**2 * variance + spread**2
                if (fall < 1.0).any():
                    excess, variance = fall * excess, fall**2 * variance
            np.maximum(levels[-1] + excess, 0.0, out=final)

        return integrals(), named
