"""The `curves` section: named credit curves."""

import datetime
from abc import abstractmethod
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from cdsim.arrays import Floats
from cdsim.errors import InputError
from cdsim.market.curves.bootstrap import bootstrap_cds
from cdsim.market.curves.cds_legs import BASIS_POINT
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.curves.merton import Firm
from cdsim.market.curves.term_structures import from_bond_spreads, from_cumulative_pd, from_hazards
from cdsim.market.portfolio import DEFAULT_RECOVERY
from cdsim.pricing.instruments.standard_cds import StandardCds, bootstrap_standard
from cdsim.spec.market.tenors import InterestRate, Recovery, SpreadBp, Tenors, one_for_each_tenor
from cdsim.spec.section import Count, NonNegative, Number, Positive, Section, Years
from cdsim.spec.standard_cds import Maturity, standard_dates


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
    """A credit curve. Input errors raised here take keys relative to the curve."""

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

    @abstractmethod
    def build(
        self, discount: DiscountCurve | None, valuation_date: datetime.date | None
    ) -> CreditCurves:
        """The curve, as one row."""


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

    def build(
        self, discount: DiscountCurve | None, valuation_date: datetime.date | None
    ) -> CreditCurves:
        if self.spread_bp is not None:
            return CreditCurves.flat(self.spread_bp * BASIS_POINT / (1.0 - self.recovery))
        if self.hazard is not None:
            return CreditCurves.flat(self.hazard)
        return from_hazards(self.tenors or (), self.values or ())


class CumulativePdCurve(Curve):
    """Cumulative default rates, as a rating agency publishes them."""

    kind: Literal["cumulative_pd"]
    """The kind of curve."""
    tenors: Tenors
    """Horizons, in any order: years, or labels such as `6M`."""
    values: tuple[Probability, ...]
    """The chance of default by each tenor, as a fraction below 1."""

    @model_validator(mode="after")
    def _matched(self) -> Self:
        one_for_each_tenor(self.tenors, "values", self.values)
        return self

    def build(
        self, discount: DiscountCurve | None, valuation_date: datetime.date | None
    ) -> CreditCurves:
        return from_cumulative_pd(self.tenors, self.values)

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
        key = self.one_of("spreads_bp", "values")
        one_for_each_tenor(self.tenors, str(key), self.spreads)
        return self

    @property
    def assumed_recovery(self) -> float | None:
        return self.recovery

    @property
    def spreads(self) -> Floats:
        """The spreads, as fractions."""
        if self.spreads_bp is None:
            return np.array(self.values)
        return np.array(self.spreads_bp, dtype=np.float64) * BASIS_POINT


class CdsCurve(_SpreadCurve):
    """Par spreads of undated CDS, which the curve reprices."""

    kind: Literal["cds"]
    """The kind of curve."""
    frequency: Annotated[Count, Field(le=365)] = 4
    """Premium payments a year on the quoted contracts."""

    @property
    def uses_discount(self) -> bool:
        return True

    def build(
        self, discount: DiscountCurve | None, valuation_date: datetime.date | None
    ) -> CreditCurves:
        return bootstrap_cds(self.tenors, self.spreads, self.recovery, discount, (), self.frequency)


class BondSpreadCurve(_SpreadCurve):
    """Zero-coupon yield spreads, continuously compounded, under recovery of market value."""

    kind: Literal["bond_spread"]
    """The kind of curve."""

    def build(
        self, discount: DiscountCurve | None, valuation_date: datetime.date | None
    ) -> CreditCurves:
        return from_bond_spreads(self.tenors, self.spreads, self.recovery)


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

    def build(
        self, discount: DiscountCurve | None, valuation_date: datetime.date | None
    ) -> CreditCurves:
        rates = discount if self.rate is None else DiscountCurve.flat(self.rate)
        if rates is None:
            raise InputError("Merton's model needs a risk-free rate. Give `rate`, or `discount`.")
        tenors = np.array(self.tenors or [self.maturity])
        rate = float(-np.log(rates.factor(self.maturity)) / self.maturity)
        firm = Firm.from_equity(self.equity, self.equity_volatility, self.debt, self.maturity, rate)
        drift = -np.log(rates.factor(tenors)) / tenors if self.drift is None else self.drift
        return from_cumulative_pd(tenors, firm.default_probability(tenors, drift))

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
    """The conventional spread at each tenor, which stands for an upfront at `coupon_bp`."""
    upfronts: tuple[Annotated[Number, Field(gt=-10, lt=1)], ...] | None = None
    """The clean upfront at each tenor, as a fraction of notional; positive if the buyer pays."""
    par_spreads_bp: tuple[SpreadBp, ...] | None = None
    """The running spread at each tenor that needs no upfront."""
    coupon_bp: SpreadBp | None = None
    """The fixed coupon of the contracts; required with `quoted_spreads_bp` or `upfronts`."""
    recovery: Recovery = DEFAULT_RECOVERY
    """The recovery that the quotes assume."""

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

    def build(
        self, discount: DiscountCurve | None, valuation_date: datetime.date | None
    ) -> CreditCurves:
        if discount is None:
            raise InputError("Standard CDS quotes need a discount curve. Add `discount`.")
        coupons = self.par_spreads_bp or [self.coupon_bp or 0.0] * len(self.tenors)
        contracts = [
            StandardCds(standard_dates(valuation_date, tenor), coupon * BASIS_POINT, self.recovery)
            for tenor, coupon in zip(self.tenors, coupons, strict=True)
        ]
        upfronts = self.upfronts or [0.0] * len(contracts)
        if self.quoted_spreads_bp is not None:
            quotes = zip(contracts, self.quoted_spreads_bp, strict=True)
            upfronts = [each.upfront(spread * BASIS_POINT, discount) for each, spread in quotes]
        return bootstrap_standard(contracts, upfronts, discount)


CurveSpec = Annotated[
    HazardCurve | CumulativePdCurve | CdsCurve | BondSpreadCurve | MertonCurve | StandardCdsCurve,
    Field(discriminator="kind"),
]
