"""Intensities that follow a curve, plus jumps that decay: the core of two models."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.models.intensity.arrivals import Arrivals
from cdsim.models.intensity.compensator import solve_rising
from cdsim.models.intensity.hazard_inputs import cumulative_hazard_at
from cdsim.numerics.ornstein_uhlenbeck import decayed_span


@dataclass(frozen=True, eq=False)
class Jumps:
    """Rises in intensity, as parallel arrays in any order. `size` is a fraction a year."""

    path: Ints
    name: Ints
    time: Floats
    size: Floats


@dataclass(frozen=True, eq=False)
class JumpingHazards:
    """h(t) = curve(t) + excess * exp(-k t) + the sum of size * exp(-k (t - time)) over past jumps.

    `excess` and k, the `mean_reversion`, have an entry for each obligor.
    """

    curves: CreditCurves
    excess: Floats
    mean_reversion: Floats

    def before_jumps(self, name: Ints, time: Floats) -> Floats:
        """The integral of each obligor's intensity up to its own `time`, had it never jumped."""
        integral = cumulative_hazard_at(self.curves, name, time)
        moved = np.flatnonzero(self.excess[name])
        rows = name[moved]
        integral[moved] += self.excess[rows] * decayed_span(self.mean_reversion[rows], time[moved])
        return integral

    def totals(self, horizon: float) -> Floats:
        """`before_jumps` for every obligor at the horizon."""
        names = len(self.excess)
        return self.before_jumps(np.arange(names), np.full(names, horizon))

    def time_before_jumps(self, name: Ints, threshold: Floats, horizon: float) -> Floats:
        """When `before_jumps` reaches each threshold, which it does by the horizon."""
        time = self.curves.time_to_reach(name, threshold)
        if len(moved := np.flatnonzero(self.excess[name])):
            rows = name[moved]
            time[moved] = solve_rising(
                lambda trial: self.before_jumps(rows, trial), threshold[moved], horizon
            )
        return time

    def defaults(self, jumps: Jumps, thresholds: Floats, horizon: float) -> list[Arrivals]:
        """When each integrated intensity reaches its threshold, of (paths, obligors).

        The first part holds the obligors that never jump, and the second those that do.
        """
        calm = thresholds < self.totals(horizon)
        calm[jumps.path, jumps.name] = False
        path, name = np.nonzero(calm)
        time = self.time_before_jumps(name, thresholds[calm], horizon)
        return [Arrivals(path, name, time), self._after_jumps(jumps, thresholds, horizon)]

    def _after_jumps(self, jumps: Jumps, thresholds: Floats, horizon: float) -> Arrivals:
        names = thresholds.shape[1]
        cells, owner = np.unique(jumps.path * names + jumps.name, return_inverse=True)
        path, name = np.divmod(cells, names)
        reached = self._compensator(name, owner, jumps.time, jumps.size)
        fails = thresholds[path, name] < reached(np.full(len(name), horizon))
        path, name, felt = path[fails], name[fails], fails[owner]
        owner = (np.cumsum(fails) - 1)[owner[felt]]
        reached = self._compensator(name, owner, jumps.time[felt], jumps.size[felt])
        return Arrivals(path, name, solve_rising(reached, thresholds[path, name], horizon))

    def _compensator(
        self, name: Ints, owner: Ints, since: Floats, size: Floats
    ) -> Callable[[Floats], Floats]:
        """The integrated intensity of each entry of `name`, whose jumps point to it by `owner`."""
        rate = self.mean_reversion[name[owner]]

        def integral(time: Floats) -> Floats:
            parts = size * decayed_span(rate, np.maximum(time[owner] - since, 0.0))
            return self.before_jumps(name, time) + np.bincount(owner, parts, len(name))

        return integral
