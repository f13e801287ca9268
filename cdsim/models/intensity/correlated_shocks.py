"""What the models driven by correlated normal shocks share."""

from dataclasses import dataclass, replace
from typing import Self

from cdsim.copulas.correlation import Correlation, EqualCorrelation
from cdsim.market.portfolio import Portfolio


@dataclass(frozen=True, eq=False)
class CorrelatedShocks:
    """A book and the correlation of its names' shocks, which can be bumped or implied."""

    portfolio: Portfolio
    correlation: Correlation

    @property
    def dependence(self) -> float:
        """The mean correlation of two names' shocks."""
        return self.correlation.mean

    @property
    def dependence_measure(self) -> str:
        """What `dependence` is."""
        return "correlation"

    def with_dependence(self, value: float) -> Self:
        """The same structure at another mean correlation."""
        return replace(self, correlation=self.correlation.with_mean(value))

    def with_correlation(self, correlation: float) -> Self:
        """The same model with one correlation for all pairs."""
        return replace(self, correlation=EqualCorrelation(len(self.portfolio), correlation))
