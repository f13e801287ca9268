"""The discount curve and the named credit curves."""

import datetime

import numpy as np

from cdsim.arrays import Floats
from cdsim.build.files import file_options
from cdsim.errors import InputError, blame
from cdsim.market.curves.bootstrap import bootstrap_cds
from cdsim.market.curves.cds_legs import BASIS_POINT
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.curves.discount_factors import DAYS_IN_YEAR
from cdsim.market.curves.merton import Firm
from cdsim.market.curves.tenors import sorted_by_tenor
from cdsim.market.curves.term_structures import from_bond_spreads, from_cumulative_pd, from_hazards
from cdsim.pricing.instruments.standard_cds import StandardCds, bootstrap_standard
from cdsim.pricing.instruments.standard_cds_dates import StandardDates, rolled_maturity
from cdsim.spec.market.curves import (
    BondSpreadCurve,
    CdsCurve,
    CumulativePdCurve,
    CurveSpec,
    HazardCurve,
    MertonCurve,
    StandardCdsCurve,
)
from cdsim.spec.market.discount import DiscountSpec
from cdsim.spec.market.holidays import HolidayFileSpec, Holidays
from cdsim.terms import tenor_years


def build_discount(spec: DiscountSpec, valuation_date: datetime.date | None) -> DiscountCurve:
    """The curve, log-linear in discount factors."""
    if spec.rate is not None:
        return DiscountCurve.flat(spec.rate)
    if spec.path is None:
        with blame("tenors"):
            times, rates = sorted_by_tenor(spec.tenors or (), spec.zero_rates or ())
        return DiscountCurve.from_factors(times, np.exp(-rates * times))

    from cdsim.build.market.discount_file import discount_from_file

    return discount_from_file(spec, spec.path, valuation_date)


def build_curve(
    spec: CurveSpec, discount: DiscountCurve | None, valuation_date: datetime.date | None
) -> CreditCurves:
    """The credit curve, as one row. Errors take keys relative to the curve."""
    match spec:
        case HazardCurve():
            return _given_hazards(spec)
        case CumulativePdCurve():
            return from_cumulative_pd(spec.tenors, spec.values)
        case CdsCurve():
            quotes = spec.tenors, quoted_spreads(spec), spec.recovery
            return bootstrap_cds(*quotes, discount, (), spec.frequency)
        case BondSpreadCurve():
            return from_bond_spreads(spec.tenors, quoted_spreads(spec), spec.recovery)
        case MertonCurve():
            return _merton(spec, discount)
        case StandardCdsCurve():
            return _standard(spec, discount, valuation_date)


def standard_dates(
    valuation_date: datetime.date | None,
    maturity: datetime.date | str,
    holidays: tuple[datetime.date, ...] = (),
) -> StandardDates:
    """The dates of a contract traded on the valuation date."""
    if valuation_date is None:
        raise InputError("A standard CDS is dated. Add `valuation_date` to the spec.")
    if isinstance(maturity, str):
        maturity = rolled_maturity(valuation_date, round(12 * (tenor_years(maturity) or 0.0)))
    return StandardDates(valuation_date, maturity, holidays)


def years_of_maturity(maturity: datetime.date | str, today: datetime.date | None) -> float:
    """The years that a tenor's label states, or those to a date."""
    if isinstance(maturity, str):
        return tenor_years(maturity) or 0.0
    return (maturity - standard_dates(today, maturity).trade_date).days / DAYS_IN_YEAR


def build_holidays(spec: Holidays | None) -> tuple[datetime.date, ...]:
    """The dates, in order. Errors take the key `holidays`."""
    if not isinstance(spec, HolidayFileSpec):
        return tuple(sorted(set(spec or ())))
    from cdsim.inputs.readers.holidays import read_holidays

    with blame("holidays"):
        options = file_options(spec)
        dates = read_holidays(spec.path, column=spec.column, date_order=spec.date_order, **options)
    return tuple(dates.tolist())


def _given_hazards(spec: HazardCurve) -> CreditCurves:
    if spec.spread_bp is not None:
        return CreditCurves.flat(spec.spread_bp * BASIS_POINT / (1.0 - spec.recovery))
    if spec.hazard is not None:
        return CreditCurves.flat(spec.hazard)
    return from_hazards(spec.tenors or (), spec.values or ())


def quoted_spreads(spec: CdsCurve | BondSpreadCurve) -> Floats:
    """The spread at each of the curve's tenors, as a fraction."""
    if spec.spreads_bp is None:
        return np.array(spec.values)
    return np.array(spec.spreads_bp, dtype=np.float64) * BASIS_POINT


def _merton(spec: MertonCurve, discount: DiscountCurve | None) -> CreditCurves:
    rates = discount if spec.rate is None else DiscountCurve.flat(spec.rate)
    if rates is None:
        raise InputError("Merton's model needs a risk-free rate. Give `rate`, or `discount`.")
    tenors = np.array(spec.tenors or [spec.maturity])
    rate = float(-np.log(rates.factor(spec.maturity)) / spec.maturity)
    firm = Firm.from_equity(spec.equity, spec.equity_volatility, spec.debt, spec.maturity, rate)
    drift = -np.log(rates.factor(tenors)) / tenors if spec.drift is None else spec.drift
    return from_cumulative_pd(tenors, firm.default_probability(tenors, drift))


def _standard(
    spec: StandardCdsCurve, discount: DiscountCurve | None, valuation_date: datetime.date | None
) -> CreditCurves:
    if discount is None:
        raise InputError("Standard CDS quotes need a discount curve. Add `discount`.")
    return bootstrap_standard(*standard_quotes(spec, discount, valuation_date), discount)


def standard_quotes(
    spec: StandardCdsCurve, discount: DiscountCurve, valuation_date: datetime.date | None
) -> tuple[list[StandardCds], list[float]]:
    """The quoted contracts, and the clean upfront of each."""
    coupons = spec.par_spreads_bp or [spec.coupon_bp or 0.0] * len(spec.tenors)
    holidays = build_holidays(spec.holidays)
    dates = [standard_dates(valuation_date, tenor, holidays) for tenor in spec.tenors]
    contracts = [
        StandardCds(each, coupon * BASIS_POINT, spec.recovery)
        for each, coupon in zip(dates, coupons, strict=True)
    ]
    if spec.quoted_spreads_bp is None:
        return contracts, list(spec.upfronts or [0.0] * len(contracts))
    quotes = zip(contracts, spec.quoted_spreads_bp, strict=True)
    return contracts, [each.upfront(spread * BASIS_POINT, discount) for each, spread in quotes]
