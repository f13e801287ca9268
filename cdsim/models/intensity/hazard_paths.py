"""Hazards that are followed for every obligor, step by step, and what is drawn from them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cdsim.arrays import Floats
from cdsim.copulas.base import Copula
from cdsim.events import DefaultTimes, Sampler
from cdsim.models.intensity.compensator import first_crossings
from cdsim.models.intensity.sampler import FunctionSampler
from cdsim.models.intensity.thresholds import draw_thresholds


@dataclass(frozen=True, eq=False)
class SteppedHazards:
    """`follow(rng, final)` gives the integral of the hazards over each step of `grid` in turn.

    Each integral is (paths, obligors), as is `final`, into which the hazards at the horizon are
    written after the last step. With the integrals come the paths' factors, if asked for. Obligors
    default at `share` times the hazard, which is flat within a step.
    """

    follow: Callable[
        [np.random.Generator, Floats], tuple[Iterator[Floats], Mapping[str, Floats] | None]
    ]
    grid: Floats
    obligors: int
    share: float = 1.0

    def sampler(self, thresholds: Copula | None, keeps_state: bool) -> Sampler:
        """Defaults when each integral meets its threshold; `thresholds` may tie those."""
        return FunctionSampler(partial(self._draw, thresholds, keeps_state), 4 * self.obligors)

    def integrated(self, times: Floats, rng: np.random.Generator, paths: int) -> Floats:
        """The highest value of the integral up to each of `times`: (paths, obligors, times)."""
        total, peak, final = np.zeros((3, paths, self.obligors))
        found = np.empty((len(times), paths, self.obligors))  # so that each is written in one run
        steps, spans = np.searchsorted(self.grid[1:-1], times), np.diff(self.grid)
        for step, gained in enumerate(self.follow(rng, final)[0]):
            for column in np.flatnonzero(steps == step):
                part = (times[column] - self.grid[step]) / spans[step]
                np.maximum(peak, total + part * gained, out=found[column])
            total += gained
            np.maximum(peak, total, out=peak)
        found *= self.share
        return np.moveaxis(found, 0, -1)

    def _draw(
        self, copula: Copula | None, keeps_state: bool, rng: np.random.Generator, paths: int
    ) -> DefaultTimes:
        thresholds = draw_thresholds(copula, rng, paths, self.obligors) / self.share
        final = np.empty_like(thresholds)
        integrals, factors = self.follow(rng, final)
        times = first_crossings(integrals, thresholds, self.grid)
        state = self.share * final if keeps_state else None
        return replace(DefaultTimes.from_dense(times, self.grid[-1]), factors=factors, state=state)
