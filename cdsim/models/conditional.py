"""What a model with factors offers beyond default events."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from cdsim.arrays import Floats, Ints
from cdsim.events import DefaultModel


@dataclass(frozen=True, eq=False)
class ConditionalDefaults:
    """A quadrature of the factors, at each node of which the names are independent.

    `weight` is (nodes,), positive, and sums to 1. `probability` is (..., nodes, names).
    """

    weight: Floats
    probability: Floats


@runtime_checkable
class ConditionallyIndependent(Protocol):
    """A model that the semi-analytic engine can price."""

    def conditional_defaults(
        self, probability: Floats, rows: Ints | None = None, refinement: float = 1.0
    ) -> ConditionalDefaults:
        """Each name's chance of default given the factors, from its unconditional `probability`.

        `probability` is (..., names), for the portfolio's names at `rows` or for all of them.
        The nodes are placed for these very probabilities, so one call for each date needs the
        fewest. Whatever must share nodes, such as a curve and its bump, goes along leading axes.
        `refinement` multiplies the density of nodes. A model whose parameters leave it without
        one factor raises an `InputError` that names it.
        """


@runtime_checkable
class Correlated(Protocol):
    """A model whose dependence can be bumped or implied."""

    @property
    def dependence(self) -> float:
        """The strength of dependence as one number, at most 1."""

    @property
    def dependence_measure(self) -> str:
        """What that number is: `correlation` (the mean over pairs), `tau` or `alpha`."""

    def with_dependence(self, value: float) -> DefaultModel:
        """The same family and structure at another strength; an `InputError` out of range."""

    def with_correlation(self, correlation: float) -> DefaultModel:
        """The same family with one correlation for all pairs; an `InputError` if it has none."""
