"""The spec of the first-passage model."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from cdsim.spec.models.intensity import (
    CorrelatedShocksSpec,
    Step,
    both_or_neither,
)
from cdsim.spec.section import Number, PerName

Barrier = Annotated[Number, Field(gt=0, lt=1)]
AssetVolatility = Annotated[Number, Field(ge=0.001, le=5)]
Drift = Annotated[Number, Field(ge=-1, le=1)]


class FirstPassageSpec(CorrelatedShocksSpec):
    """A name defaults when its assets first fall to a barrier."""

    shocks_are_assets: ClassVar[bool] = True

    kind: Literal["first_passage"]
    """The kind of model."""
    barrier: PerName[Barrier] | None = None
    """The barrier as a fraction of today's assets. Default: assets are fitted to each curve."""
    volatility: PerName[AssetVolatility] | None = None
    """The annual volatility of assets: a number, or by name, group or `default`."""
    drift: PerName[Drift] = 0.0
    """The expected annual growth of assets, less that of the barrier."""
    step: Step = 0.25
    """The years between draws of the assets. Each obligor's own default probabilities are exact at
    any step."""

    @model_validator(mode="after")
    def _check_assets(self) -> Self:
        both_or_neither(self, "barrier", "volatility")
        if self.barrier is None:
            self.refuse("drift", because="without barrier and volatility")
        return self

    @property
    def uses_curves(self) -> bool:
        return self.barrier is None
