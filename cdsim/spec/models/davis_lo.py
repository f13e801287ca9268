"""The spec of Davis and Lo's infectious defaults."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cdsim.spec.models.intensity import CompensatorSpec, both_or_neither
from cdsim.spec.section import FractionPerName, Number, PerName

Enhancement = Annotated[Number, Field(ge=1, le=1e6)]


class DavisLoSpec(CompensatorSpec):
    """Davis and Lo's infectious defaults.

    Give `enhancement` for the dynamic model, or `infection_probability` for the static one.
    """

    kind: Literal["davis_lo"]
    """The kind of model."""
    enhancement: PerName[Enhancement] | None = None
    """The factor by which any default multiplies the survivors' hazards. Give a number, or a
    mapping by name, group or `default`."""
    mean_duration: Annotated[Number, Field(ge=0.001, le=1e6)] | None = None
    """The mean time for which hazards stay raised after a default, in years."""
    infection_probability: FractionPerName | None = None
    """In the static model, the probability that one direct default infects a given obligor, which
    then defaults too."""

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        self.one_of("enhancement", "infection_probability")
        both_or_neither(self, "enhancement", "mean_duration")
        return self
