"""What pricing asks of an intensity model, beyond its default events."""

from typing import Protocol, runtime_checkable

from cdsim.arrays import Floats
from cdsim.events import DefaultModel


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
