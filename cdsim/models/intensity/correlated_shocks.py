"""What the models driven by correlated normal shocks share."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from cdsim.arrays import Floats
from cdsim.copulas.correlation import Correlation, EqualCorrelation
from cdsim.market.portfolio import Portfolio
from cdsim.models.factors import FactorModel, NamedFactors, shocks_given


@dataclass(frozen=True, eq=False)
class CorrelatedShocks(FactorModel):
    """A book, and the correlation of the standard normal shocks that move its obligors in a step.

    Steps are independent. The correlation can be bumped or implied, and its factors conditioned on.
    """

    portfolio: Portfolio
    correlation: Correlation

    _good_direction: ClassVar[float] = -1.0
    """The sign of a shock that is good news, so that a negative factor is always bad."""

    @property
    def dependence(self) -> float:
        """The mean correlation of two obligors' shocks."""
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

    def _named_factors(self) -> NamedFactors | None:
        if self.correlation.loadings is None:
            return None
        names, rows = self.correlation.named_factors()
        return NamedFactors(names, self._good_direction * rows)

    def _reach(self, horizon: float) -> float:
        """The years that the shocks up to `horizon` cover."""
        return horizon

    def _factor_shocks(
        self, rng: np.random.Generator, paths: int, spans: Floats
    ) -> tuple[Iterator[Floats], dict[str, Floats]]:
        """Under the condition: the factors' shocks over each of `spans`, and the named factors."""
        assert self._factors is not None
        assert self.condition is not None
        total, _, named = self._factors.draw(rng, paths)
        return shocks_given(rng, total, spans, self._reach(self.condition.horizon)), named

    def _shocks(
        self, rng: np.random.Generator, paths: int, spans: Floats
    ) -> tuple[Iterator[Floats], dict[str, Floats] | None]:
        """Standard normals, (paths, obligors), for each of `spans`; and any factors asked for."""
        correlation, loadings = self.correlation, self.correlation.loadings
        if self._factors is None or loadings is None:
            return (correlation.sample(rng, paths) for _ in spans), None
        factors, named = self._factor_shocks(rng, paths, spans)
        common = (loadings.common(correlation.drivers(each)) for each in factors)
        return (each + loadings.own * rng.standard_normal(each.shape) for each in common), named
