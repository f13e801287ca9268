"""The spec of Davis and Lo's infectious defaults."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cdsim.spec.models.intensity import CompensatorSpec, both_or_neither
from cdsim.spec.section import FractionPerName, Number, PerName

Enhancement = Annotated[Number, Field(ge=1, le=1e6)]


class DavisLoSpec(CompensatorSpec):
    """Infectious defaults: dynamic with `enhancement`, static with `infection_probability`."""

    kind: Literal["davis_lo"]
    """The model."""
    enhancement: PerName[Enhancement] | None = None
    """The multiple of a hazard after a default: a number, or by name, group or `default`."""
    mean_duration: Annotated[Number, Field(ge=0.001, le=1e6)] | None = None
    """The mean length of a spell of enhanced hazards, in years."""
    infection_probability: FractionPerName | None = None
    """The static model: the probability that each direct default brings a name down with it."""

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        self.one_of("enhancement", "infection_probability")
        both_or_neither(self, "enhancement", "mean_duration")
        return self
