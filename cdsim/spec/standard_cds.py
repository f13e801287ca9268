"""The `standard_cds` instrument, and the maturities that it shares with its curve."""

import datetime
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, WithJsonSchema, model_validator

from cdsim.errors import InputError, blame, doubt, suggestion
from cdsim.market.curves.cds_legs import BASIS_POINT
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.curves.tenors import tenor_years
from cdsim.market.portfolio import DEFAULT_RECOVERY, Portfolio
from cdsim.market.recoveries import AssumedRecoveries
from cdsim.pricing.instruments.standard_cds import StandardCds
from cdsim.pricing.instruments.standard_cds_dates import StandardDates, rolled_maturity
from cdsim.pricing.sensitivities.bumps import Bumps, Sensitivity
from cdsim.pricing.sensitivities.standard_cds import standard_sensitivities
from cdsim.spec.instrument import ClosedFormSpec, QuotedTerms
from cdsim.spec.market.tenors import Recovery, SpreadBp
from cdsim.spec.section import Number, Positive, Text


def _date_or_tenor(value: object) -> datetime.date | str:
    if isinstance(value, datetime.date) and not isinstance(value, datetime.datetime):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        value = f"{value:g}Y"
    if isinstance(value, str):
        if (years := tenor_years(value)) is not None and years <= 100 and years % 0.25 == 0:
            return value
        with suppress(ValueError):
            return datetime.datetime.strptime(value, "%Y-%m-%d").date()
    raise ValueError(
        "give a date such as 2029-06-20, or a tenor in whole quarters such as 6M or 5Y"
    )


Maturity = Annotated[
    datetime.date | str,
    PlainValidator(_date_or_tenor),
    WithJsonSchema({"type": ["string", "number"]}),
]


def standard_dates(
    valuation_date: datetime.date | None, maturity: datetime.date | str
) -> StandardDates:
    """The dates of a contract traded on the valuation date."""
    if valuation_date is None:
        raise InputError("A standard CDS is dated. Add `valuation_date` to the spec.")
    if isinstance(maturity, str):
        maturity = rolled_maturity(valuation_date, round(12 * (tenor_years(maturity) or 0.0)))
    return StandardDates(valuation_date, maturity)


class StandardCdsSpec(ClosedFormSpec):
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

    @model_validator(mode="after")
    def _one_quote(self) -> Self:
        self.one_of("quoted_spread_bp", "upfront", "curve")
        return self

    def following(self, quoted: QuotedTerms) -> Self:
        stated = np.array([np.nan if self.recovery is None else self.recovery])
        on_curves = AssumedRecoveries(quoted.recoveries.curves)
        recovery = on_curves.resolve([self.id], stated, [self.curve or ""], np.array([True]))
        return self.model_copy(update={"recovery": float(recovery[0])})

    def price(
        self,
        discount: DiscountCurve,
        valuation_date: datetime.date | None,
        curves: Mapping[str, CreditCurves],
    ) -> Mapping[str, float]:
        contract = self._contract(valuation_date)
        with blame(str(self.one_of("quoted_spread_bp", "upfront", "curve"))):
            value = contract.value(self._credit_curve(contract, discount, curves), discount)
            quoted_spread = contract.quoted_spread(value.upfront, discount)
        return {
            "protection_leg": self.notional * value.protection_leg,
            "risky_annuity": self.notional * value.risky_annuity,
            "par_spread_bp": value.par_spread / BASIS_POINT,
            "upfront": self.notional * value.upfront,
            "coupon_bp": self.coupon_bp,
            "notional": self.notional,
            "quoted_spread_bp": quoted_spread / BASIS_POINT,
            "accrued": self.notional * value.accrued,
            "dirty_upfront": self.notional * value.dirty_upfront,
            "clean_price": 100.0 * (1.0 - value.upfront),
        }

    def sensitivities(
        self,
        discount: DiscountCurve,
        valuation_date: datetime.date | None,
        curves: Mapping[str, CreditCurves],
        bumps: Bumps,
    ) -> list[Sensitivity]:
        contract = self._contract(valuation_date)
        curve = self._credit_curve(contract, discount, curves)
        book = Portfolio.of(1, curve, self.notional, contract.recovery)
        return standard_sensitivities(self.id, contract, book, discount, bumps)

    def _contract(self, valuation_date: datetime.date | None) -> StandardCds:
        with blame("maturity"):
            dates = standard_dates(valuation_date, self.maturity)
        recovery = DEFAULT_RECOVERY if self.recovery is None else self.recovery
        return StandardCds(dates, self.coupon_bp * BASIS_POINT, recovery)

    def _credit_curve(
        self, contract: StandardCds, discount: DiscountCurve, curves: Mapping[str, CreditCurves]
    ) -> CreditCurves:
        if self.quoted_spread_bp is not None:
            return contract.curve_at_spread(self.quoted_spread_bp * BASIS_POINT, discount)
        if self.upfront is not None:
            if 0 < abs(self.upfront) < min(100, 1e-5 * self.notional):
                doubt(
                    f"The upfront of {self.id!r}, {self.upfront:g}, is read as money on a notional "
                    f"of {self.notional:,.0f}, not as points or a fraction."
                )
            return contract.curve_at_upfront(self.upfront / self.notional, discount)
        if self.curve is None or self.curve not in curves:
            raise InputError(
                f"There is no curve {self.curve!r} under `curves`."
                f"{suggestion(str(self.curve), curves)}"
            )
        return curves[self.curve]
