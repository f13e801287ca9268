"""The `pricing` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from cdsim.errors import InputError
from cdsim.spec.section import Flag, Number, Section, Text

Bump = Annotated[Number, Field(ge=1e-4, le=0.25)]
BumpBp = Annotated[Number, Field(ge=0.01, le=1000)]


class SensitivitiesSpec(Section):
    """The moves in the market whose effect on each instrument is wanted."""

    spread_bp: BumpBp = 1.0
    """The rise in credit spreads, at every tenor."""
    correlation: Bump = 0.01
    """The rise in the model's correlation; in Kendall's tau, for an Archimedean copula."""
    recovery: Bump = 0.01
    """The rise in every recovery rate."""
    rate_bp: BumpBp = 1.0
    """The rise in every zero rate."""
    by_name: Flag = True
    """Also give each name's own spread sensitivity and jump to default."""
    names: Annotated[tuple[Text, ...], Field(min_length=1)] | None = None
    """The names or groups for `by_name`. Default: all."""
    by_tenor: Flag = False
    """Also writes `tenor_sensitivities`, for which each quoted spread is moved in turn and its
    curve is bootstrapped again."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.by_name:
            self.refuse("names", because="when by_name is false")
        return self


class PricingSpec(Section):
    """How instruments are priced."""

    engine: Literal["monte_carlo", "semi_analytic"] = "monte_carlo"
    """`monte_carlo` works under every model. `semi_analytic` has no simulation noise, but works
    only under one-factor copulas."""
    sensitivities: SensitivitiesSpec | None = None
    """Write the `sensitivities` table: `true`, or a mapping that sets the moves."""

    def refuse_model_keys(self, because: str) -> None:
        """An error if any key is set that only an instrument on the portfolio can use."""
        try:
            self.refuse("engine", because=because)
            if self.sensitivities is not None:
                self.sensitivities.refuse("correlation", "by_name", "names", because=because)
        except ValueError as error:
            raise InputError(str(error), "pricing") from None

    @field_validator("sensitivities", mode="before")
    @classmethod
    def _flag_or_mapping(cls, value: object) -> object:
        if isinstance(value, bool):
            return {} if value else None
        return value
