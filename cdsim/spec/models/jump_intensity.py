"""The spec of the jump-intensity model."""

from typing import Literal, Self

from pydantic import model_validator

from cdsim.copulas.base import Copula
from cdsim.models.jump_intensity import JumpIntensity
from cdsim.spec.models.base import ModelInputs
from cdsim.spec.models.intensity import (
    CompensatorSpec,
    JumpSize,
    Rate,
    Reversion,
    both_or_neither,
    each_name,
)
from cdsim.spec.section import FractionPerName, PerName


class JumpIntensitySpec(CompensatorSpec):
    """Intensities that revert to each name's hazard and jump, some of them at common events."""

    title = "jumping intensities"

    kind: Literal["jump_intensity"]
    """The model."""
    mean_reversion: PerName[Reversion]
    """How fast a jump fades, a year: a number, or by name, group or `default`."""
    jump_mean: PerName[JumpSize]
    """The mean of an exponential jump in intensity, a fraction a year."""
    jump_rate: PerName[Rate]
    """A name's jumps a year, those at common events included."""
    common_rate: Rate | None = None
    """Common events a year. Default: none, so that names are independent."""
    hit_probability: FractionPerName | None = None
    """The chance that a name's intensity jumps at a common event."""

    @model_validator(mode="after")
    def _check_common_events(self) -> Self:
        both_or_neither(self, "common_rate", "hit_probability")
        return self

    def _build(self, inputs: ModelInputs, thresholds: Copula | None) -> JumpIntensity:
        portfolio = inputs.portfolio
        return JumpIntensity(
            portfolio,
            mean_reversion=each_name(self, "mean_reversion", portfolio),
            jump_mean=each_name(self, "jump_mean", portfolio),
            jump_rate=each_name(self, "jump_rate", portfolio),
            common_rate=self.common_rate or 0.0,
            hit_probability=each_name(self, "hit_probability", portfolio),
            thresholds=thresholds,
        )
