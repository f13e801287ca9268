"""A figure and its Monte Carlo error."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Estimate:
    """A figure and its standard error: 0 if it is exact, NaN if the paths cannot tell."""

    value: float
    std_error: float = 0.0
