"""Compound and base correlations from tranche quotes, and bespoke tranches off the base curve.

A compound correlation reprices one tranche. A base correlation reprices the tranche from zero to
a detachment point: a tranche from a to d is worth base(d) at d's correlation less base(a) at a's.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy

from cdsim._text import in_full
from cdsim.arrays import Floats
from cdsim.errors import InputError, doubt, warn
from cdsim.events import DefaultModel
from cdsim.market.curves.discount import DiscountCurve
from cdsim.models.abilities import ConditionallyIndependent, Correlated
from cdsim.pricing.engines.expected_flows import ExpectedFlows
from cdsim.pricing.instruments.tranche import Tranche
from cdsim.pricing.market_data import MarketData

# Evenly spaced in the angle whose squared sine is the correlation, so closer towards the ends.
_SCAN = np.sin(np.linspace(0.0, np.pi / 2, 13)) ** 2
# In units of a tranche's notional: what the engine cannot tell from zero.
_RESOLUTION = 1e-9
_LOSS_NOISE = 1e-5

_Scan = dict[tuple[Tranche, float], Floats]


@dataclass(frozen=True)
class Quote:
    """A tranche's running spread and upfront, as fractions of its notional."""

    tranche: Tranche
    spread: float
    upfront: float = 0.0


@dataclass(frozen=True)
class Roots:
    """The correlations that reprice a quote, lowest first, and a word on what was found."""

    correlations: tuple[float, ...]
    status: str


@dataclass(frozen=True)
class BasePrice:
    """A tranche off the base curve.

    `least_loss` is its least expected loss, in money, to any payment date. `arbitrage` says if that
    is negative, or else if the expected loss falls with time or exceeds the notional.
    """

    tranche: Tranche
    attach_correlation: float
    detach_correlation: float
    figures: dict[str, float]
    expected_loss: float
    least_loss: float
    arbitrage: str | None


@dataclass(frozen=True)
class Implied:
    """What one quote implies. `repriced` is the tranche off the base curve, if that reaches it."""

    quote: Quote
    compound: Roots
    base: Roots
    repriced: BasePrice | None


@dataclass(frozen=True, eq=False)
class CorrelationSolver:
    """Implies correlations in the model's copula family, by the semi-analytic engine."""

    model: DefaultModel
    discount: DiscountCurve

    def __post_init__(self) -> None:
        # Each such name spans the whole lattice, and the search makes about a hundred pricings.
        if self.model.portfolio.exponential_exposure.any():
            raise InputError(
                "Implied correlation needs fixed notionals, and the portfolio has "
                "`exposure: exponential`. Remove that, or the tranches' quotes."
            )

    def imply(self, quotes: Sequence[Quote]) -> list[Implied]:
        """For quotes of one maturity and start, in order of detachment.

        A quote has a base correlation if it attaches where an earlier one detaches, or if nothing
        is left below it.
        """
        ordered = sorted(quotes, key=lambda each: (each.tranche.detach, each.tranche.attach))
        bases = {quote: replace(quote.tranche, attach=0.0) for quote in ordered}
        scan = self._scan([*(quote.tranche for quote in ordered), *bases.values()])
        curve = {0.0: 0.0}
        found = []
        for quote in ordered:
            tranche, repriced = quote.tranche, None
            compound = self._solve(quote, tranche, scan, np.zeros(2))
            if is_equity := self._is_lost(tranche, tranche.attach):
                curve.setdefault(tranche.attach, 0.0)
            if tranche.detach in curve:
                base = Roots((), "repeated_detachment")
            elif tranche.attach not in curve:
                base = Roots((), "no_base_below")
            elif is_equity:
                base = compound
            else:
                below, _ = self._base_tranche(tranche, tranche.attach, curve[tranche.attach])
                base = self._solve(quote, bases[quote], scan, below)
            if base.correlations:
                curve[tranche.detach] = base.correlations[0]
                repriced = self._off_base(tranche, curve[tranche.attach], curve[tranche.detach])
            _warn_of(tranche.id, "compound", compound)
            _warn_of(tranche.id, "base", base)
            found.append(Implied(quote, compound, base, repriced))
        return found

    def price_bespoke(self, tranche: Tranche, implied: Sequence[Implied]) -> BasePrice | None:
        """Off base correlations that are linear between detachments and flat beyond them."""
        solved = [each.repriced for each in implied if each.repriced is not None]
        if not solved:
            terms = "maturity and start" if tranche.schedule.start else "maturity"
            warn(f"No base correlation has the {terms} of {tranche.id!r}: it has no bespoke price.")
            return None
        points = [each.tranche.detach for each in solved]
        ends = [tranche.attach, tranche.detach]
        most = tranche.restated(max(points), self._market.portfolio) * (1.0 + _RESOLUTION)
        if tranche.loss_reach(self._market.portfolio) > most or any(
            x < points[0] and not self._is_lost(tranche, x) for x in ends
        ):
            warn(
                f"{tranche.id!r} has an end outside the base curve, which runs from {points[0]:g} "
                f"to {points[-1]:g} and is held flat beyond."
            )
        low, high = np.interp(ends, points, [each.detach_correlation for each in solved])
        return self._off_base(tranche, float(low), float(high))

    @property
    def _market(self) -> MarketData:
        return MarketData(self.model.portfolio, self.discount)

    def _is_lost(self, terms: Tranche, point: float) -> bool:
        """Whether the portfolio's past losses, if any, leave nothing below a point."""
        return terms.restated(point, self.model.portfolio) == 0

    def _scan(self, tranches: Sequence[Tranche]) -> _Scan:
        """One loss distribution at each scanned correlation serves every tranche."""
        legs = [self._flows(tranches, point).legs(self.discount) for point in _SCAN]
        return {
            (tranche, point): own
            for point, row in zip(_SCAN, legs, strict=True)
            for tranche, own in zip(tranches, row, strict=True)
        }

    def _solve(self, quote: Quote, priced: Tranche, scan: _Scan, less: Floats) -> Roots:
        """Where the quote is fair, with the legs of `priced` minus `less`."""
        market, uncouponed = self._market, replace(quote.tranche, coupon=None)
        # It takes every loss or none, and likewise the recoveries.
        if not (priced.loss_reach(market.portfolio) or priced.recovery_reach(market.portfolio)):
            return Roots((), "insensitive")

        def mispricing(correlation: float) -> float:
            if (legs := scan.get((priced, correlation))) is None:
                (legs,) = self._flows([priced], correlation).legs(self.discount)
            value = uncouponed.value(legs - less, market, quote.spread)
            return value / uncouponed.notional(market.portfolio) - quote.upfront

        return _roots(mispricing)

    def _flows(self, tranches: Sequence[Tranche], correlation: float) -> ExpectedFlows:
        return ExpectedFlows.fit(self.model_at(correlation), tranches)

    def model_at(self, correlation: float) -> DefaultModel:
        """The model with that one correlation; an error if its family has none to imply."""
        model = self.model
        if not (isinstance(model, Correlated) and isinstance(model, ConditionallyIndependent)):
            raise InputError(
                "Implied correlation needs a normal, student_t or double_t copula. Change the "
                "model, or remove the quotes."
            )
        return model.with_correlation(correlation)

    def _base_tranche(
        self, terms: Tranche, point: float, correlation: float
    ) -> tuple[Floats, Floats]:
        """The legs of the tranche from zero to `point`, and its expected loss to each date."""
        dates = terms.schedule.dates
        if self._is_lost(terms, point):
            return np.zeros(2), np.zeros(len(dates))
        flows = self._flows([replace(terms, attach=0.0, detach=point)], correlation)
        return flows.legs(self.discount)[0], flows.totals(0, dates)

    def _off_base(self, tranche: Tranche, low: float, high: float) -> BasePrice:
        lower_legs, lower_loss = self._base_tranche(tranche, tranche.attach, low)
        upper_legs, upper_loss = self._base_tranche(tranche, tranche.detach, high)
        loss, notional = upper_loss - lower_loss, tranche.notional(self.model.portfolio)
        arbitrage = _arbitrage(loss, notional, _LOSS_NOISE * upper_loss[-1])
        if arbitrage:
            doubt(
                f"The base curve gives {tranche.id!r} an arbitrage: {arbitrage.replace('_', ' ')}. "
                f"Its expected loss runs between {in_full(loss.min(), 4)} and "
                f"{in_full(loss.max(), 4)}."
            )
        figures = tranche.figures(upper_legs - lower_legs, self._market)
        low = np.nan if self._is_lost(tranche, tranche.attach) else low
        return BasePrice(tranche, low, high, figures, float(loss[-1]), float(loss.min()), arbitrage)


def _arbitrage(loss: Floats, notional: float, noise: float) -> str | None:
    faults = {
        "negative_expected_loss": loss.min() < -noise,
        "falling_expected_loss": np.diff(loss).min(initial=0.0) < -noise,
        "expected_loss_above_notional": loss.max() > notional + noise,
    }
    return next((fault for fault, present in faults.items() if present), None)


def _roots(mispricing: Callable[[float], float]) -> Roots:
    """Every root from 0 to 1. A turning point joins the scan, so that close roots are both seen."""
    function = cache(mispricing)
    values = np.array([function(point) for point in _SCAN])
    if np.ptp(values) < _RESOLUTION:
        return Roots((), "insensitive")
    points = sorted({*_SCAN, *_turning_points(function, values)})
    zero = _RESOLUTION * np.ptp(values)
    signs = [np.sign(function(x)) if abs(function(x)) > zero else 0 for x in points]
    roots = [float(point) for point, sign in zip(points, signs, strict=True) if sign == 0]
    for index in np.flatnonzero(np.multiply(signs[1:], signs[:-1]) < 0):
        roots.append(scipy.optimize.brentq(function, points[index], points[index + 1], xtol=1e-8))
    status = {0: "no_root", 1: "solved", 2: "two_roots"}.get(len(roots), "several_roots")
    return Roots(tuple(sorted(roots)), status)


def _turning_points(function: Callable[[float], float], values: Floats) -> list[float]:
    """Where the function comes nearest to zero, in each stretch where it nears zero and turns."""
    size = np.pad(np.abs(values), 1, constant_values=np.inf)
    turns = []
    for index in np.flatnonzero((size[1:-1] < size[:-2]) & (size[1:-1] <= size[2:])).tolist():
        low, high = max(index - 1, 0), min(index + 1, len(values) - 1)
        sign = np.sign(values[index])
        if np.all(np.sign(values[low : high + 1]) == sign):
            nearest = scipy.optimize.minimize_scalar(
                lambda point, sign=sign: sign * function(point),
                bounds=(_SCAN[low], _SCAN[high]),
                method="bounded",
                options={"xatol": 1e-3},
            )
            turns.append(float(nearest.x))
    return turns


_EXPLANATIONS = {
    "no_root": "no correlation from 0 to 1 reprices its quote",
    "insensitive": "its price does not depend on that correlation",
    "no_base_below": "no base correlation was found at its attachment",
    "repeated_detachment": "another quote has already fixed the one at its detachment",
}


def _warn_of(instrument: str, kind: str, roots: Roots) -> None:
    if len(roots.correlations) > 1:
        listed = " and ".join(f"{root:.4f}" for root in roots.correlations)
        warn(f"{instrument!r} has more than one {kind} correlation: {listed}.")
    elif not roots.correlations:
        warn(f"{instrument!r} has no {kind} correlation: {_EXPLANATIONS[roots.status]}.")
