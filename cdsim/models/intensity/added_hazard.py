"""Wider spreads under a model that takes no default risk from credit curves.

Each obligor's survival S(t) becomes S(t) exp(-rise * t), so its hazard is higher by `rise` at every
tenor, as when a curve is moved in parallel.
"""

from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from cdsim.arrays import Floats, read_only_arrays
from cdsim.events import DefaultModel, DefaultTimes, Sampler
from cdsim.market.portfolio import Portfolio
from cdsim.models.abilities import HasHazardPaths, HazardDraws, TakesAddedHazard, Thinnable
from cdsim.models.intensity.arrivals import Arrivals, first_defaults, thresholds_below
from cdsim.models.marginals import exact_survival


def with_added_hazard(model: DefaultModel, rise: Floats) -> DefaultModel:
    """The model's own way of adding hazard, or else an independent cause of default.

    Where defaults are independent given the intensities, that cause is exactly a constant added
    to each intensity.
    """
    if isinstance(model, TakesAddedHazard):
        return model.with_added_hazard(rise)
    return (_ThinnableWithCause if isinstance(model, Thinnable) else _WithCause)(model, rise)


@dataclass(frozen=True, eq=False)
@read_only_arrays
class _WithCause:
    model: DefaultModel
    rise: Floats

    @property
    def portfolio(self) -> Portfolio:
        return self.model.portfolio

    def exact_survival(self, times: Floats) -> Floats | None:
        own = exact_survival(self.model, times)
        return None if own is None else own * np.exp(-np.outer(self.rise, times))

    def integrated_hazards(self, times: Floats) -> HazardDraws | None:
        model, added = self.model, np.outer(self.rise, times)
        own = model.integrated_hazards(times) if isinstance(model, HasHazardPaths) else None
        return None if own is None else lambda rng, paths: own(rng, paths) + added

    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        return _Sampler(self.model.sampler(horizon, aligned), self.rise, horizon)


class _ThinnableWithCause(_WithCause):
    def thinned(self, fraction: float) -> Self:
        model = cast(Thinnable, self.model).thinned(fraction)
        return replace(self, model=model, rise=self.rise * fraction)


@dataclass(frozen=True, eq=False)
class _Sampler:
    own: Sampler
    rise: Floats
    horizon: float

    @property
    def chunk_paths(self) -> int:
        return self.own.chunk_paths

    def draw(self, rng: np.random.Generator, paths: int) -> DefaultTimes:
        """The model draws first, so its own defaults are those that it has without the cause."""
        own = self.own.draw(rng, paths)
        path, name, threshold = thresholds_below(rng, self.rise * self.horizon, paths)
        causes = [
            Arrivals(np.repeat(np.arange(paths), np.diff(own.offsets)), own.name, own.time),
            Arrivals(path, name, threshold / self.rise[name]),
        ]
        both = first_defaults(causes, paths, len(self.rise), self.horizon)
        state = None if own.state is None else own.state + self.rise
        return replace(both, weight=own.weight, factors=own.factors, state=state)
