"""Par spreads of single-name swaps on the market's curves, and on a model's marginals."""

import numpy as np

from cdsim.arrays import Floats
from cdsim.market.curves.cds_legs import CdsSchedule, cds_legs
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.models.marginals import Survival

_LEAST_SURVIVAL = 1e-300


def par_spreads(
    curves: CreditCurves, recovery: Floats, discount: DiscountCurve, maturities: Floats
) -> Floats:
    """With quarterly premiums, as fractions a year: (obligors, maturities)."""
    legs = [cds_legs(curves, discount, CdsSchedule.undated(float(end))) for end in maturities]
    return np.column_stack([(1.0 - recovery) * each.protection / each.annuity for each in legs])


def model_spreads(
    found: Survival, knots: Floats, recovery: Floats, discount: DiscountCurve, maturities: Floats
) -> tuple[Floats, Floats]:
    """`par_spreads` from survival at `knots`, and their standard errors.

    An error is the change that one standard error less survival at every knot makes. The knots'
    errors are all but perfectly correlated, and this is the most that they could do.
    """

    def spreads(probability: Floats) -> Floats:
        integrated = -np.log(np.clip(probability, _LEAST_SURVIVAL, 1.0))
        gained = np.diff(np.maximum.accumulate(integrated, axis=1), axis=1, prepend=0.0)
        curves = CreditCurves(knots, gained / np.diff(knots, prepend=0.0))
        return par_spreads(curves, recovery, discount, maturities)

    value = spreads(found.probability)
    if found.is_exact:
        return value, np.zeros_like(value)
    return value, np.abs(spreads(found.probability - found.std_error) - value)
