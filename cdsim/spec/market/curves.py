"""The `curves` section: named credit curves."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from cdsim.spec.market.holidays import Holidays
from cdsim.spec.market.tenors import (
    InterestRate,
    Maturity,
    Recovery,
    SpreadBp,
    Tenors,
    one_for_each_tenor,
)
from cdsim.spec.section import Count, NonNegative, Number, Positive, Section, Years
from cdsim.terms import DEFAULT_RECOVERY


def _fraction(remedy: str) -> AfterValidator:
    def check(value: float) -> float:
        if value > 1:
            raise ValueError(f"{value:g} is above 1, and values are fractions; {remedy}")
        return value

    return AfterValidator(check)


Probability = Annotated[NonNegative, _fraction("if it is in percent, divide it by 100")]
Spread = Annotated[NonNegative, _fraction("for basis points, use spreads_bp")]
Hazard = Annotated[NonNegative, Field(le=1e4)]
Volatility = Annotated[Positive, Field(ge=1e-6, le=5)]
Amount = Annotated[Positive, Field(ge=1e-9, le=1e18)]


class Curve(Section):
    """A credit curve."""

    is_dated: ClassVar[bool] = False
    """Whether the curve depends on `valuation_date`."""

    @property
    def uses_discount(self) -> bool:
        """Whether the curve depends on `discount`."""
        return False

    @property
    def is_real_world(self) -> bool:
        """Whether its probabilities are actual ones, not those that market prices imply."""
        return False

    @property
    def assumed_recovery(self) -> float | None:
        """The recovery that turns its quotes into hazards, if it is made from spreads."""
        return None


class HazardCurve(Curve):
    """Hazard rates given directly, or one flat spread."""

    kind: Literal["hazard"]
    """The kind of curve."""
    hazard: Hazard | None = None
    """One hazard rate for all time, as a fraction a year."""
    spread_bp: SpreadBp | None = None
    """One spread for all time; the hazard is spread / (1 - recovery)."""
    recovery: Recovery = DEFAULT_RECOVERY
    """The recovery that `spread_bp` assumes."""
    tenors: Tenors | None = None
    """The times up to which each of `values` holds: years, or labels such as `6M`."""
    values: tuple[Hazard, ...] | None = None
    """Hazard rates, as fractions a year, one for each tenor."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.one_of("hazard", "spread_bp", "values") != "spread_bp":
            self.refuse("recovery", because="without spread_bp")
        one_for_each_tenor(self.tenors, "values", self.values)
        return self

    @property
    def assumed_recovery(self) -> float | None:
        return None if self.spread_bp is None else self.recovery


class CumulativePdCurve(Curve):
    """Cumulative default rates, as a rating agency publishes them."""

    kind: Literal["cumulative_pd"]
    """The kind of curve."""
    tenors: Tenors
    """Horizons, in any order: years, or labels such as `6M`."""
    values: tuple[Probability, ...]
    """The probability of default by each tenor, as a fraction below 1."""

    @model_validator(mode="after")
    def _matched(self) -> Self:
        one_for_each_tenor(self.tenors, "values", self.values)
        return self

    @property
    def is_real_world(self) -> bool:
        return True


class _SpreadCurve(Curve):
    tenors: Tenors
    """Maturities, in any order: years, or labels such as `6M`."""
    spreads_bp: tuple[SpreadBp, ...] | None = None
    """The spread at each tenor, in basis points."""
    values: tuple[Spread, ...] | None = None
    """The spread at each tenor as a fraction, in place of `spreads_bp`."""
    recovery: Recovery = DEFAULT_RECOVERY
    """The recovery that the spreads assume."""

    @model_validator(mode="after")
    def _matched(self) -> Self:
        key = str(self.one_of("spreads_bp", "values"))
        one_for_each_tenor(self.tenors, key, getattr(self, key))
        return self

    @property
    def assumed_recovery(self) -> float | None:
        return self.recovery


class CdsCurve(_SpreadCurve):
    """Par spreads of undated CDS, which the curve reprices."""

    kind: Literal["cds"]
    """The kind of curve."""
    frequency: Annotated[Count, Field(le=365)] = 4
    """Premium payments a year on the quoted contracts."""

    @property
    def uses_discount(self) -> bool:
        return True


class BondSpreadCurve(_SpreadCurve):
    """Zero-coupon yield spreads, continuously compounded, under recovery of market value."""

    kind: Literal["bond_spread"]
    """The kind of curve."""


class MertonCurve(Curve):
    """Merton's model, with the assets' value and volatility solved from the equity's."""

    kind: Literal["merton"]
    """The kind of curve."""
    equity: Amount
    """The market value of the equity."""
    equity_volatility: Volatility
    """The volatility of the equity, as a fraction a year."""
    debt: Amount
    """The face value of the debt, in the unit of `equity`."""
    maturity: Years = 1.0
    """When the debt falls due, in years."""
    rate: InterestRate | None = None
    """The risk-free rate, continuously compounded; by default, the zero rates of `discount`."""
    drift: InterestRate | None = None
    """The assets' expected return, for real-world probabilities; by default, the risk-free rate."""
    tenors: Tenors | None = None
    """The horizons at which assets are compared with debt; by default, only `maturity`."""

    @property
    def uses_discount(self) -> bool:
        return self.rate is None

    @property
    def is_real_world(self) -> bool:
        return self.drift is not None


class StandardCdsCurve(Curve):
    """Quotes of standard CDS traded on `valuation_date`, which the curve reprices."""

    is_dated = True

    kind: Literal["standard_cds"]
    """The kind of curve."""
    tenors: Annotated[tuple[Maturity, ...], Field(min_length=1, max_length=400)]
    """Maturities, in any order: dates, or tenors such as `5Y`."""
    quoted_spreads_bp: tuple[SpreadBp, ...] | None = None
    """The conventional spread at each tenor, which is a way of quoting the upfront at
    `coupon_bp`."""
    upfronts: tuple[Annotated[Number, Field(gt=-10, lt=1)], ...] | None = None
    """The clean upfront at each tenor, as a fraction of notional; positive if the buyer pays."""
    par_spreads_bp: tuple[SpreadBp, ...] | None = None
    """The running spread at each tenor that needs no upfront."""
    coupon_bp: SpreadBp | None = None
    """The fixed coupon of the contracts; required with `quoted_spreads_bp` or `upfronts`."""
    recovery: Recovery = DEFAULT_RECOVERY
    """The recovery that the quotes assume."""
    holidays: Holidays | None = None
    """Days besides weekends on which nothing is paid: dates, or a file."""

    @model_validator(mode="after")
    def _matched(self) -> Self:
        key = str(self.one_of("quoted_spreads_bp", "upfronts", "par_spreads_bp"))
        one_for_each_tenor(self.tenors, key, getattr(self, key))
        if self.par_spreads_bp is not None:
            self.refuse("coupon_bp", because="with par_spreads_bp")
        elif self.coupon_bp is None:
            raise ValueError(f"give coupon_bp with {key}")
        return self

    @property
    def assumed_recovery(self) -> float | None:
        return self.recovery

    @property
    def uses_discount(self) -> bool:
        return True


CurveSpec = Annotated[
    HazardCurve | CumulativePdCurve | CdsCurve | BondSpreadCurve | MertonCurve | StandardCdsCurve,
    Field(discriminator="kind"),
]
