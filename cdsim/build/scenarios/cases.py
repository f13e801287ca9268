"""Each scenario's book and model, beside those of the base with which it shares its paths."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cdsim.build.models.matching import furthest_horizon
from cdsim.build.once import preset
from cdsim.build.scenarios.additions import widened
from cdsim.build.scenarios.segments import chosen_obligors, chosen_positions, with_added_recovery
from cdsim.build.scenarios.variation import varied_setup
from cdsim.build.setup import Setup
from cdsim.errors import InputError, blame, warn
from cdsim.events import DefaultModel, Tiltable
from cdsim.market.portfolio import Portfolio
from cdsim.models.abilities import Contagious, HasFactors, with_portfolio
from cdsim.models.factors import NamedFactors
from cdsim.models.hazard_multiples import with_hazard_multiples
from cdsim.spec.models.base import PanelModelSpec
from cdsim.spec.models.copulas import FamilySpec
from cdsim.spec.scenarios import ScenarioSpec
from cdsim.valuation.book import Book


@dataclass(frozen=True, eq=False)
class Case:
    """A job as a scenario leaves it.

    `setup` has the book and the model after any shocks, and `unshocked` has them before. `model`
    has its factors fixed too. `drawn` is what paths are drawn from: that model with any importance
    sampling, or the base's where only the positions differ.
    """

    setup: Setup
    unshocked: Setup
    model: DefaultModel
    drawn: DefaultModel


@dataclass(frozen=True)
class Comparisons:
    """The scenarios of a setup. Errors take keys within the scenario."""

    setup: Setup
    _bases: dict[str, Case] = field(default_factory=dict)

    def of(self, index: int) -> tuple[Case, Case]:
        """The base and the case of one scenario. Most scenarios share one base."""
        scenario = self.setup.spec.scenarios[index]
        base = self._base(scenario)
        unshocked = varied_setup(self.setup, index)
        if scenario.add is not None:
            with blame("add"):
                book = widened(unshocked, scenario.add)
            added = book.positions.obligor[len(unshocked.book.positions) :]
            shares = not scenario.set and base.setup.portfolio.names == book.portfolio.names
            unshocked = base.unshocked if shares else _with_parts(unshocked, book)
            unshocked = _holding(unshocked, book.restated(added))
        setup = _shocked(unshocked, scenario)
        keeps_defaults = not (scenario.set or scenario.factors) and scenario.hazard_times is None
        is_same_model = base.setup.built is base.unshocked.built
        if keeps_defaults and is_same_model and base.model.portfolio.names == setup.portfolio.names:
            return base, Case(setup, unshocked, setup.built.model, base.drawn)
        return base, self._case(setup, unshocked, scenario.factors)

    def _base(self, scenario: ScenarioSpec) -> Case:
        """With new obligors in the model but not in the book, so that all draws stay in step."""
        if "" not in self._bases:
            self._bases[""] = self._case(self.setup, self.setup, {})
        if scenario.add is None:
            return self._bases[""]
        if (key := scenario.add.model_dump_json()) not in self._bases:
            try:
                self._bases[key] = self._beside(widened(self.setup, scenario.add))
            except InputError as error:
                # The scenario's own model gives the error, unless its `set` is the remedy.
                warn(
                    "The base cannot be drawn beside the new names, so the two share few random "
                    f"numbers and the changes have large errors. {error}"
                )
                self._bases[key] = self._bases[""]
        return self._bases[key]

    def _beside(self, wider: Book) -> Case:
        size = len(self.setup.portfolio)
        if len(wider.portfolio) == size:
            return self._bases[""]
        if _has_diversity_score(self.setup):
            raise InputError(
                "A `diversity_score` is matched again on the wider book, which changes the "
                "dependence of all names. To hold it, give the copula's own parameter."
            )
        whole = _with_parts(self.setup, wider)
        built = whole.built
        if isinstance(built.model, Contagious):  # In the base, new names must infect nobody.
            is_old = (np.arange(len(wider.portfolio)) < size).astype(np.float64)
            reach = furthest_horizon(self.setup.spec)
            built = replace(built, model=with_hazard_multiples(built.model, is_old, reach))
            built.model.sampler(reach)
        held = replace(self.setup.book.positions, obligors=wider.portfolio.names)
        book = replace(wider, is_plain=False, make_positions=lambda: held)
        return self._case(_with_parts(whole, book, built=built), whole, {})

    def _case(self, setup: Setup, unshocked: Setup, factors: Mapping[str, float]) -> Case:
        model, spec = setup.built.model, setup.spec
        if factors:
            with blame("factors"):
                model = _conditioned(setup, factors)
        elif any(each.factors or each.set for each in spec.scenarios) and _factor_names(model):
            model = _conditioned(setup, {})  # Its factors are then drawn as the others' are.
        return Case(setup, unshocked, model, _tilted(model, setup))


def _has_diversity_score(setup: Setup) -> bool:
    parts = (part for _, part in setup.model_spec if isinstance(part, FamilySpec))
    return any(part.diversity_score is not None for part in parts)


def _with_parts(setup: Setup, book: Book, **parts: Any) -> Setup:
    return preset(setup.sharing_files(), book=book, **parts)


def _holding(setup: Setup, book: Book) -> Setup:
    """The same built model, on the notionals and recoveries of `book`."""
    model, given = setup.built.model, book.portfolio
    portfolio: Portfolio = replace(
        model.portfolio,
        notional=given.notional,
        recovery=given.recovery,
        recovery_sd=given.recovery_sd,
    )
    built = replace(setup.built, model=with_portfolio(model, portfolio))
    return _with_parts(setup, book, built=built)


def _shocked(setup: Setup, scenario: ScenarioSpec) -> Setup:
    if not scenario.has_shocks:
        return setup
    with blame("where"):
        chosen = chosen_positions(setup.book, scenario.where)
    if scenario.recovery_add is not None:
        setup = _holding(setup, with_added_recovery(setup.book, chosen, scenario.recovery_add))
    if scenario.hazard_times is None:
        return setup
    multiples = np.where(chosen_obligors(setup.book, chosen), scenario.hazard_times, 1.0)
    built = setup.built
    with blame("hazard_times"):
        model = with_hazard_multiples(built.model, multiples, furthest_horizon(setup.spec))
    return _with_parts(setup, setup.book, built=replace(built, model=model))


def _factor_names(model: DefaultModel) -> tuple[str, ...]:
    return model.factor_names if isinstance(model, HasFactors) else ()


def _conditioned(setup: Setup, factors: Mapping[str, float]) -> DefaultModel:
    built, section = setup.built, setup.model_spec
    if isinstance(built.model, HasFactors):
        return built.model.conditioned(factors, setup.spec.horizon)
    if isinstance(section, PanelModelSpec) and section.factor_names:  # In `check`, it is unfitted.
        NamedFactors(section.factor_names, np.eye(len(section.factor_names))).given(factors)
        return built.model
    raise InputError(
        f"the model has no named factors; it is {built.description}. Use `hazard_times`, or `set` "
        "a model with factors: copula, rating_migration, first_passage, lognormal_intensity, "
        "forward_hazard or log_factor."
    )


def _tilted(model: DefaultModel, setup: Setup) -> DefaultModel:
    spec = setup.spec
    if not spec.simulation.importance_sampling:
        return model
    try:
        if isinstance(model, Tiltable):
            return model.tilted(spec.horizon, max(spec.risk.levels))
    except InputError:
        pass
    warn("Importance sampling does not cover its model, which is drawn without it.")
    return model
