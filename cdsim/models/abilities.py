"""What pricing asks of an intensity model, beyond its default events."""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

import numpy as np

from cdsim.arrays import Floats
from cdsim.events import DefaultModel

HazardDraws = Callable[[np.random.Generator, int], Floats]
"""Draws so many paths of integrated hazards from a generator: (paths, obligors, times)."""


@runtime_checkable
class KnowsSurvival(Protocol):
    """A model with a deterministic formula for its marginals. Ask through `marginals.survival`."""

    def exact_survival(self, times: Floats) -> Floats | None:
        """P(no default by each of `times`), (obligors, times); None if these parameters have none.

        `times` are positive years in increasing order, and the last is the horizon.
        """


@runtime_checkable
class HasHazardPaths(Protocol):
    """A model in which an obligor defaults when its integrated hazard H reaches a threshold.

    The threshold is a unit exponential independent of H, so survival is E[exp(-H(t))]. That mean
    has far less variance than a count of defaults, whatever copula ties the thresholds.
    """

    def integrated_hazards(self, times: Floats) -> HazardDraws | None:
        """Prepare to draw H at `times`, as the sampler discretises it; None if it cannot.

        `times` are positive years in increasing order, and the last is the horizon. Where a
        hazard can be negative, H is the highest value of the integral so far.
        """


@runtime_checkable
class Thinnable(Protocol):
    """A model whose default intensities are random."""

    def thinned(self, fraction: float) -> DefaultModel:
        """The same intensity paths, with names that default at `fraction` of their intensity."""


@runtime_checkable
class TakesAddedHazard(Protocol):
    """A model without curves, in which added defaults can be tied as its own are."""

    def with_added_hazard(self, rise: Floats) -> DefaultModel:
        """The model with each name's hazard higher by its `rise`, a fraction a year."""


@runtime_checkable
class MovesInSteps(Protocol):
    """A model whose hazards are fixed until the end of its first step."""

    def check_horizon(self, horizon: float) -> None:
        """Put a result over `horizon` years in doubt if the hazards hardly move within it."""


class Contagious:
    """The base of the models in which one name's default can bring another's forward.

    Under any other, on shared random numbers, a name's default depends on no curve but its own.
    """
