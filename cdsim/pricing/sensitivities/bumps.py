"""The moves in the market that sensitivities measure, and the form of the results."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.errors import InputError, warn
from cdsim.estimate import Estimate
from cdsim.events import DefaultModel
from cdsim.market.curves.cds_legs import BASIS_POINT
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.portfolio import Portfolio
from cdsim.models.abilities import Correlated
from cdsim.models.abilities import with_portfolio as with_portfolio
from cdsim.models.intensity.added_hazard import with_added_hazard
from cdsim.pricing.instruments.instrument import Instrument
from cdsim.pricing.market_data import MarketData

SPREAD = "spread"
RECOVERY = "recovery"
RATE = "rate"
JUMP_TO_DEFAULT = "jump_to_default"

ModelFor = Callable[[Portfolio], DefaultModel]


@dataclass(frozen=True, eq=False)
class Bumps:
    """Upward moves, as fractions. `rows` are the names that get figures of their own."""

    rows: Ints
    spread: float = BASIS_POINT
    correlation: float = 0.01
    recovery: float = 0.01
    rate: float = BASIS_POINT


@dataclass(frozen=True, eq=False)
class Shift:
    """The model and discount curve after one move of the whole market."""

    risk: str
    size: float
    model: DefaultModel
    discount: DiscountCurve

    @property
    def market(self) -> MarketData:
        """The market after the move."""
        return MarketData(self.model.portfolio, self.discount)


@dataclass(frozen=True)
class Sensitivity:
    """The change in an instrument's value, in money, for a move of `size` in one name or in all.

    The value is the protection buyer's or the bondholder's. `spread_change_bp` is the change in
    the par spread or yield spread.
    """

    instrument: str
    risk: str
    name: str | None
    size: float
    value_change: Estimate
    spread_change_bp: Estimate


def changes(
    instrument: Instrument, legs: Floats, market: MarketData, after: Floats, moved: MarketData
) -> dict[str, float]:
    """The figures of a `Sensitivity`. A swap with no coupon is struck at par before the move."""
    par = instrument.spread(legs, market)
    return {
        "value_change": instrument.value(after, moved, par) - instrument.value(legs, market, par),
        "spread_change_bp": (instrument.spread(after, moved) - par) / BASIS_POINT,
    }


def jump(
    instrument: Instrument, legs: Floats, market: MarketData, after: Floats
) -> dict[str, float]:
    """The figures of a `Sensitivity` to a default now, which may leave no spread to quote."""
    gain = instrument.jump_to_default(legs, after, market)
    return {"value_change": gain, "spread_change_bp": np.nan}


def with_wider_spreads(portfolio: Portfolio, spread: float, row: int | None = None) -> Portfolio:
    """The book with the hazards of every name, or of one, raised by spread / (1 - recovery)."""
    rise = hazard_rise(portfolio, spread)
    if row is not None:
        rise *= np.arange(len(portfolio)) == row
    curves = CreditCurves(portfolio.curves.nodes, portfolio.curves.hazards + rise[:, None])
    return replace(portfolio, curves=curves, initial_hazard=portfolio.initial_hazard + rise)


def moved_books(book: Portfolio, bumps: Bumps) -> list[tuple[str, float, Portfolio]]:
    """Each risk that lies in the names' curves and recoveries, its move, and the book after it."""
    recovering = _with_higher_recovery(book, bumps.recovery)
    return [
        (SPREAD, bumps.spread, with_wider_spreads(book, bumps.spread)),
        (RECOVERY, bumps.recovery, recovering),
        ("recovery_at_fixed_spreads", bumps.recovery, _with_spreads_of(book, recovering)),
    ]


def market_shifts(
    model: DefaultModel,
    model_for: ModelFor,
    discount: DiscountCurve,
    bumps: Bumps,
    uses_curves: bool = True,
) -> list[Shift]:
    """Each move of the whole market that means something under the model."""
    book = model.portfolio
    if uses_curves:
        moved = [(risk, size, model_for(each)) for risk, size, each in moved_books(book, bumps)]
    else:
        moved = [
            (SPREAD, bumps.spread, with_added_hazard(model, hazard_rise(book, bumps.spread))),
            (RECOVERY, bumps.recovery, model_for(_with_higher_recovery(book, bumps.recovery))),
        ]
    moved += _correlation_moves(model, bumps.correlation)
    shifts = [Shift(risk, size, each, discount) for risk, size, each in moved]
    return [*shifts, Shift(RATE, bumps.rate, model, discount.shifted(bumps.rate))]


def _correlation_moves(model: DefaultModel, step: float) -> list[tuple[str, float, DefaultModel]]:
    """The move up, or down at the top of the range; none if the model has no such move."""
    reason = "The model has no correlation to move."
    if isinstance(model, Correlated):
        for move in (step, -step):
            try:
                return [("correlation", move, model.with_dependence(model.dependence + move))]
            except InputError as error:
                reason = str(error)
    warn(f"There is no correlation sensitivity. {reason}")
    return []


def hazard_rise(portfolio: Portfolio, spread: float) -> Floats:
    """What a move in spread adds to each name's hazard."""
    severity = 1.0 - portfolio.recovery
    return np.asarray(np.divide(spread, severity, out=np.zeros(len(portfolio)), where=severity > 0))


def _with_higher_recovery(portfolio: Portfolio, step: float) -> Portfolio:
    """A beta recovery keeps the sum of its two parameters, so that it stays valid."""
    before, after = portfolio.recovery, np.minimum(portfolio.recovery + step, 1.0)
    largest_variance = np.where(portfolio.recovery_sd > 0, before * (1.0 - before), 1.0)
    deviation = portfolio.recovery_sd * np.sqrt(after * (1.0 - after) / largest_variance)
    return replace(portfolio, recovery=after, recovery_sd=deviation)


def _with_spreads_of(before: Portfolio, after: Portfolio) -> Portfolio:
    """`after`, with hazards that keep hazard * (1 - recovery) as it was."""
    severity = 1.0 - after.recovery
    scale = np.divide(1.0 - before.recovery, severity, out=np.ones(len(after)), where=severity > 0)
    curves = CreditCurves(after.curves.nodes, after.curves.hazards * scale[:, None])
    return replace(after, curves=curves, initial_hazard=after.initial_hazard * scale)
