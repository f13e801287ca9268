"""What positions are revalued on under `risk.basis: market_value`."""

import warnings
from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from cdsim.arrays import Bools, Floats
from cdsim.build.files import file_options
from cdsim.build.models.base import BuiltModel
from cdsim.errors import CdsimWarning, InputError, blame, doubt, some_of, warn
from cdsim.inputs.readers.forward_curves import read_forward_curves
from cdsim.market.curves.cds_legs import BASIS_POINT
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.curves.rating_curves import ForwardZeroCurve, RatingCurve, SpreadCurve
from cdsim.market.ratings import entry_for
from cdsim.models.abilities import HasState, KnowsRatings
from cdsim.models.intensity.hazard_inputs import hazard_at
from cdsim.parallel import generator
from cdsim.spec.market.forward_curves import ForwardCurvesSpec
from cdsim.spec.models.base import PanelModelSpec
from cdsim.spec.root import Spec
from cdsim.valuation.market_value import Revaluation
from cdsim.valuation.on_hazards import OnHazards
from cdsim.valuation.on_ratings import OnRatings
from cdsim.valuation.positions import Positions

_Entry = TypeVar("_Entry")

_INSTANT = 1e-12  # years
_DRAWS_OF_TODAY = 1_000_000  # hazards, in at most 501 paths
_HIGH_RATE = 0.3


def build_revaluation(
    spec: Spec, held: Positions, built: BuiltModel, discount: DiscountCurve | None
) -> Revaluation | None:
    """None for a panel model in `check`, which is not fitted. Error keys are within `risk`."""
    model, risk = built.model, spec.risk
    is_unfitted = isinstance(spec.default_model, PanelModelSpec) and built.panel_model is None
    if not (isinstance(model, HasState) or is_unfitted):
        raise InputError(
            "market_value needs a model in which ratings or hazards move: `rating_migration`, a "
            f"panel model or an intensity model. The model is {built.description}.",
            "basis",
        )
    by_rating = risk.one_of("forward_curves", "spreads_bp", required=False)
    if by_rating and not isinstance(model, KnowsRatings):
        raise InputError(
            "this model moves hazards and not ratings, so positions are revalued on their hazards "
            "and `discount`. Remove it, or use `rating_migration`.",
            by_rating,
        )
    _check_terms(spec, held)
    if discount is None and by_rating != "forward_curves":
        warn("The spec has no `discount`, so market values take risk-free rates as 0.")
    discount = discount or DiscountCurve.flat(0.0)
    if not isinstance(model, HasState):
        return None
    found: Revaluation
    if isinstance(model, KnowsRatings):
        curves = _rating_curves(spec, model.state_names[:-1], held, discount)
        found = OnRatings.of(held, spec.horizon, curves, model.start)
    else:
        found = OnHazards.of(held, spec.horizon, discount, *_hazards(spec, built, model))
    owed = held.outstanding(np.arange(len(held)), 0.0) * held.notional
    if (gains := np.abs(found.unchanged) < np.abs(owed) * held.recovery).any():
        doubt(
            f"The value of {_some(held, gains)} is below its recovery, so a default counts as a "
            "gain to its holder. Check its coupon, maturity and recovery."
        )
    return found


def _some(held: Positions, marked: Bools) -> str:
    return some_of([held.ids[row] for row in np.flatnonzero(marked)])


def _check_terms(spec: Spec, held: Positions) -> None:
    endless = np.isinf(held.maturity)
    if endless.all():
        raise InputError(
            "market_value discounts each position's payments, and no position has a maturity. "
            "Give the `portfolio` a `maturity`, and a `coupon_bp` where there is one.",
            "basis",
        )
    if endless.any():
        doubt(
            f"There is no maturity for {_some(held, endless)}. Such a position is taken as repaid "
            "at the horizon, so that only a default changes its value. Give each a maturity."
        )
    if not (held.maturity[~endless] > spec.horizon).any():
        doubt(
            f"Every position is repaid by the horizon of {spec.horizon:g} years, so only defaults "
            "change market values. Shorten `simulation.horizon`, usually to 1."
        )
    if (bare := np.isnan(held.coupon) & ~endless & (held.maturity > 0)).any():
        warn(f"There is no coupon for {_some(held, bare)}, so each is valued as paying none.")
    if any(each.kind == "tranche" for each in spec.instruments):
        warn("A tranche's risk is that of defaults alone; only the book's is at market value.")


def _rating_curves(
    spec: Spec, states: Sequence[str], held: Positions, discount: DiscountCurve
) -> Sequence[RatingCurve]:
    if spec.risk.spreads_bp is not None:
        with blame("spreads_bp"):
            spreads = _by_state(spec.risk.spreads_bp, states, "spread")
        return [SpreadCurve(discount, spread * BASIS_POINT) for spread in spreads]
    if spec.risk.forward_curves is None:
        raise InputError(
            "market_value needs to know what each rating yields. Give `risk.forward_curves`, or "
            f"`risk.spreads_bp` for each of {some_of(states, 25)}.",
            "basis",
        )
    longest = held.maturity[np.isfinite(held.maturity)].max() - spec.horizon
    with blame("forward_curves"):
        return _forward_curves(spec.risk.forward_curves, states, longest)


def _forward_curves(
    spec: ForwardCurvesSpec, states: Sequence[str], longest: float
) -> list[ForwardZeroCurve]:
    table = read_forward_curves(spec.path, unit=spec.unit, **file_options(spec))
    rates = _by_state({key: each for key, each in table.items() if each}, states, "curve")
    curves = [ForwardZeroCurve(*np.array(sorted(each.items())).T) for each in rates]
    if spec.unit is None and (best := curves[0].rates.max()) > _HIGH_RATE:
        doubt(f"The forward curve of {states[0]!r} reaches {best:.0%}. Set its `unit`.")
    if longest > (last := min(curve.tenors[-1] for curve in curves)) + 0.01:
        warn(
            f"Payments run to {longest:.3g} years after the horizon, and a forward curve ends at "
            f"{last:g}. Its last rate is held from there."
        )
    return curves


def _by_state(given: Mapping[str, _Entry], states: Sequence[str], what: str) -> list[_Entry]:
    labels = list(given)
    found = {state: entry_for(state, labels) for state in states}
    if missing := [state for state, entry in found.items() if entry is None]:
        raise InputError(
            f"There is no {what} for {some_of(missing, 25)}, only for {some_of(labels, 25)}. Give "
            "one for every rating of the transition matrix."
        )
    return [given[labels[entry]] for entry in found.values() if entry is not None]


def _hazards(spec: Spec, built: BuiltModel, model: HasState) -> tuple[CreditCurves, Floats]:
    """Each obligor's curve, and its hazard at the horizon had its credit not changed.

    That is today's hazard, moved along its curve. A model that reads no curves has flat ones.
    """
    obligors, section = built.model.portfolio, spec.default_model
    assert section is not None
    curves = obligors.curves if section.follows_curves else CreditCurves.flat([0.0] * len(obligors))
    later = hazard_at(curves, spec.horizon)
    if section.match_curves:
        return curves, later
    with warnings.catch_warnings(action="ignore", category=CdsimWarning):
        sampler = model.with_state().sampler(_INSTANT)
    # A panel model may draw where a name with an old quote stands today.
    paths = int(np.clip(_DRAWS_OF_TODAY // len(obligors), 1, 501))
    state = sampler.draw(generator(np.random.SeedSequence(0)), paths).state
    assert state is not None
    return curves, np.maximum(np.median(state, axis=0) + later - hazard_at(curves, 0.0), 0.0)
