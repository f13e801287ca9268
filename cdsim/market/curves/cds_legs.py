"""The legs of a single-name CDS, exact where hazard and forward rates are piecewise flat."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import exprel

from cdsim.arrays import Floats, read_only_arrays
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve

BASIS_POINT = 1e-4


def premium_times(maturity: float, frequency: int) -> Floats:
    """0, then the payment times counted back from maturity: any short period comes first."""
    periods = max(1, math.ceil(maturity * frequency - 1e-9))
    return np.concatenate([[0.0], maturity - np.arange(periods)[::-1] / frequency])


@dataclass(frozen=True, eq=False)
@read_only_arrays
class CdsSchedule:
    """What a CDS pays for a unit of spread, with times in years.

    Period k runs from `boundaries[k]` to `boundaries[k + 1]`, and the first starts at 0. A name
    that survives it pays `coupons[k]` at `payment_times[k]`. One that defaults within it, at t,
    pays `accrual_rate * (t - accrual_origins[k])`. What falls due on a default is paid at once, or
    at the period's payment time if `settles_at_period_end`.
    """

    boundaries: Floats
    payment_times: Floats
    coupons: Floats
    accrual_origins: Floats
    accrual_rate: float = 1.0
    settles_at_period_end: bool = False

    @classmethod
    def undated(
        cls,
        maturity: float,
        frequency: int = 4,
        accrual_on_default: bool = True,
        settles_at_period_end: bool = False,
    ) -> Self:
        """A contract that accrues in exact year fractions, with a short first period."""
        times = premium_times(maturity, frequency)
        rate = float(accrual_on_default)
        return cls(times, times[1:], np.diff(times), times[:-1], rate, settles_at_period_end)

    @property
    def maturity(self) -> float:
        """The time at which protection ends."""
        return float(self.boundaries[-1])


@dataclass(frozen=True, eq=False)
class CdsLegs:
    """Present values for each curve: of one unit paid on default, and of one unit of spread."""

    protection: Floats
    annuity: Floats


def cds_legs(curves: CreditCurves, discount: DiscountCurve, schedule: CdsSchedule) -> CdsLegs:
    """Both legs for a unit of notional, integrated in closed form between nodes.

    With survival S, hazard h and discount factor D:

        protection = ∫ D(t) h(t) S(t) dt
        annuity    = Σ coupon_k D(payment_k) S(end_k) + ∫ accrued(t) D(t) h(t) S(t) dt

    The par spread is (1 - recovery) * protection / annuity.
    """
    grid = np.unique(np.concatenate([schedule.boundaries, curves.starts, discount.starts]))
    grid = grid[grid <= schedule.maturity]
    starts, widths = grid[:-1], np.diff(grid)
    period = np.searchsorted(schedule.boundaries, starts, side="right") - 1
    payment_factors = discount.factor(schedule.payment_times)
    if schedule.settles_at_period_end:
        factors, interest = payment_factors[period], np.zeros_like(widths)
    else:
        factors = discount.factor(starts)
        interest = np.log(factors / discount.factor(grid[1:]))

    exposure = curves.hazards[:, np.searchsorted(curves.starts, starts, side="right") - 1] * widths
    density = exposure * curves.survival(starts) * factors
    decay = exposure + interest
    defaults = density * exprel(-decay)
    accrued = defaults @ (starts - schedule.accrual_origins[period])
    accrued += (density * _first_moment(decay)) @ widths
    coupons = curves.survival(schedule.boundaries[1:]) @ (schedule.coupons * payment_factors)
    return CdsLegs(defaults.sum(axis=1), coupons + schedule.accrual_rate * accrued)


def _first_moment(decay: Floats) -> Floats:
    """The integral of u exp(-decay u) over [0, 1]; a series where the closed form cancels."""
    small = np.abs(decay) < 1e-3
    series = 1 / 2 - decay * (1 / 3 - decay * (1 / 8 - decay / 30))
    closed = (exprel(-decay) - np.exp(-decay)) / np.where(small, 1.0, decay)
    return np.where(small, series, closed)
