"""The semi-analytic engine: prices without noise, under one-factor copulas.

Given the factors, obligors are independent, so the pool's loss distribution at a date comes from a
recursion. A quadrature over the factors gives each instrument's expected flows, and its legs are
their integrals against its timing; see `instruments.instrument` and `expected_flows`.
"""

from collections.abc import Sequence

import numpy as np

from cdsim.arrays import Floats
from cdsim.errors import doubt
from cdsim.estimate import exactly
from cdsim.events import DefaultModel
from cdsim.market.curves.discount import DiscountCurve
from cdsim.pricing.engines.expected_flows import ExpectedFlows
from cdsim.pricing.instruments.instrument import Instrument
from cdsim.pricing.market_data import MarketData
from cdsim.pricing.price import Price

_WARN_ABOVE = 1e-3
_ROUNDING = 1e-14


def price_semi_analytically(
    model: DefaultModel, instruments: Sequence[Instrument], discount: DiscountCurve
) -> list[Price]:
    """Price the instruments, each with an estimate of its discretisation error."""
    market = MarketData(model.portfolio, discount)
    instruments = [each.adapted(model)[0] for each in instruments]
    prices: dict[Instrument, Price] = {}
    for group in by_maturity(instruments):
        flows = ExpectedFlows.fit(model, group)
        found = zip(group, flows.legs(discount), flows.each(flows.errors), strict=True)
        for instrument, legs, errors in found:
            figures, error = exactly(instrument.figures(legs, market)), float(errors.max())
            prices[instrument] = Price(instrument, figures, discretisation_error=error)
            if error > _WARN_ABOVE:
                doubt(
                    f"At the finest resolution, the legs of {instrument.id!r} may still be out by "
                    f"{error:.2%}. Check them with the monte_carlo engine."
                )
            elif _is_lost_in_the_error(instrument, legs, errors, market):
                doubt(
                    f"Default is so nearly certain for {instrument.id!r} that what it is paid "
                    "otherwise is lost in the error of the legs, and its spread is unreliable. "
                    "Check the hazards, or shorten the maturity."
                )
    return [prices[instrument] for instrument in instruments]


def by_maturity(instruments: Sequence[Instrument]) -> list[list[Instrument]]:
    """The instruments in groups that share a maturity and a start."""
    spans = dict.fromkeys(each.schedule.span for each in instruments)
    return [[each for each in instruments if each.schedule.span == span] for span in spans]


def _is_lost_in_the_error(
    instrument: Instrument, legs: Floats, errors: Floats, market: MarketData
) -> bool:
    """Whether the spread rests on a difference of legs that is no larger than their error."""
    nudged = legs * (1.0 - np.maximum(errors, _ROUNDING))
    spreads = instrument.spread(legs, market), instrument.spread(nudged, market)
    return not np.isclose(*spreads, rtol=10 * _WARN_ABOVE, atol=1e-6)
