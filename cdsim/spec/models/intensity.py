"""What the specs of the intensity, contagion and migration models share."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, ClassVar

from pydantic import Field

from cdsim.arrays import Floats
from cdsim.copulas.base import Copula
from cdsim.copulas.correlation import Correlation
from cdsim.copulas.normal import NormalCopula
from cdsim.errors import blame
from cdsim.events import DefaultModel
from cdsim.market.portfolio import Portfolio
from cdsim.spec.models.base import ModelInputs, ModelSpec
from cdsim.spec.models.copulas import InnerCopulaSpec, NormalSpec
from cdsim.spec.models.correlation import CorrelationSpec
from cdsim.spec.section import Number, Section

Rate = Annotated[Number, Field(ge=0, le=100)]
Reversion = Annotated[Number, Field(ge=0, le=1000)]
Volatility = Annotated[Number, Field(ge=0, le=5)]
JumpSize = Annotated[Number, Field(ge=0, le=1e6)]
Step = Annotated[Number, Field(ge=0.001, le=50)]


def each_name(section: Section, key: str, portfolio: Portfolio) -> Floats:
    """A key's value for each name, or 0 where the key is absent. Errors name the key."""
    value: float | Mapping[str, float] | None = getattr(section, key)
    with blame(key):
        return portfolio.per_name(0.0 if value is None else value)


def both_or_neither(section: Section, first: str, second: str) -> None:
    """An error if only one of two keys that work together is given."""
    for given, missing in ((first, second), (second, first)):
        if getattr(section, given) is not None and getattr(section, missing) is None:
            raise ValueError(f"{given} needs {missing}; give both or neither")


class CompensatorSpec(ModelSpec):
    """A model in which a name defaults when its integrated intensity reaches a threshold."""

    title: ClassVar[str]

    thresholds: InnerCopulaSpec | None = None
    """A copula on the default thresholds (Schönbucher-Schubert). Default: independent."""

    def build(self, inputs: ModelInputs) -> DefaultModel:
        with blame("thresholds"):
            copula = self.thresholds.build(inputs) if self.thresholds else None
        return self._build(inputs, copula)

    def needs(self) -> str | None:
        return (self.thresholds and self.thresholds.needs()) or super().needs()

    def describe(self, inputs: ModelInputs) -> str:
        if self.thresholds is None:
            return self.title
        with blame("thresholds"):
            return f"{self.title} (thresholds: {self.thresholds.describe(inputs)})"

    @abstractmethod
    def _build(self, inputs: ModelInputs, thresholds: Copula | None) -> DefaultModel: ...


class CorrelatedShocksSpec(ModelSpec):
    """A model driven by correlated normal shocks."""

    correlation: CorrelationSpec
    """Of names' shocks: a number, `{within, between}`, `{path}`, `{loadings}`, or `fitted`."""

    def needs(self) -> str | None:
        return self._shocks.needs() or super().needs()

    @property
    def _shocks(self) -> NormalSpec:
        return NormalSpec(family="normal", correlation=self.correlation)

    def _correlation(self, inputs: ModelInputs) -> Correlation:
        copula = self._shocks.build(inputs)
        assert isinstance(copula, NormalCopula)
        return copula.correlation
