"""The entries of `instruments`, told apart by `kind`."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from cdsim.spec.data_file import DatedFileKeys
from cdsim.spec.market.holidays import Holidays
from cdsim.spec.market.tenors import Maturity, Recovery, SpreadBp
from cdsim.spec.section import (
    Count,
    Flag,
    Fraction,
    InputFile,
    Number,
    Positive,
    Section,
    Text,
    Years,
)

CouponBp = Annotated[Number, Field(ge=0, le=100_000)]
Names = Annotated[tuple[Text, ...], Field(min_length=1)]
_Payments = Annotated[Count, Field(le=12)]

QUARTERLY = 4
_SHORTEST_FORWARD = 1e-6


class InstrumentSpec(Section):
    """An instrument."""

    id: Text
    """The instrument's name in the tables."""

    @property
    def needs_model(self) -> bool:
        """Whether pricing it takes a portfolio and a default model."""
        return False

    @property
    def horizon(self) -> float | None:
        """The years of defaults that pricing it takes, if any."""
        return None


class ContractSpec(InstrumentSpec):
    """An undated contract on names of the portfolio."""

    maturity: Years
    """Years from today to the last payment."""
    frequency: _Payments | None = None
    """Payments a year, counted back from maturity. Default: 4; for a `cds`, its curve's."""
    coupon_bp: CouponBp | None = None
    """The running coupon. Default: none, so a swap's `upfront` is its whole protection leg."""

    @property
    def needs_model(self) -> bool:
        return True

    @property
    def horizon(self) -> float | None:
        return self.maturity


class SwapSpec(ContractSpec):
    """Protection against a running premium."""

    accrual_on_default: Flag = True
    """Whether the premium accrued since the last payment date is paid on default."""
    settlement: Literal["at_default", "period_end"] = "at_default"
    """When protection and accrued premium are paid."""
    start: Annotated[Number, Field(ge=0)] = 0.0
    """Years until protection and premium begin. A name that defaults sooner leaves with no loss."""

    @model_validator(mode="after")
    def _check_start(self) -> Self:
        if self.start > self.maturity - _SHORTEST_FORWARD and self.start > 0:
            raise ValueError(
                f"start ({self.start:g}) must be before maturity ({self.maturity:g}); both are "
                "years from today"
            )
        return self


class CdsSpec(SwapSpec):
    """A default swap on one name of the portfolio, for that name's notional."""

    kind: Literal["cds"]
    """The kind of instrument."""
    reference: Text
    """The name whose default is insured."""
    seller: Text | None = None
    """The obligor that sells the protection. It pays only if it is still solvent when the reference
    defaults."""
    premium_outlives_seller: Flag = False
    """Keep paying the premium after the seller defaults, as in Li's Figure 5."""

    @model_validator(mode="after")
    def _check_seller(self) -> Self:
        if self.seller is None:
            self.refuse("premium_outlives_seller", because="without a seller")
        if self.seller == self.reference:
            raise ValueError(f"{self.seller!r} cannot sell protection on itself; change the seller")
        return self


class IndexSpec(SwapSpec):
    """Protection on every name at once; each default takes its notional out of the premium."""

    kind: Literal["index"]
    """The kind of instrument."""
    names: Names | None = None
    """The names or groups in the index. Default: the whole portfolio."""


class NthToDefaultSpec(SwapSpec):
    """Pays the loss of the nth name to default; the premium is on the names' mean notional."""

    kind: Literal["nth_to_default"]
    """The kind of instrument."""
    rank: Count
    """Which default it pays for: 1 for the first."""
    names: Names | None = None
    """The names or groups in the basket. Default: the whole portfolio."""


class TrancheSpec(SwapSpec):
    """Pays a layer of the portfolio's loss; the premium runs on the notional that is left."""

    kind: Literal["tranche"]
    """The kind of instrument."""
    attach: Fraction
    """Where the layer starts, as a fraction of the portfolio's notional."""
    detach: Fraction
    """Where the layer ends, as a fraction of the portfolio's notional."""
    amortise_recoveries: Flag = False
    """Whether recoveries write the structure down from the top, as for index tranches."""
    quoted_spread_bp: Annotated[CouponBp, Field(gt=0)] | None = None
    """The market's par spread, from which to imply correlations."""
    quoted_upfront: Annotated[Number, Field(ge=-1, le=1)] | None = None
    """The market's upfront at `coupon_bp`, as a fraction of the tranche's notional. Give this or
    `quoted_spread_bp`."""

    @model_validator(mode="after")
    def _check_layer(self) -> Self:
        if self.attach >= self.detach:
            raise ValueError(f"attach ({self.attach:g}) must be below detach ({self.detach:g})")
        self.one_of("quoted_spread_bp", "quoted_upfront", required=False)
        if self.quoted_upfront is not None and self.coupon_bp is None:
            raise ValueError("quoted_upfront needs the coupon_bp that goes with it, even if 0")
        return self


class BondSpec(ContractSpec):
    """A bullet bond of one name of the portfolio, with that name's notional and recovery."""

    kind: Literal["bond"]
    """The kind of instrument."""
    issuer: Text
    """The name that owes it."""
    recovery_of: Literal["face", "treasury", "market_value"] = "face"
    """What the recovery rate is a fraction of: the face value, the value of the same cash flows
    without default risk, or the bond's price just before default."""

    @model_validator(mode="after")
    def _check_coupon(self) -> Self:
        if not self.coupon_bp and self.frequency != QUARTERLY:
            self.refuse("frequency", because="on a bond without a coupon")
        return self


class StandardCdsSpec(InstrumentSpec):
    """A dated single-name CDS on the ISDA standard model, traded on `valuation_date`."""

    kind: Literal["standard_cds"]
    """The kind of instrument."""
    maturity: Maturity
    """A date, or a tenor such as `5Y`, which rolls on 20 March and 20 September."""
    notional: Annotated[Positive, Field(le=1e18)] = 1.0
    """The amount protected."""
    coupon_bp: SpreadBp
    """The fixed running coupon, usually 100 or 500."""
    quoted_spread_bp: SpreadBp | None = None
    """The quote, as a conventional spread."""
    upfront: Number | None = None
    """The quote, as a clean upfront in money, positive where the buyer pays."""
    curve: Text | None = None
    """An entry of `curves` to price on, in place of a quote."""
    recovery: Recovery | None = None
    """The share of the notional that is recovered on default. Default: its curve's, or 0.4."""
    holidays: Holidays | None = None
    """Days besides weekends on which nothing is paid: dates, or a file. Default: its curve's."""

    @model_validator(mode="after")
    def _one_quote(self) -> Self:
        self.one_of("quoted_spread_bp", "upfront", "curve")
        return self


AnyInstrumentSpec = Annotated[
    CdsSpec | IndexSpec | NthToDefaultSpec | TrancheSpec | BondSpec | StandardCdsSpec,
    Field(discriminator="kind"),
]


class InstrumentFileSpec(DatedFileKeys):
    """Instruments or tranche quotes from a table."""

    path: InputFile
    """One row for each instrument, under headers that are its keys."""


def _already_read(value: object) -> object:
    if isinstance(value, Mapping) and "path" in value:
        raise ValueError("a file of instruments can only be named in the spec itself; list them")
    return value


# The loader puts a file's rows in its place, so that a checked spec always has the list.
Instruments = Annotated[
    tuple[AnyInstrumentSpec, ...],
    BeforeValidator(
        _already_read, json_schema_input_type=tuple[AnyInstrumentSpec, ...] | InstrumentFileSpec
    ),
]
