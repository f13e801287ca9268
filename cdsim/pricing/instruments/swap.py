"""Protection against a running premium: what all the swaps share."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Floats
from cdsim.market.curves.cds_legs import BASIS_POINT
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.portfolio import Portfolio
from cdsim.pricing.instruments.instrument import Instrument
from cdsim.pricing.market_data import MarketData


@dataclass(frozen=True, eq=False, kw_only=True)
class Swap(Instrument):
    """Its flows are the protection paid and the notional written down; its holder buys protection.

    So its legs are the protection and the premium *forgone*. Both are zero on a path without
    defaults, which keeps importance weights from adding noise to the annuity.

        risky annuity = notional * riskless annuity - premium forgone
        par spread    = protection / risky annuity
        upfront       = protection - coupon * risky annuity

    `defaulted_notional` is that of its names that have already defaulted, and are not in `rows`.
    """

    defaulted_notional: float = 0.0

    @abstractmethod
    def notional(self, portfolio: Portfolio) -> float:
        """The amount on which the premium starts."""

    def largest_payment(self, portfolio: Portfolio) -> float:
        """A bound on the protection that is expected, given that there is some."""
        return float(portfolio.loss_given_default[self.rows].sum())

    def can_lose(self, portfolio: Portfolio) -> bool:
        return self.largest_payment(portfolio) > 0

    def terms(self, portfolio: Portfolio) -> dict[str, float | str]:
        coupon_bp = round((self.coupon or 0.0) / BASIS_POINT, 10)
        terms: dict[str, float | str] = {
            "notional": self.notional(portfolio),
            "coupon_bp": coupon_bp,
        }
        if self.schedule.start:
            terms["start"] = self.schedule.start
        if self.defaulted_notional:
            alive = float(portfolio.notional[self.rows].sum())
            terms["index_factor"] = alive / (alive + self.defaulted_notional)
        return terms

    def timing(self, time: Floats, discount: DiscountCurve) -> Floats:
        return self.schedule.timing(time, discount)

    def risky_annuity(self, legs: Floats, market: MarketData) -> float:
        """The value, in money, of a spread of 1."""
        riskless = self.notional(market.portfolio) * market.annuity(self.schedule)
        return riskless - float(legs[1])

    def spread(self, legs: Floats, market: MarketData) -> float:
        annuity = self.risky_annuity(legs, market)
        return float(legs[0]) / annuity if annuity > 0 else np.nan

    def value(self, legs: Floats, market: MarketData, strike: float) -> float:
        coupon = strike if self.coupon is None else self.coupon
        return float(legs[0]) - coupon * self.risky_annuity(legs, market)

    def figures(self, legs: Floats, market: MarketData) -> dict[str, float]:
        return {
            "protection_leg": float(legs[0]),
            "risky_annuity": self.risky_annuity(legs, market),
            "par_spread_bp": self.spread(legs, market) / BASIS_POINT,
            "upfront": self.value(legs, market, strike=0.0),
        }

    def bounds(self, probability: float, legs: Floats, market: MarketData) -> dict[str, float]:
        maturity = self.schedule.maturity
        corners = np.minimum(np.append(market.discount.starts, maturity), maturity)
        dearest = float(market.discount.factor(corners).max())
        protection = probability * self.largest_payment(market.portfolio) * dearest
        forgone = legs[1] + probability * self.risky_annuity(np.zeros(2), market)
        spread = self.spread(np.array([protection, forgone]), market)
        return {"protection_leg": protection, "par_spread_bp": spread / BASIS_POINT}
