"""The spec of the affine model."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cdsim.spec.models.intensity import (
    CompensatorSpec,
    JumpSize,
    Rate,
    Reversion,
    Step,
    Volatility,
    both_or_neither,
)
from cdsim.spec.section import Number, PerName, Section

Loading = Annotated[Number, Field(ge=0, le=1000)]


class ProcessSpec(Section):
    """A basic affine process."""

    process: Literal["square_root", "gaussian"] = "square_root"
    """With `square_root`, shocks scale with the square root of the factor. With `gaussian` they do
    not, and the factor can go negative."""

    @model_validator(mode="after")
    def _check_jumps(self) -> Self:
        both_or_neither(self, "jump_rate", "jump_mean")
        return self


class CommonFactorSpec(ProcessSpec):
    """A factor that all names share."""

    mean_reversion: Reversion
    """The speed of reversion, a year."""
    level: Rate
    """The level to which the factor reverts, a fraction a year."""
    volatility: Volatility
    """The annual volatility."""
    start: Rate | None = None
    """The factor today. Default: `level`."""
    jump_rate: Rate | None = None
    """The mean number of jumps a year. Default: none."""
    jump_mean: JumpSize | None = None
    """The mean of an exponential jump, a fraction a year."""
    loading: PerName[Loading] = 1.0
    """The factor's weight in an obligor's intensity. Give a number, or a mapping by name, group or
    `default`."""


class OwnFactorSpec(ProcessSpec):
    """Each obligor's idiosyncratic factor.

    It starts at `initial_hazard` and reverts to `hazard`.
    """

    mean_reversion: PerName[Reversion]
    """The speed of reversion, a year: a number, or by name, group or `default`."""
    volatility: PerName[Volatility]
    """The annual volatility."""
    jump_rate: PerName[Rate] | None = None
    """The mean number of jumps a year. Default: none."""
    jump_mean: PerName[JumpSize] | None = None
    """The mean of an exponential jump, a fraction a year."""


class AffineSpec(CompensatorSpec):
    """Each intensity is a sum of affine factors. Given the factors, defaults are independent."""

    kind: Literal["affine"]
    """The kind of model."""
    factors: tuple[CommonFactorSpec, ...] = ()
    """Independent common factors, which add to each name's own hazard."""
    own: OwnFactorSpec | None = None
    """Makes each name's own hazard random. Default: it follows the name's curve."""
    step: Step = 1 / 12
    """The years between draws of the factors."""

    @model_validator(mode="after")
    def _has_a_factor(self) -> Self:
        if not self.factors and self.own is None:
            raise ValueError("give factors, own, or both")
        return self
