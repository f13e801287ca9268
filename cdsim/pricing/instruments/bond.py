"""Defaultable bonds under the three recovery conventions of Elizalde's building blocks."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import scipy

from cdsim.arrays import Floats, Ints
from cdsim.events import DefaultModel
from cdsim.market.curves.cds_legs import BASIS_POINT
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.portfolio import Portfolio
from cdsim.models.abilities import ConditionallyIndependent, Thinnable
from cdsim.models.factors import FactorModel
from cdsim.models.first_passage import FirstPassage
from cdsim.pricing.instruments.instrument import Instrument
from cdsim.pricing.market_data import Chunk, MarketData
from cdsim.pricing.pool import ConditionalPool


@dataclass(frozen=True, eq=False, kw_only=True)
class Bond(Instrument):
    """A bullet bond of the one name in `rows`, with that name's notional as its face.

    Every flow is the issuer's default. Accrued coupon is lost with it. Recovery is independent of
    the time of default, so only its mean matters. Yields are continuously compounded, and the
    spread is over the yield of the same cash flows without default.
    """

    recovery_of: ClassVar[str]

    @abstractmethod
    def unit_price(self, legs: Floats, market: MarketData) -> float:
        """The price of one unit of face."""

    @property
    def cash_flows(self) -> Floats:
        """What one unit of face is promised on each date."""
        flows = (self.coupon or 0.0) * self.schedule.accruals
        flows[-1] += 1.0
        return flows

    def promised(self, discount: DiscountCurve) -> Floats:
        """The riskless value of each cash flow."""
        return self.cash_flows * discount.factor(self.schedule.dates)

    def recovery(self, portfolio: Portfolio) -> float:
        """The issuer's mean recovery."""
        return float(portfolio.recovery[self.rows[0]])

    def rests_on_survivors(self, portfolio: Portfolio) -> bool:
        return self.recovery(portfolio) == 0

    def terms(self, portfolio: Portfolio) -> dict[str, float | str]:
        return {
            "issuer": portfolio.names[self.rows[0]],
            "recovery_of": self.recovery_of,
            "face": float(portfolio.notional[self.rows[0]]),
        }

    def path_legs(self, chunk: Chunk) -> Floats:
        entries = chunk.defaults_of(self.rows)
        return chunk.totals(entries, self.timing(chunk.events.time[entries], chunk.market.discount))

    def expected_flows(self, pool: ConditionalPool) -> Floats:
        return np.full(2, pool.marginal[self.rows[0]])

    def timing(self, time: Floats, discount: DiscountCurve) -> Floats:
        """The value of the cash flows that a default cancels, and of 1 paid at the default."""
        cancelled = np.cumsum(self.promised(discount)[::-1])[::-1][self.schedule.period(time)]
        values = np.array([cancelled, discount.factor(time)])
        return np.where(time <= self.schedule.maturity, values, 0.0)

    def value(self, legs: Floats, market: MarketData, strike: float = 0.0) -> float:
        return float(market.portfolio.notional[self.rows[0]]) * self.unit_price(legs, market)

    def spread(self, legs: Floats, market: MarketData) -> float:
        riskless = float(self.promised(market.discount).sum())
        return self._yield(self.unit_price(legs, market)) - self._yield(riskless)

    def figures(self, legs: Floats, market: MarketData) -> dict[str, float]:
        return {
            "price": self.value(legs, market),
            "yield": self._yield(self.unit_price(legs, market)),
            "yield_spread_bp": self.spread(legs, market) / BASIS_POINT,
        }

    def bounds(self, probability: float, legs: Floats, market: MarketData) -> dict[str, float]:
        riskless = float(self.promised(market.discount).sum())
        spread = self._yield(riskless * (1.0 - probability)) - self._yield(riskless)
        return {"yield_spread_bp": spread / BASIS_POINT}

    def _yield(self, price: float) -> float:
        """The y at which price = Σ flow exp(-y date)."""
        if not 0 < price < np.inf:
            return np.nan
        paid = self.cash_flows > 0
        dates, log_shares = self.schedule.dates[paid], np.log(self.cash_flows[paid]) - np.log(price)

        def log_excess(rate: float) -> float:
            return float(np.logaddexp.reduce(log_shares - rate * dates))

        # It lies between the yields that it would have with everything paid first, or last.
        low, high = np.sort(log_excess(0.0) / dates[[0, -1]])
        return float(
            scipy.optimize.brentq(log_excess, low - 1.0, high + 1.0, xtol=1e-16, maxiter=500)
        )


class FaceRecoveryBond(Bond):
    """At default it pays the recovery rate times its face.

    With S the issuer's survival probability, t its default time and D the discount factor:

        price = Σ flow D(date) S(date) + recovery E[D(t) 1{t <= maturity}]
    """

    recovery_of = "face"

    def unit_price(self, legs: Floats, market: MarketData) -> float:
        surviving = self.promised(market.discount).sum() - legs[0]
        return float(surviving + self.recovery(market.portfolio) * legs[1])


class TreasuryRecoveryBond(Bond):
    """At default it pays the recovery rate times the riskless value of what was still due.

    With S the issuer's survival probability and D the discount factor:

        price = Σ flow D(date) (S(date) + recovery (1 - S(date)))
    """

    recovery_of = "treasury"

    def rests_on_paths(self, portfolio: Portfolio) -> bool:
        return self.recovery(portfolio) < 1

    def unit_price(self, legs: Floats, market: MarketData) -> float:
        lost = (1.0 - self.recovery(market.portfolio)) * legs[0]
        return float(self.promised(market.discount).sum() - lost)


@dataclass(frozen=True, eq=False, kw_only=True)
class MarketValueRecoveryBond(Bond):
    """At default it pays the recovery rate R times its price just before.

    A cash flow at t is then worth its riskless value times E[exp(-(1 - R) * integrated intensity)]
    (Elizalde's equation 17). That is survival in the model thinned to 1 - R of its intensity. In a
    model that cannot be thinned the intensity is the hazard of the issuer's own survival curve S,
    which gives S(t) ** (1 - R). The legs are the default probabilities by each date, last first.

    With `on_curve`, S is the portfolio's curve, so the price is exact and needs no legs. The power
    would magnify a survival that is too rare for any path to show.
    """

    recovery_of = "market_value"
    on_thinned_paths: bool = False
    on_curve: bool = False

    def adapted(self, model: DefaultModel) -> tuple[Instrument, DefaultModel]:
        loss = 1.0 - self.recovery(model.portfolio)
        if isinstance(model, Thinnable) and loss > 0:
            return replace(self, on_thinned_paths=True), model.thinned(loss)
        return replace(self, on_curve=_defaults_on_curves(model)), model

    def rests_on_paths(self, portfolio: Portfolio) -> bool:
        return not self.on_curve and self.recovery(portfolio) < 1

    def rests_on_survivors(self, portfolio: Portfolio) -> bool:
        return True

    def timing(self, time: Floats, discount: DiscountCurve) -> Floats:
        due = self._due[:, None]
        defaulted = (self.schedule.period(time) <= due) & (time <= self.schedule.maturity)
        return np.asarray(defaulted, dtype=np.float64)

    def expected_flows(self, pool: ConditionalPool) -> Floats:
        return np.full(len(self._due), pool.marginal[self.rows[0]])

    def unit_price(self, legs: Floats, market: MarketData) -> float:
        loss = 1.0 - self.recovery(market.portfolio)
        if self.on_curve:
            curve = market.portfolio.curves.take(self.rows)
            kept = np.exp(-loss * curve.cumulative_hazard(self.schedule.dates)[0])
            return float(self.promised(market.discount) @ kept)
        power = 1.0 if self.on_thinned_paths and loss > 0 else loss
        survival = np.maximum(1.0 - legs, 0.0)
        return float(self.promised(market.discount)[self._due] @ survival**power)

    def jump_to_default(self, legs: Floats, after: Floats, market: MarketData) -> float:
        return (self.recovery(market.portfolio) - 1.0) * self.value(legs, market)

    @property
    def _due(self) -> Ints:
        return np.flatnonzero(self.cash_flows)[::-1]


def _defaults_on_curves(model: DefaultModel) -> bool:
    """Whether each name's survival in the model is exactly that of its curve."""
    if isinstance(model, FactorModel) and model.condition and model.condition.values:
        return False
    if isinstance(model, FirstPassage):
        return model.assets is None
    return isinstance(model, ConditionallyIndependent)
