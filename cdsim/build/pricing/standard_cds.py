"""A standard CDS on its quote or its curve. Errors take keys relative to its entry."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cdsim._text import in_full
from cdsim.build.market.curves import build_holidays, standard_dates
from cdsim.errors import InputError, blame, doubt, suggestion
from cdsim.estimate import Estimate
from cdsim.market.curves.cds_legs import BASIS_POINT
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.portfolio import Portfolio
from cdsim.market.recoveries import AssumedRecoveries
from cdsim.pricing.instruments.standard_cds import StandardCds
from cdsim.pricing.sensitivities.bumps import Bumps, Sensitivity
from cdsim.pricing.sensitivities.standard_cds import standard_sensitivities
from cdsim.pricing.sensitivities.tenors import QuoteBump, TenorSensitivity
from cdsim.spec.instruments import StandardCdsSpec
from cdsim.spec.market.curves import CurveSpec, StandardCdsCurve


@dataclass(frozen=True, eq=False)
class StandardTrade:
    """A standard CDS in its market. It is priced in closed form, whatever the engine."""

    id: str
    contract: StandardCds
    notional: float
    curve: CreditCurves
    discount: DiscountCurve
    figures: Mapping[str, float]
    """Its row of `prices`."""

    def sensitivities(self, bumps: Bumps) -> list[Sensitivity]:
        """Its rows of `sensitivities`."""
        book = Portfolio.of(1, self.curve, self.notional, self.contract.recovery)
        return standard_sensitivities(self.id, self.contract, book, self.discount, bumps)

    def tenor_sensitivity(self, bump: QuoteBump, moved: CreditCurves) -> TenorSensitivity:
        """Its row of `tenor_sensitivities`, for a bump that turns its curve into `moved`."""
        before, after = (self.contract.value(each, self.discount) for each in (self.curve, moved))
        gain = self.notional * (after.upfront - before.upfront)
        widening = (after.par_spread - before.par_spread) / BASIS_POINT
        return TenorSensitivity(self.id, bump, Estimate(gain), Estimate(widening))

    def curve_at_wider_quote(self, size: float) -> CreditCurves:
        """The flat curve of its own quoted spread, once that has risen by `size`."""
        spread = self.figures["quoted_spread_bp"] * BASIS_POINT
        return self.contract.curve_at_spread(spread + size, self.discount)


def build_standard_cds(
    spec: StandardCdsSpec,
    discount: DiscountCurve,
    valuation_date: datetime.date | None,
    curves: Mapping[str, CreditCurves],
    curve_recoveries: Mapping[str, float] | None = None,
) -> StandardTrade:
    """The trade. A recovery that it does not state is the one that its curve's quotes assume."""
    stated = np.array([np.nan if spec.recovery is None else spec.recovery])
    assumed = AssumedRecoveries(curve_recoveries or {})
    (recovery,) = assumed.resolve([spec.id], stated, [spec.curve or ""], np.array([True]))
    holidays = build_holidays(spec.holidays)
    with blame("maturity"):
        dates = standard_dates(valuation_date, spec.maturity, holidays)
    contract = StandardCds(dates, spec.coupon_bp * BASIS_POINT, float(recovery))
    with blame(str(spec.one_of("quoted_spread_bp", "upfront", "curve"))):
        curve = _credit_curve(spec, contract, discount, curves)
        figures = _figures(spec, contract, curve, discount)
    return StandardTrade(spec.id, contract, spec.notional, curve, discount, figures)


def on_curve_calendar(spec: StandardCdsSpec, curves: Mapping[str, CurveSpec]) -> StandardCdsSpec:
    """The trade, with its curve's holidays if it states none."""
    curve = curves.get(spec.curve or "")
    if spec.holidays is None and isinstance(curve, StandardCdsCurve):
        return spec.model_copy(update={"holidays": curve.holidays})
    return spec


def _figures(
    spec: StandardCdsSpec, contract: StandardCds, curve: CreditCurves, discount: DiscountCurve
) -> dict[str, float]:
    value = contract.value(curve, discount)
    quoted_spread = contract.quoted_spread(value.upfront, discount)
    return {
        "protection_leg": spec.notional * value.protection_leg,
        "risky_annuity": spec.notional * value.risky_annuity,
        "par_spread_bp": value.par_spread / BASIS_POINT,
        "upfront": spec.notional * value.upfront,
        "coupon_bp": spec.coupon_bp,
        "notional": spec.notional,
        "quoted_spread_bp": quoted_spread / BASIS_POINT,
        "accrued": spec.notional * value.accrued,
        "dirty_upfront": spec.notional * value.dirty_upfront,
        "clean_price": 100.0 * (1.0 - value.upfront),
    }


def _credit_curve(
    spec: StandardCdsSpec,
    contract: StandardCds,
    discount: DiscountCurve,
    curves: Mapping[str, CreditCurves],
) -> CreditCurves:
    if spec.quoted_spread_bp is not None:
        return contract.curve_at_spread(spec.quoted_spread_bp * BASIS_POINT, discount)
    if spec.upfront is not None:
        if 0 < abs(spec.upfront) < min(100, 1e-5 * spec.notional):
            doubt(
                f"The upfront of {spec.id!r}, {in_full(spec.upfront, 6)}, is read as money on a "
                f"notional of {spec.notional:,.0f}, not as points or a fraction."
            )
        return contract.curve_at_upfront(spec.upfront / spec.notional, discount)
    if spec.curve is None or spec.curve not in curves:
        raise InputError(
            f"There is no curve {spec.curve!r} under `curves`.{suggestion(str(spec.curve), curves)}"
        )
    return curves[spec.curve]
