"""The spec of the common-shock model."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cdsim.spec.models.intensity import (
    CompensatorSpec,
    Rate,
    Reversion,
    Step,
    Volatility,
    both_or_neither,
)
from cdsim.spec.section import FractionPerName, Section


class ShockSpec(Section):
    """One kind of joint credit event."""

    rate: Rate
    """The mean number of events a year. With `volatility`, it is the level to which that rate
    reverts."""
    hit_probability: FractionPerName
    """The probability that an obligor defaults at an event. Give a number, or a mapping by name,
    group or `default`."""
    volatility: Volatility | None = None
    """Makes the rate a square-root process with this volatility."""
    mean_reversion: Reversion | None = None
    """The square-root rate's speed of reversion, a year."""
    initial_rate: Rate | None = None
    """Where the square-root rate starts. Default: `rate`."""
    step: Step = 1 / 12
    """The years between draws of the square-root rate."""

    @model_validator(mode="after")
    def _check_dynamics(self) -> Self:
        both_or_neither(self, "volatility", "mean_reversion")
        if self.volatility is None:
            self.refuse("initial_rate", "step", because="without volatility and mean_reversion")
        return self


class CommonShockSpec(CompensatorSpec):
    """Obligors default alone, as their own curves say, or together at joint credit events."""

    kind: Literal["common_shock"]
    """The kind of model."""
    shocks: Annotated[tuple[ShockSpec, ...], Field(min_length=1)]
    """Independent kinds of event, whose defaults come on top of each name's own hazard."""
