"""A model whose marginals are the market's curves, with all the abilities that it had."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial, reduce
from operator import methodcaller
from typing import Any, Self, cast

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.copulas.base import Copula
from cdsim.events import DefaultModel, Sampler
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.portfolio import Portfolio
from cdsim.models.abilities import (
    Contagious,
    Correlated,
    HasDefaultRates,
    HasFactors,
    HasHazardPaths,
    HasNormalFactor,
    HasState,
    HazardDraws,
    KnowsRatings,
    MovesInSteps,
    Thinnable,
    Tiltable,
    with_portfolio,
)
from cdsim.models.intensity.hazard_inputs import with_scaled_hazards
from cdsim.models.marginals import exact_survival
from cdsim.models.matching.lever import HasLever, Lever, own_curves
from cdsim.models.matching.scaled_hazards import ScaledHazards
from cdsim.models.matching.solver import Effort, Match, knots_to, solve

_PROBE = 0.01  # a hazard a year


@dataclass(frozen=True, eq=False)
class Matched:
    """`model`, adjusted so that each obligor's survival is that of its curve in `portfolio`.

    Make one with `match_curves`. Other curves, by `with_portfolio`, or another dependence are
    matched again on the same random numbers. `conditioned`, `thinned` and `with_state` act on the
    adjusted model and leave the match as it is. A horizon beyond that of `effort` is matched anew.
    """

    portfolio: Portfolio
    model: DefaultModel
    effort: Effort
    lever_of: Callable[[DefaultModel], Lever]
    _afterwards: tuple[Callable[[DefaultModel], DefaultModel], ...] = ()
    _is_off_market: bool = False
    # A field, so that the copies which `replace` makes share the matches that still hold for them.
    _solved: list[tuple[DefaultModel, CreditCurves, Match]] = field(
        default_factory=list, repr=False
    )

    def match(self, horizon: float = 0.0) -> Match:
        """The solution, up to `horizon` years at least."""
        horizon, curves = max(horizon, self.effort.horizon), self.portfolio.curves
        for model, solved_for, found in self._solved:
            if model is self.model and solved_for is curves and found.knots[-1] == horizon:
                return found
        effort = replace(self.effort, horizon=horizon)
        found = solve(self.lever_of(self.model), self.portfolio, effort)
        self._solved.append((self.model, curves, found))
        return found

    def exact_survival(self, times: Floats) -> Floats | None:
        """The market's curves, unless stressed or thinned. `match` has any error."""
        if self._is_off_market:
            return exact_survival(self._adjusted(float(times[-1])), times)
        return self.portfolio.curves.survival(times)

    def integrated_hazards(self, times: Floats) -> HazardDraws | None:
        """Draws of the matched intensities' integrals; see `HasHazardPaths`."""
        model = self._adjusted(float(times[-1]))
        return model.integrated_hazards(times) if isinstance(model, HasHazardPaths) else None

    @property
    def hazards_per_chunk(self) -> int | None:
        """The model's own; see `HasHazardPaths`."""
        return getattr(self.model, "hazards_per_chunk", None)

    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        """The adjusted model's."""
        return self._adjusted(horizon).sampler(horizon, aligned)

    def with_hazard_multiples(self, multiples: Floats, horizon: float) -> Self:
        """The market's curves are scaled, and matched again."""
        return replace(self, portfolio=with_scaled_hazards(self.portfolio, multiples))

    def _adjusted(self, horizon: float) -> DefaultModel:
        return reduce(lambda model, act: act(model), self._afterwards, self.match(horizon).model)

    def _then(self, method: str, *arguments: object, moves: bool) -> Self:
        act: Callable[[DefaultModel], DefaultModel] = methodcaller(method, *arguments)
        afterwards = (*self._afterwards, act)
        return replace(self, _afterwards=afterwards, _is_off_market=self._is_off_market or moves)


class _WithFactors(Matched):
    @property
    def factor_names(self) -> tuple[str, ...]:
        return cast(HasFactors, self.model).factor_names

    def conditioned(self, values: Mapping[str, float], horizon: float) -> Self:
        model = self._then("conditioned", dict(values), horizon, moves=bool(values))
        model._adjusted(0.0)  # so that bad values are refused here and not in a sampler
        return model


class _WithState(Matched):
    @property
    def state_names(self) -> tuple[str, ...]:
        return cast(HasState, self.model).state_names

    def with_state(self) -> Self:
        return self._then("with_state", moves=False)


class _WithRatings(Matched):
    @property
    def start(self) -> Ints:
        return cast(KnowsRatings, self.model).start

    def rating_probabilities(self, horizon: float) -> Floats | None:
        return cast(KnowsRatings, self._adjusted(horizon)).rating_probabilities(horizon)


class _WithDefaultRates(Matched):
    @property
    def has_fixed_factors(self) -> bool:
        return cast(HasDefaultRates, self._adjusted(0.0)).has_fixed_factors

    def with_default_rates(self) -> Self:
        cast(HasDefaultRates, self.model).with_default_rates()  # for its refusals
        return self._then("with_default_rates", moves=False)

    def mean_default_rate(self, obligor: Ints, until: Floats, share: Floats) -> Floats | None:
        model = cast(HasDefaultRates, self._adjusted(float(until.max())))
        return model.mean_default_rate(obligor, until, share)


class _WithNormalFactor(Matched):
    def normal_loadings(self, horizon: float) -> Floats | None:
        return cast(HasNormalFactor, self._adjusted(horizon)).normal_loadings(horizon)


class _Tiltable(Matched):
    def tilted(self, horizon: float, level: float) -> Self:
        cast(Tiltable, self.model).tilted(horizon, level)  # for its refusals
        return self._then("tilted", horizon, level, moves=False)


class _Thinnable(Matched):
    def thinned(self, fraction: float) -> Self:
        return self._then("thinned", fraction, moves=True)


class _Correlated(Matched):
    @property
    def dependence(self) -> float:
        return cast(Correlated, self.model).dependence

    @property
    def dependence_measure(self) -> str:
        return cast(Correlated, self.model).dependence_measure

    def with_dependence(self, value: float) -> Self:
        return replace(self, model=cast(Correlated, self.model).with_dependence(value))

    def with_correlation(self, correlation: float) -> Self:
        return replace(self, model=cast(Correlated, self.model).with_correlation(correlation))


class _InSteps(Matched):
    def check_horizon(self, horizon: float) -> None:
        cast(MovesInSteps, self.model).check_horizon(horizon)


class _Contagious(Matched, Contagious):
    pass


_ABILITIES: dict[Any, type[Matched]] = {
    HasFactors: _WithFactors,
    HasState: _WithState,
    KnowsRatings: _WithRatings,
    HasDefaultRates: _WithDefaultRates,
    HasNormalFactor: _WithNormalFactor,
    Tiltable: _Tiltable,
    Thinnable: _Thinnable,
    Correlated: _Correlated,
    MovesInSteps: _InSteps,
    Contagious: _Contagious,
}


def match_curves(
    model: DefaultModel, effort: Effort, uses_curves: bool = True, thresholds: Copula | None = None
) -> DefaultModel:
    """The model with the curves of its portfolio as marginals: itself, if it has them anyway.

    A model with no lever of its own has its curves scaled if it `uses_curves`, and otherwise its
    hazard paths, for which `thresholds` is the copula of its default thresholds.
    """
    model.portfolio.require_curves()
    if uses_curves and gives_curves_back(model, effort.horizon):
        return model
    parts: Any = tuple(part for ability, part in _ABILITIES.items() if isinstance(model, ability))
    lever_of = partial(_lever, uses_curves=uses_curves, thresholds=thresholds)
    matched = _joined(parts)(model.portfolio, model, effort, lever_of)
    matched.match()
    return matched


def gives_curves_back(model: DefaultModel, horizon: float) -> bool:
    """Whether a model that reads curves has them as its marginals, and would after a bump."""
    curves = model.portfolio.curves
    knots = knots_to(horizon, curves)
    for each in (curves, CreditCurves(curves.nodes, curves.hazards + _PROBE)):
        moved = replace(model.portfolio, curves=each)
        found = exact_survival(model if each is curves else with_portfolio(model, moved), knots)
        if found is None or not np.allclose(found, each.survival(knots), rtol=1e-12, atol=0.0):
            return False
    return True


def _lever(model: DefaultModel, uses_curves: bool, thresholds: Copula | None) -> Lever:
    if isinstance(model, HasLever):
        return model.lever()
    if uses_curves:
        return own_curves(model, "proportional")
    remedy = "Check the history and the quote of each, or take it out of the book"
    return Lever(partial(ScaledHazards, model, thresholds), "multiplier", remedy)


@cache
def _joined(parts: tuple[Any, ...]) -> type[Matched]:
    """Callers ask for abilities by `isinstance`, so a matched model has just those of its own."""

    def rebuilt_by(self: Matched) -> tuple[Any, ...]:
        return _blank, (parts,), vars(self)

    return type("Matched", parts or (Matched,), {"__reduce__": rebuilt_by})


def _blank(parts: tuple[Any, ...]) -> Matched:
    return object.__new__(_joined(parts))
