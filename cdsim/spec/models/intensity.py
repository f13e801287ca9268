"""What the specs of the intensity, contagion and migration models share."""

from typing import Annotated, ClassVar

from pydantic import Field

from cdsim.spec.models.base import ModelSpec
from cdsim.spec.models.copulas import InnerCopulaSpec
from cdsim.spec.models.correlation import CorrelationSpec
from cdsim.spec.section import Number, Section

Rate = Annotated[Number, Field(ge=0, le=100)]
Reversion = Annotated[Number, Field(ge=0, le=1000)]
Volatility = Annotated[Number, Field(ge=0, le=5)]
JumpSize = Annotated[Number, Field(ge=0, le=1e6)]
Step = Annotated[Number, Field(ge=0.001, le=50)]


def both_or_neither(section: Section, first: str, second: str) -> None:
    """An error if only one of two keys that work together is given."""
    for given, missing in ((first, second), (second, first)):
        if getattr(section, given) is not None and getattr(section, missing) is None:
            raise ValueError(f"{given} needs {missing}; give both or neither")


class CompensatorSpec(ModelSpec):
    """A model in which a name defaults when its integrated intensity reaches a threshold."""

    thresholds: InnerCopulaSpec | None = None
    """A copula on the default thresholds (Schönbucher-Schubert). Default: independent."""


class CorrelatedShocksSpec(ModelSpec):
    """A model driven by correlated normal shocks."""

    shocks_are_assets: ClassVar[bool] = False

    correlation: CorrelationSpec
    """The correlation of obligors' shocks, in any of the forms that the normal copula's
    `correlation` takes."""
