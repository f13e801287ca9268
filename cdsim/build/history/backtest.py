"""From the `backtest` section to its origins and its models. Errors take the spec's own keys."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from cdsim.build.models import panel_kind
from cdsim.build.setup import Setup
from cdsim.errors import InputError
from cdsim.forecasting.random_walk import RandomWalk
from cdsim.forecasting.walk_forward import FEWEST_NAMES, Entrant, Origins, WalkForward
from cdsim.spec.history.backtest import YARDSTICK, BacktestSpec

FEWEST_ORIGINS = 2
# A month is 4.33 weeks, and may be scored at 4.
_HORIZON_TOLERANCE = 0.1


@dataclass(frozen=True)
class Backtest:
    """The walk through the panel, and its origins. `years` has each horizon by its steps."""

    settings: BacktestSpec
    walk: WalkForward
    origins: Origins
    years: Mapping[int, float]


def build_backtest(setup: Setup) -> Backtest:
    """The origins, which need no fit; an error if the history has too few."""
    settings, history = setup.spec.backtest or BacktestSpec(), setup.history
    step = history.quotes.step
    years = _horizons_by_steps(settings.horizons, step)
    walk = WalkForward(
        history,
        setup.spec.fit.min_observations,
        horizons=tuple(years),
        every=max(1, round(settings.every / step)),
        min_dates=max(2, math.ceil(settings.min_history / step - 1e-9)),
    )
    _require_dates(walk)
    backtest = Backtest(settings, walk, walk.origins(), years)
    _require_origins(backtest)
    return backtest


def build_entrants(setup: Setup, settings: BacktestSpec) -> dict[str, Entrant]:
    """Each model's estimator, in the spec's order."""
    spec, entrants = setup.spec, {YARDSTICK: Entrant(RandomWalk)}
    for kind, model in settings.panel_models(spec.default_model).items():
        estimator = panel_kind(kind).estimator(model, spec.fit, setup.fits)
        entrants[kind] = Entrant(estimator, getattr(model, "start", "last"))
    return {name: entrants[name] for name in settings.models}


def _horizons_by_steps(horizons: tuple[float, ...], step: float) -> dict[int, float]:
    years: dict[int, float] = {}
    for horizon in sorted(horizons):
        steps = max(1, round(horizon / step))
        if abs(steps * step - horizon) > _HORIZON_TOLERANCE * horizon:
            raise InputError(
                f"the panel's dates are {step:.4g} years apart, so it has no quote {horizon:g} "
                f"years after another. Use {steps * step:.4g}, or a finer `panel.frequency`.",
                "backtest.horizons",
            )
        if years.setdefault(steps, horizon) != horizon:
            raise InputError(
                f"{years[steps]:g} and {horizon:g} years end on the same date of the panel. "
                "Remove one.",
                "backtest.horizons",
            )
    return years


def _require_dates(walk: WalkForward) -> None:
    quotes, between = walk.history.quotes, (FEWEST_ORIGINS - 1) * walk.every
    needed = walk.min_dates + between + max(walk.horizons)
    if (count := len(quotes.dates)) < needed:
        raise InputError(
            f"the history is too short to backtest. It has {count:,} dates "
            f"({count * quotes.step:.3g} years), and {FEWEST_ORIGINS} origins need {needed:,}: "
            f"{walk.min_dates:,} up to the first, {between:,} more to the second, and "
            f"{max(walk.horizons):,} for the longest horizon. Give a longer history, or lower "
            "`backtest.min_history`, `backtest.horizons` or `backtest.every`.",
            "backtest",
        )


def _require_origins(backtest: Backtest) -> None:
    walk, origins = backtest.walk, backtest.origins
    dates = walk.history.quotes.dates
    for steps, years in backtest.years.items():
        if (count := sum(steps in each.horizons for each in origins.usable)) >= FEWEST_ORIGINS:
            continue
        faults = [
            f"At {date}, for one: {why} "
            for date, why in origins.unusable.items()
            if date < dates[-steps]
        ]
        raise InputError(
            f"the usable history is too short to backtest: the horizon of {years:g} can be scored "
            f"at {count} of the origins, and {FEWEST_ORIGINS} are needed. {''.join(faults[-1:])}"
            f"An origin needs {FEWEST_NAMES} issuers that have {walk.min_observations:,} quotes by "
            "then, and a quote at the horizon. Give a longer or wider history, or lower "
            "`fit.min_observations`, `backtest.min_history` or `backtest.horizons`.",
            "backtest",
        )
