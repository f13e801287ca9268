"""Credit curves from term structures that need no root search (Li 2000, section 4)."""

import numpy as np
from numpy.typing import ArrayLike

from cdsim.arrays import Floats
from cdsim.errors import InputError
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.tenors import sorted_by_tenor


def from_hazards(tenors: ArrayLike, hazards: ArrayLike) -> CreditCurves:
    """The curve on which each hazard holds up to its tenor."""
    nodes, values = sorted_by_tenor(tenors, hazards)
    return CreditCurves(nodes, values[None, :])


def from_cumulative_pd(tenors: ArrayLike, probabilities: ArrayLike) -> CreditCurves:
    """The curve with the given probability of default by each tenor: ∫h = -ln(1 - PD)."""
    nodes, values = sorted_by_tenor(tenors, probabilities)
    if len(certain := np.flatnonzero(values >= 1)):
        raise InputError(
            f"The default probability at {nodes[certain[0]]:g}Y is {values[certain[0]]:g}, and no "
            "hazard makes default certain. Give a fraction below 1."
        )
    return _from_cumulative_hazard(nodes, -np.log1p(-values), "default probability", values)


def from_bond_spreads(tenors: ArrayLike, spreads: ArrayLike, recovery: float) -> CreditCurves:
    """The curve implied by zero-coupon yield spreads, continuously compounded, in fractions.

    Under recovery of market value a risky bond is discounted at r + (1 - recovery) h, so
    ∫h = spread * tenor / (1 - recovery), whatever the risk-free curve.
    """
    nodes, values = sorted_by_tenor(tenors, spreads)
    return _from_cumulative_hazard(nodes, values * nodes / (1.0 - recovery), "yield spread", values)


def _from_cumulative_hazard(
    nodes: Floats, cumulative: Floats, quantity: str, quotes: Floats
) -> CreditCurves:
    increments = np.diff(cumulative, prepend=0.0)
    if len(falls := np.flatnonzero(increments < -1e-15 * cumulative)):
        at = falls[0]
        earlier = f", after {quotes[at - 1]:g} at {nodes[at - 1]:g}Y," if at else ""
        raise InputError(
            f"A {quantity} of {quotes[at]:g} at {nodes[at]:g}Y{earlier} implies a negative "
            "hazard. Correct it, or leave that tenor out."
        )
    return CreditCurves(nodes, (np.maximum(increments, 0) / np.diff(nodes, prepend=0.0))[None, :])
