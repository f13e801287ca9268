"""The Monte Carlo engine: any instrument under any default model.

Each path's defaults give a value of each of an instrument's legs, and the legs are estimated by
their means, weighted under importance sampling. Figures such as the par spread are functions of
those means, so their standard errors come by the delta method; see `numerics.moments`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cdsim._text import in_full
from cdsim.errors import doubt, some_of
from cdsim.estimate import Estimate
from cdsim.events import DefaultEvents, DefaultModel, Scenarios, accumulate
from cdsim.market.curves.discount import DiscountCurve
from cdsim.numerics.moments import Moments
from cdsim.pricing.instruments.instrument import Instrument
from cdsim.pricing.market_data import Chunk, MarketData
from cdsim.pricing.price import Price

_CONFIDENCE = 0.95
_FEW_HITS = 30
# A relative spread of a leg over paths that is only the rounding of its mean.
_ROUNDING = 1e-10

_Widening = Callable[[int, Instrument], float]


@dataclass(frozen=True)
class _Summary:
    moments: list[Moments]
    largest_weight: float


@dataclass(frozen=True)
class _Legs:
    """Accumulates the moments of each instrument's legs. It is sent to worker processes."""

    instruments: Sequence[Instrument]
    market: MarketData

    def collect(self, events: DefaultEvents) -> _Summary:
        chunk = Chunk(events, self.market)
        moments = [Moments.of(each.path_legs(chunk), events.weight) for each in self.instruments]
        return _Summary(moments, float(events.path_weights.max()))

    def merge(self, first: _Summary, second: _Summary) -> _Summary:
        moments = [a + b for a, b in zip(first.moments, second.moments, strict=True)]
        return _Summary(moments, max(first.largest_weight, second.largest_weight))

    def imprecise(
        self, summary: _Summary, target_error: float, widening: _Widening | None
    ) -> list[str]:
        """The instruments whose spread has a larger relative standard error than the target."""
        wider = widening or (lambda paths, instrument: 1.0)
        return [
            instrument.id
            for instrument, moments in zip(self.instruments, summary.moments, strict=True)
            if not _is_precise(
                instrument, moments, self.market, target_error / wider(moments.paths, instrument)
            )
        ]


def price_by_monte_carlo(
    model: DefaultModel,
    instruments: Sequence[Instrument],
    discount: DiscountCurve,
    scenarios: Scenarios,
    target_error: float | None = None,
    widening: _Widening | None = None,
) -> list[Price]:
    """Price the instruments on the same paths, which run at least to the longest maturity.

    With `target_error`, stop once the relative standard error of every spread is that small.
    A caller that will multiply the errors gives the factor as `widening(paths, instrument)`.
    """
    market = MarketData(model.portfolio, discount)
    horizon = max(scenarios.horizon, *(each.schedule.maturity for each in instruments))
    scenarios = replace(scenarios, horizon=horizon)
    prices: dict[int, Price] = {}
    for positions in sharing_paths(model, instruments):
        adapted, models = zip(*(instruments[n].adapted(model) for n in positions), strict=True)
        batch = _price_together(
            models[0], _Legs(adapted, market), scenarios, target_error, widening
        )
        prices.update(zip(positions, batch, strict=True))
    return [prices[position] for position in range(len(instruments))]


def sharing_paths(model: DefaultModel, instruments: Sequence[Instrument]) -> list[list[int]]:
    """The positions of the instruments, in groups that one model's paths can price."""
    apart = [n for n, each in enumerate(instruments) if each.adapted(model)[1] is not model]
    together = [n for n in range(len(instruments)) if n not in apart]
    return [group for group in (together, *([n] for n in apart)) if group]


def _price_together(
    model: DefaultModel,
    legs: _Legs,
    scenarios: Scenarios,
    target_error: float | None,
    widening: _Widening | None,
) -> list[Price]:
    if target_error is None:
        summary = accumulate(model, legs, scenarios)
    else:
        imprecise = partial(legs.imprecise, target_error=target_error, widening=widening)
        summary = accumulate(model, legs, scenarios, lambda sums: not imprecise(sums))
        if short := imprecise(summary):
            doubt(
                f"The price of {some_of(short)} missed the target error of {target_error:g} at the "
                f"limit of {scenarios.paths:,} paths. Raise simulation.paths."
            )
    return [
        price_from_paths(instrument, moments, legs.market, summary.largest_weight)
        for instrument, moments in zip(legs.instruments, summary.moments, strict=True)
    ]


def _is_precise(
    instrument: Instrument, moments: Moments, market: MarketData, target_error: float
) -> bool:
    if not instrument.rests_on_paths(market.portfolio):
        return True
    if _survivors(instrument, moments, market) < _FEW_HITS:
        return False
    spread = moments.estimates(lambda legs: {"spread": instrument.spread(legs, market)})["spread"]
    return moments.hits >= _FEW_HITS and spread.std_error <= target_error * abs(spread.value)


def _survivors(instrument: Instrument, moments: Moments, market: MarketData) -> float:
    """The paths that lose nothing; infinite where the price does not rest on them."""
    rests_on_them = instrument.rests_on_survivors(market.portfolio)
    return moments.paths - moments.hits if rests_on_them else np.inf


def price_from_paths(
    instrument: Instrument, moments: Moments, market: MarketData, largest_weight: float
) -> Price:
    """The price that the moments of its legs give, in doubt if too few paths bear on it."""
    figures = moments.estimates(partial(instrument.figures, market=market))
    price = Price(instrument, figures, paths=moments.paths)
    if not instrument.rests_on_paths(market.portfolio):
        return price
    if moments.hits >= _FEW_HITS:
        return _checked_for_survivors(price, moments, market)
    if moments.hits > 0:
        doubt(
            f"Only {moments.hits} of {moments.paths:,} paths reached {instrument.id!r}, so its "
            "standard errors are themselves unreliable. Raise simulation.paths."
        )
        return _without_errors(price, _same_on_all_paths(price, moments))
    # No hit in n paths bounds its probability; weights magnify that by at most their largest.
    probability = -float(np.expm1(np.log(1.0 - _CONFIDENCE) / moments.paths))
    bounds = instrument.bounds(
        min(probability * max(largest_weight, 1.0), 1.0), moments.mean, market
    )
    stated = " and ".join(f"{key} is below {in_full(bound, 3)}" for key, bound in bounds.items())
    doubt(
        f"None of {moments.paths:,} paths reached {instrument.id!r}, so it has no standard error; "
        f"with {_CONFIDENCE:.0%} confidence {stated}. Raise simulation.paths, or under a factor "
        "copula use simulation.importance_sampling or pricing.engine: semi_analytic."
    )
    return replace(_without_errors(price, list(figures)), upper_bounds=bounds)


def _checked_for_survivors(price: Price, moments: Moments, market: MarketData) -> Price:
    """Where nearly every path loses, the paths cannot show what the rare others are worth."""
    name, paths = price.instrument.id, moments.paths
    remedy = "Raise simulation.paths, or under a factor copula use pricing.engine: semi_analytic."
    survivors = _survivors(price.instrument, moments, market)
    if survivors == 0:
        doubt(
            f"The issuer of {name!r} survived on none of {paths:,} paths, so the price is too low "
            f"and has no standard error. {remedy}"
        )
        return _without_errors(price, list(price.figures))
    if survivors < _FEW_HITS:
        doubt(
            f"The issuer of {name!r} survived on only {survivors} of {paths:,} paths, so the price "
            f"and its standard error are unreliable. {remedy}"
        )
    if same := _same_on_all_paths(price, moments):
        doubt(
            f"All {paths:,} paths gave {name!r} the same {' and '.join(same)}, so no standard "
            f"error can be given there. {remedy}"
        )
    return _without_errors(price, same)


def _same_on_all_paths(price: Price, moments: Moments) -> list[str]:
    """The figures that show no error, but for rounding, where every path lost something."""
    if moments.hits < moments.paths:
        return []
    noise = _ROUNDING / np.sqrt(moments.paths)
    constant = np.sqrt(np.diag(moments.comoments)) / moments.paths <= noise * np.abs(moments.mean)
    return [
        key
        for key, figure in price.figures.items()
        if constant.all() or figure.std_error <= noise * abs(figure.value)
    ]


def _without_errors(price: Price, keys: Sequence[str]) -> Price:
    unsure = {key: Estimate(price.figures[key].value, np.nan) for key in keys}
    return replace(price, figures={**price.figures, **unsure})
