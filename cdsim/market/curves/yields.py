"""A discount curve from zero rates or par yields. Rates are fractions; tenors rise, in years."""

import numpy as np
import scipy
from scipy.special import exprel

from cdsim.arrays import Floats
from cdsim.errors import InputError
from cdsim.market.curves.cds_legs import premium_times
from cdsim.market.curves.discount import DiscountCurve

# Forward rates are sought within this of zero.
_WIDEST = 3.0


def from_zero_rates(tenors: Floats, rates: Floats, frequency: int | None = None) -> DiscountCurve:
    """For rates compounded `frequency` times a year: D(t) = (1 + rate / frequency)^(-frequency t).

    With no frequency, D(t) = exp(-rate t).
    """
    continuous = rates if frequency is None else frequency * np.log1p(rates / frequency)
    return DiscountCurve.from_factors(tenors, np.exp(-continuous * tenors))


def from_par_yields(tenors: Floats, yields: Floats, frequency: int | None = None) -> DiscountCurve:
    """The curve on which a bond of each tenor T, whose coupon is its yield, is worth its face:

        yield * Σ period_k D(t_k) + D(T) = 1

    Coupons are counted back from T, `frequency` times a year, and a short first period pays in
    proportion. So a bill, within one period, has D(T) = 1 / (1 + yield T). With no frequency the
    coupon is continuous, and the sum is the integral of D. Each tenor in turn fixes the forward
    rate since the one before.
    """
    forwards = np.zeros(len(tenors))
    for piece, coupon in enumerate(yields.tolist()):
        known = tenors[: piece + 1], forwards[:piece], coupon, frequency
        # Far from the root, a long piece would overflow.
        widest = min(_WIDEST, 300 / (tenors[piece] - (tenors[piece - 1] if piece else 0.0)))
        if not _excess(-widest, *known) > 0 > _excess(widest, *known):
            raise InputError(
                f"No discount factor gives a par yield of {coupon:.4%} at {tenors[piece]:g}Y after "
                "the shorter ones. Check it and its unit, or leave it out."
            )
        forwards[piece] = scipy.optimize.brentq(
            _excess, -widest, widest, args=known, xtol=1e-15, maxiter=500
        )
    return DiscountCurve(tenors, forwards)


def _excess(
    forward: float, nodes: Floats, earlier: Floats, coupon: float, frequency: int | None
) -> float:
    """The price, less its face, of a bond that matures at the last node."""
    curve = DiscountCurve(nodes.copy(), np.append(earlier, forward))
    if frequency is None:
        widths = np.diff(nodes, prepend=0.0)
        annuity = curve.factor(curve.starts) @ (widths * exprel(-curve.forwards * widths))
    else:
        times = premium_times(nodes[-1], frequency)
        annuity = curve.factor(times[1:]) @ np.diff(times)
    return float(coupon * annuity + curve.factor(nodes[-1]) - 1.0)
