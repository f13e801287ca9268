"""The instruments that are priced from a portfolio and a default model."""

from abc import abstractmethod
from typing import Annotated, Literal, Self, TypedDict

import numpy as np
from pydantic import Field, model_validator

from cdsim.arrays import Ints
from cdsim.errors import InputError, blame, warn
from cdsim.market.curves.cds_legs import BASIS_POINT
from cdsim.market.portfolio import Portfolio
from cdsim.pricing.instruments.basket import NthToDefault
from cdsim.pricing.instruments.bond import (
    Bond,
    FaceRecoveryBond,
    MarketValueRecoveryBond,
    TreasuryRecoveryBond,
)
from cdsim.pricing.instruments.index import Index
from cdsim.pricing.instruments.instrument import Instrument
from cdsim.pricing.instruments.risky_seller import RiskySellerSwap
from cdsim.pricing.instruments.tranche import Tranche
from cdsim.pricing.schedule import Schedule
from cdsim.spec.instrument import InstrumentSpec, QuotedTerms
from cdsim.spec.section import Count, Flag, Fraction, Number, Text, Years

CouponBp = Annotated[Number, Field(ge=0, le=100_000)]
Names = Annotated[tuple[Text, ...], Field(min_length=1)]
Frequency = Annotated[Count, Field(le=12)]

_QUARTERLY = 4
_BONDS: dict[str, type[Bond]] = {
    bond.recovery_of: bond
    for bond in (FaceRecoveryBond, TreasuryRecoveryBond, MarketValueRecoveryBond)
}


class _Terms(TypedDict):
    id: str
    schedule: Schedule
    rows: Ints
    coupon: float | None


class ContractSpec(InstrumentSpec):
    """An undated contract on names of the portfolio."""

    maturity: Years
    """Years to the last payment."""
    frequency: Frequency | None = None
    """Payments a year, counted back from maturity. Default: 4; for a `cds`, its curve's."""
    coupon_bp: CouponBp | None = None
    """The running coupon. Default: none, so a swap's `upfront` is its whole protection leg."""

    @abstractmethod
    def build(self, portfolio: Portfolio) -> Instrument:
        """The instrument."""

    @property
    def needs_model(self) -> bool:
        return True

    @property
    def horizon(self) -> float | None:
        return self.maturity

    def _schedule(self) -> Schedule:
        return Schedule(self.maturity, self.frequency or _QUARTERLY)

    def _terms(self, rows: Ints) -> _Terms:
        coupon = None if self.coupon_bp is None else self.coupon_bp * BASIS_POINT
        return _Terms(id=self.id, schedule=self._schedule(), rows=rows, coupon=coupon)


class SwapSpec(ContractSpec):
    """Protection against a running premium."""

    accrual_on_default: Flag = True
    """Whether the premium accrued since the last payment date is paid on default."""
    settlement: Literal["at_default", "period_end"] = "at_default"
    """When protection and accrued premium are paid."""

    def _schedule(self) -> Schedule:
        waits = self.settlement == "period_end"
        frequency = self.frequency or _QUARTERLY
        return Schedule(self.maturity, frequency, self.accrual_on_default, waits)


class CdsSpec(SwapSpec):
    """A default swap on one name of the portfolio, for that name's notional."""

    kind: Literal["cds"]
    """The instrument."""
    reference: Text
    """The name whose default is insured."""
    seller: Text | None = None
    """The name that sells the protection, and pays only if it outlives the reference."""
    premium_outlives_seller: Flag = False
    """Keep paying the premium after the seller defaults, as in Li's Figure 5."""

    @model_validator(mode="after")
    def _check_seller(self) -> Self:
        if self.seller is None:
            self.refuse("premium_outlives_seller", because="without a seller")
        if self.seller == self.reference:
            raise ValueError(f"{self.seller!r} cannot sell protection on itself; change the seller")
        return self

    def following(self, quoted: QuotedTerms) -> Self:
        frequency = self.frequency or quoted.frequencies.get(self.reference)
        return self.model_copy(update={"frequency": frequency})

    def build(self, portfolio: Portfolio) -> Instrument:
        rows = _row(portfolio, self.reference, "reference")
        if self.seller is None:
            return Index(**self._terms(rows))
        rows = np.append(rows, _row(portfolio, self.seller, "seller"))
        outlives = self.premium_outlives_seller
        return RiskySellerSwap(**self._terms(rows), premium_outlives_seller=outlives)


class IndexSpec(SwapSpec):
    """Protection on every name at once; each default takes its notional out of the premium."""

    kind: Literal["index"]
    """The instrument."""
    names: Names | None = None
    """The names or groups in the index. Default: the whole portfolio."""

    def build(self, portfolio: Portfolio) -> Instrument:
        return Index(**self._terms(_rows(portfolio, self.names)))


class NthToDefaultSpec(SwapSpec):
    """Pays the loss of the nth name to default; the premium is on the names' mean notional."""

    kind: Literal["nth_to_default"]
    """The instrument."""
    rank: Count
    """Which default it pays for: 1 for the first."""
    names: Names | None = None
    """The names or groups in the basket. Default: the whole portfolio."""

    def build(self, portfolio: Portfolio) -> Instrument:
        rows = _rows(portfolio, self.names)
        if self.rank > len(rows):
            raise InputError(
                f"A basket of {len(rows):,} cannot have default number {self.rank:,}. "
                "Lower the rank or add names.",
                "rank",
            )
        return NthToDefault(**self._terms(rows), rank=self.rank)


class TrancheSpec(SwapSpec):
    """Pays a layer of the portfolio's loss; the premium runs on the notional that is left."""

    kind: Literal["tranche"]
    """The instrument."""
    attach: Fraction
    """Where the layer starts, as a fraction of the portfolio's notional."""
    detach: Fraction
    """Where it ends."""
    quoted_spread_bp: Annotated[CouponBp, Field(gt=0)] | None = None
    """The market's par spread, from which to imply correlations."""
    quoted_upfront: Annotated[Number, Field(ge=-1, le=1)] | None = None
    """Or the market's upfront at `coupon_bp`, as a fraction of the tranche's notional."""

    @model_validator(mode="after")
    def _check_layer(self) -> Self:
        if self.attach >= self.detach:
            raise ValueError(f"attach ({self.attach:g}) must be below detach ({self.detach:g})")
        self.one_of("quoted_spread_bp", "quoted_upfront", required=False)
        if self.quoted_upfront is not None and self.coupon_bp is None:
            raise ValueError("quoted_upfront needs the coupon_bp that goes with it, even if 0")
        return self

    @property
    def quote(self) -> tuple[float, float] | None:
        """The market's running spread and upfront, as fractions, if it is quoted."""
        if self.quoted_spread_bp is not None:
            return self.quoted_spread_bp * BASIS_POINT, 0.0
        if self.quoted_upfront is not None:
            return (self.coupon_bp or 0.0) * BASIS_POINT, self.quoted_upfront
        return None

    def build(self, portfolio: Portfolio) -> Tranche:
        terms = self._terms(_rows(portfolio, None))
        return Tranche(**terms, attach=self.attach, detach=self.detach)

    def loss_layer(self, portfolio: Portfolio) -> tuple[float, float] | None:
        return self.build(portfolio).layer(portfolio)


class BondSpec(ContractSpec):
    """A bullet bond of one name of the portfolio, with that name's notional and recovery."""

    kind: Literal["bond"]
    """The instrument."""
    issuer: Text
    """The name that owes it."""
    recovery_of: Literal["face", "treasury", "market_value"] = "face"
    """What the recovery rate is a fraction of: face, a riskless twin, or the price just before."""

    @model_validator(mode="after")
    def _check_coupon(self) -> Self:
        if not self.coupon_bp and self.frequency != _QUARTERLY:
            self.refuse("frequency", because="on a bond without a coupon")
        return self

    def following(self, quoted: QuotedTerms) -> Self:
        if self.issuer in quoted.on_bond_spreads and self.recovery_of != "market_value":
            warn(
                f"The bond {self.id!r} has `recovery_of: {self.recovery_of}`, but its issuer's "
                "curve reads yield spreads under recovery of market value. To get those spreads "
                "back, set `recovery_of: market_value`."
            )
        return self

    def build(self, portfolio: Portfolio) -> Instrument:
        return _BONDS[self.recovery_of](**self._terms(_row(portfolio, self.issuer, "issuer")))


def _row(portfolio: Portfolio, name: str, key: str) -> Ints:
    with blame(key):
        return np.array([portfolio.position(name)])


def _rows(portfolio: Portfolio, names: tuple[str, ...] | None) -> Ints:
    if names is None:
        return np.arange(len(portfolio))
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"{twice[0]!r} is listed twice. Keep one.", "names")
    with blame("names"):
        return portfolio.positions(names)
