"""Merton's (1974) model: equity is a call on the firm's assets, struck at its debt.

    E = V N(d1) - K N(d2),   d1, d2 = ln(V / K) / s ± s / 2

where K is the debt discounted from its maturity T, and s = asset volatility * sqrt(T).
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import ndtr

from cdsim._text import in_full
from cdsim.arrays import Floats
from cdsim.errors import InputError, RunError

_ITERATIONS = 500
_HIGHEST_LEVERAGE = 1e6


@dataclass(frozen=True)
class Firm:
    """Assets that follow a geometric Brownian motion, and the face value of the debt."""

    asset_value: float
    asset_volatility: float
    debt: float

    @classmethod
    def from_equity(
        cls, equity: float, equity_volatility: float, debt: float, maturity: float, rate: float
    ) -> Self:
        """The firm whose equity has this value, and this volatility: vol_E E = N(d1) vol_V V."""
        strike = np.array(debt * math.exp(-rate * maturity))
        if strike > _HIGHEST_LEVERAGE * equity:
            raise InputError(
                f"The discounted debt, {in_full(float(strike), 6)}, is over a million times the "
                f"equity, {in_full(equity, 6)}. Give both in the same unit."
            )
        target = equity_volatility * math.sqrt(maturity)

        def excess(deviation: float) -> float:
            assets = implied_assets(np.array(equity), strike, deviation)
            return float(_call(assets, strike, deviation)[1] * assets * deviation / equity - target)

        # Leverage multiplies volatility by a factor between 1 and (E + K) / E.
        lowest = target * equity / (equity + strike)
        deviation = scipy.optimize.brentq(excess, lowest / 2, target * 2, xtol=1e-300, rtol=1e-13)
        assets = implied_assets(np.array(equity), strike, deviation)
        return cls(float(assets), deviation / math.sqrt(maturity), debt)

    def default_probability(self, tenors: ArrayLike, drift: ArrayLike) -> Floats:
        """The probability that assets growing at `drift` are below the debt at each tenor."""
        years = np.asarray(tenors, dtype=np.float64)
        deviation = self.asset_volatility * np.sqrt(years)
        cover = math.log(self.asset_value / self.debt) + np.asarray(drift) * years
        return np.asarray(ndtr(deviation / 2 - cover / deviation))


def implied_assets(equity: Floats, strike: Floats, deviation: float) -> Floats:
    """The asset values at which the call is worth `equity`.

    The call is convex in the assets, so Newton's steps from E + K descend straight to the root.
    SciPy's vectorised root finders take at least twice as long.
    """
    assets = equity + strike
    for _ in range(_ITERATIONS):
        value, delta = _call(assets, strike, deviation)
        step = (value - equity) / delta
        assets = assets - step
        if np.all(np.abs(step) <= 1e-13 * assets):
            return assets
    raise RunError("Merton's model found no asset value for the equity value given.")


def asset_history(equity: Floats, strike: Floats, maturity: float, step: float) -> Floats:
    """One firm's asset values behind its equity values, which are `step` years apart.

    The asset volatility is the fixed point at which the values that it implies have that same
    volatility. `strike` is the discounted debt at each date. Gaps (NaN) stay gaps.
    """
    quoted = ~np.isnan(equity + strike)
    assets = np.where(quoted, equity + strike, np.nan)
    levered = quoted & (strike > 0)
    deviation = 0.0
    for _ in range(_ITERATIONS):
        changes = np.diff(np.log(assets))
        changes = changes[~np.isnan(changes)]
        latest = float(changes.std()) * math.sqrt(maturity / step) if len(changes) else 0.0
        if abs(latest - deviation) <= 1e-10 * latest:
            return assets
        deviation = latest
        assets[levered] = implied_assets(equity[levered], strike[levered], deviation)
    raise RunError("The asset volatility of Merton's model did not settle.")


def _call(assets: Floats, strike: Floats, deviation: float) -> tuple[Floats, Floats]:
    """The call's value and its delta."""
    upper = np.log(assets / strike) / deviation + deviation / 2
    delta = ndtr(upper)
    return assets * delta - strike * ndtr(upper - deviation), delta
