"""The spec of the jump-intensity model."""

from typing import Literal, Self

from pydantic import model_validator

from cdsim.spec.models.intensity import (
    CompensatorSpec,
    JumpSize,
    Rate,
    Reversion,
    both_or_neither,
)
from cdsim.spec.section import FractionPerName, PerName


class JumpIntensitySpec(CompensatorSpec):
    """Intensities that revert to each name's hazard and jump, some of them at common events."""

    kind: Literal["jump_intensity"]
    """The kind of model."""
    mean_reversion: PerName[Reversion]
    """How fast a jump fades, a year: a number, or by name, group or `default`."""
    jump_mean: PerName[JumpSize]
    """The mean of an exponential jump in intensity, a fraction a year."""
    jump_rate: PerName[Rate]
    """The mean number of jumps a year in an obligor's intensity, including those at common
    events."""
    common_rate: Rate | None = None
    """The mean number of common events a year. Default: none, so that obligors are independent."""
    hit_probability: FractionPerName | None = None
    """The probability that a name's intensity jumps at a common event."""

    @model_validator(mode="after")
    def _check_common_events(self) -> Self:
        both_or_neither(self, "common_rate", "hit_probability")
        return self
