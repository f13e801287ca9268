"""Building a model under `model.match_curves`."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np

from cdsim.build.models import build_model
from cdsim.build.models.base import BuiltModel, ModelInputs, Tables
from cdsim.errors import blame, some_of, warn
from cdsim.forecasting.advice import OFF_LEVEL
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.history.panel import Panel
from cdsim.market.portfolio import Portfolio
from cdsim.models.intensity.hazard_inputs import CurvesToMatch, refuse_names
from cdsim.models.matching.model import Matched, match_curves
from cdsim.models.matching.solver import Effort
from cdsim.parallel import Workers, child_seed
from cdsim.spec.models.base import ModelSpec, PanelModelSpec
from cdsim.spec.root import Spec


def furthest_horizon(spec: Spec) -> float:
    """As far as any stage looks, in years."""
    return max([spec.horizon, *(each.horizon or 0.0 for each in spec.instruments)])


def matching_effort(spec: Spec, workers: Workers, is_check: bool) -> Effort:
    """With a stream of its own, so that the stages share one match."""
    horizon = furthest_horizon(spec)
    paths, target = spec.simulation.paths, spec.simulation.target_error
    if target is not None:
        # `paths` is then only a limit, and may be far more than are drawn. The match still grows
        # with it, so that raising it is the remedy for a target that is missed.
        paths = min(paths, round(paths**0.5 * 8.0 / target))
    seed = child_seed(np.random.SeedSequence(spec.seed), "match")
    return Effort(horizon, 0 if is_check else paths, seed, replace(workers, progress=None))


def with_quotes_to_match(book: Portfolio, panel: Panel) -> Portfolio:
    """The book in which a name without a curve has the last quote that the panel has for it."""
    column_of = {name: column for column, name in enumerate(panel.issuers)}
    hazards, old = book.curves.hazards.copy(), []
    for row in np.flatnonzero(np.isnan(hazards[:, 0])):
        if (column := column_of.get(name := book.names[row])) is not None:
            last = np.flatnonzero(~np.isnan(panel.hazard[:, column]))[-1]
            hazards[row] = panel.hazard[last, column]
            old += [name] * int(last < len(panel.dates) - 1)
    if old:
        warn(
            f"The panel's last date has no quote for {some_of(old)}, so each is matched to an "
            "earlier one. Give today's as a `spread_bp` or `hazard` in the portfolio."
        )
    return replace(book, curves=CreditCurves(book.curves.nodes, hazards))


def build_matched(spec: ModelSpec, inputs: ModelInputs, effort: Effort) -> BuiltModel:
    """The model with the book's curves as its marginals. Errors take keys relative to `model`."""
    book = inputs.portfolio
    with blame("match_curves"):
        _require_market(book)
    marked = CurvesToMatch(book.curves.nodes, book.curves.hazards)
    built = build_model(spec, replace(inputs, portfolio=replace(book, curves=marked)))
    thresholds = None
    if isinstance(spec, PanelModelSpec):
        if built.panel_model is None:  # Nothing is fitted in `check`.
            return built
        thresholds = inputs.copula(spec.thresholds)
    matching = partial(
        match_curves, effort=effort, uses_curves=spec.uses_curves, thresholds=thresholds
    )
    with blame("match_curves"):
        model = matching(built.model)
    if not isinstance(model, Matched):
        return built

    def checks(horizon: float, seed: np.random.SeedSequence, workers: Workers) -> Tables:
        if built.checks is BuiltModel.checks or not spec.uses_curves:
            with warnings.catch_warnings():  # The market sets the level, whatever the fit's.
                warnings.filterwarnings("ignore", OFF_LEVEL)
                return built.checks(horizon, seed, workers)
        adjusted = replace(inputs, portfolio=model.match().model.portfolio)
        return build_model(spec, adjusted).checks(horizon, seed, workers)

    return replace(
        built,
        model=model,
        description=f"{built.description}, matched to the market's curves",
        checks=checks,
        alternatives=lambda: {
            label: model if each is built.model else matching(each)
            for label, each in built.alternatives().items()
        },
    )


def _require_market(book: Portfolio) -> None:
    refuse_names(
        book,
        np.isnan(book.curves.hazards[:, 0]),
        "There is no market curve to match for {names}. Give each a hazard, pd, spread_bp or "
        "curve in the portfolio, or quotes in a panel.",
    )
    refuse_names(
        book,
        ~np.isnan(book.initial_hazard),
        "The portfolio gives an initial_hazard for {names}, but a matched intensity starts where "
        "its market curve does. Remove one of the two keys.",
    )
