"""A figure and its Monte Carlo error."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Estimate:
    """A figure and its standard error: 0 if it is exact, NaN if the paths cannot tell."""

    value: float
    std_error: float = 0.0


def exactly(figures: Mapping[str, float]) -> dict[str, Estimate]:
    """Figures that have no Monte Carlo error."""
    return {key: Estimate(value) for key, value in figures.items()}
