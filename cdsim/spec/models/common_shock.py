"""The spec of the common-shock model."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cdsim.copulas.base import Copula
from cdsim.errors import blame
from cdsim.market.portfolio import Portfolio
from cdsim.models.common_shock import CommonShock, ConstantShock, SquareRootShock
from cdsim.models.intensity.affine_factors import SquareRootFactor
from cdsim.spec.models.base import ModelInputs
from cdsim.spec.models.intensity import (
    CompensatorSpec,
    Rate,
    Reversion,
    Step,
    Volatility,
    both_or_neither,
    each_name,
)
from cdsim.spec.section import FractionPerName, Section


class ShockSpec(Section):
    """One kind of joint credit event."""

    rate: Rate
    """Events a year; with `volatility`, the level to which that rate reverts."""
    hit_probability: FractionPerName
    """The chance that a name defaults at an event: a number, or by name, group or `default`."""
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

    def build(self, portfolio: Portfolio) -> ConstantShock | SquareRootShock:
        """The shock, for the portfolio's names."""
        chance = each_name(self, "hit_probability", portfolio)
        if self.volatility is None or self.mean_reversion is None:
            return ConstantShock(self.rate, chance)
        rate = SquareRootFactor.of(
            self.mean_reversion, self.rate, self.initial_rate, self.volatility
        )
        return SquareRootShock(rate, chance, self.step)


class CommonShockSpec(CompensatorSpec):
    """Names default on their own curves, or together at joint credit events."""

    title = "common shocks"

    kind: Literal["common_shock"]
    """The model."""
    shocks: Annotated[tuple[ShockSpec, ...], Field(min_length=1)]
    """Independent kinds of event, whose defaults come on top of each name's own hazard."""

    def _build(self, inputs: ModelInputs, thresholds: Copula | None) -> CommonShock:
        shocks = []
        for index, shock in enumerate(self.shocks):
            with blame(f"shocks.{index}"):
                shocks.append(shock.build(inputs.portfolio))
        return CommonShock(inputs.portfolio, shocks, thresholds)
