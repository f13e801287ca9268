"""The spec of the affine model."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cdsim.copulas.base import Copula
from cdsim.errors import blame
from cdsim.market.portfolio import Portfolio
from cdsim.models.affine import Affine, CommonFactor, OwnFactors
from cdsim.models.intensity.affine_factors import AffineFactor, GaussianFactor, SquareRootFactor
from cdsim.spec.models.base import ModelInputs
from cdsim.spec.models.intensity import (
    CompensatorSpec,
    JumpSize,
    Rate,
    Reversion,
    Step,
    Volatility,
    both_or_neither,
    each_name,
)
from cdsim.spec.section import Number, PerName, Section

Loading = Annotated[Number, Field(ge=0, le=1000)]
_PROCESSES: dict[str, type[AffineFactor]] = {
    "square_root": SquareRootFactor,
    "gaussian": GaussianFactor,
}


class ProcessSpec(Section):
    """A basic affine process."""

    process: Literal["square_root", "gaussian"] = "square_root"
    """Whether the shocks scale with the square root of the factor, or let it go negative."""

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
    """Jumps a year. Default: none."""
    jump_mean: JumpSize | None = None
    """The mean of an exponential jump, a fraction a year."""
    loading: PerName[Loading] = 1.0
    """The factor's multiple in a name's intensity: a number, or by name, group or `default`."""

    def build(self, portfolio: Portfolio) -> CommonFactor:
        """The factor, with a loading for each of the portfolio's names."""
        jumps = self.jump_rate or 0.0, self.jump_mean or 0.0
        process = _PROCESSES[self.process].of(
            self.mean_reversion, self.level, self.start, self.volatility, *jumps
        )
        return CommonFactor(process, each_name(self, "loading", portfolio))


class OwnFactorSpec(ProcessSpec):
    """Each name's own factor, which reverts to its `hazard` from its `initial_hazard`."""

    mean_reversion: PerName[Reversion]
    """The speed of reversion, a year: a number, or by name, group or `default`."""
    volatility: PerName[Volatility]
    """The annual volatility."""
    jump_rate: PerName[Rate] | None = None
    """Jumps a year. Default: none."""
    jump_mean: PerName[JumpSize] | None = None
    """The mean of an exponential jump, a fraction a year."""

    def build(self, portfolio: Portfolio) -> OwnFactors:
        """The dynamics, for each of the portfolio's names."""
        keys = ("mean_reversion", "volatility", "jump_rate", "jump_mean")
        values = {key: each_name(self, key, portfolio) for key in keys}
        return OwnFactors(_PROCESSES[self.process], **values)


class AffineSpec(CompensatorSpec):
    """Intensities that are sums of affine factors, given which defaults are independent."""

    title = "affine intensities"

    kind: Literal["affine"]
    """The model."""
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

    def _build(self, inputs: ModelInputs, thresholds: Copula | None) -> Affine:
        factors = []
        for index, factor in enumerate(self.factors):
            with blame(f"factors.{index}"):
                factors.append(factor.build(inputs.portfolio))
        with blame("own"):
            own = self.own.build(inputs.portfolio) if self.own else None
        return Affine(inputs.portfolio, factors, own, self.step, thresholds)
