"""The `simulate` stage: default scenarios, the loss distribution and the risk measures."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cdsim._text import in_years
from cdsim.build.match_error import widening, with_match_error
from cdsim.build.model_quotes import matched_quotes
from cdsim.build.portfolio.basis import basis_notes
from cdsim.build.pricing.instruments import build_tranche, has_ended
from cdsim.build.setup import Setup
from cdsim.errors import blame, doubt
from cdsim.events import Accumulator, Scenarios, Together, accumulate, draw_events
from cdsim.models.copula.tilt import PLAIN_SHARE
from cdsim.pipeline.parts.attribution import contribution_tables, partitions, tail_keeper
from cdsim.pipeline.parts.basel import Basel
from cdsim.pipeline.parts.panel_risk import PanelRisk
from cdsim.pipeline.stage import StageContext, StageResult
from cdsim.pipeline.tables import risk as risk_tables
from cdsim.pipeline.tables.book import defaulted
from cdsim.pipeline.tables.curves import curve_tables
from cdsim.report.view import figure, money
from cdsim.report.views.capital import headline
from cdsim.risk.distribution import SimulatedDistribution
from cdsim.risk.expectations import Expectations
from cdsim.risk.losses import DefaultCounts, Losses, OnPortfolio
from cdsim.risk.pairs import Pair
from cdsim.risk.timing import Periods, Window
from cdsim.spec.instruments import TrancheSpec
from cdsim.spec.root import WHOLE_BOOK, Spec

# With ten paths in the tail, the 95% interval of ES holds the truth under 90% of the time.
_FEWEST_TAIL_PATHS = 20
_TAIL_PATHS_TO_STOP = 50


@dataclass(frozen=True)
class _Measures:
    """The accumulators that a spec asks for."""

    subjects: dict[str, Losses]
    periods: Periods | None
    windows: list[Window]
    pairs: list[Pair]

    def together(self) -> Together:
        subjects: dict[str, Accumulator[Any]] = {
            subject: losses if subject == WHOLE_BOOK else OnPortfolio(losses)
            for subject, losses in self.subjects.items()
        }
        parts: dict[str, Accumulator[Any]] = {
            "losses": Together(subjects),
            "counts": DefaultCounts(),
            "windows": Together({repr(window): window for window in self.windows}),
            "pairs": Together({repr(pair): pair for pair in self.pairs}),
        }
        return Together(parts | ({"periods": self.periods} if self.periods else {}))


def check(setup: Setup) -> None:
    """Meet the refusals that need no fit."""
    _measures(setup)
    partitions(setup)
    curve_tables(setup)
    setup.sampled_model.sampler(setup.spec.horizon)


def run(context: StageContext) -> StageResult:
    """Draw the scenarios and measure them."""
    spec, setup = context.spec, context.setup
    measures, scenarios = _measures(setup), context.scenarios(spec.horizon)
    cuts, expected = partitions(setup), Expectations(setup.built.model, setup.basis)
    enough = partial(_is_precise, setup, expected) if spec.simulation.target_error else None
    panel, valuation = PanelRisk.of(context), setup.basis.total_valuation
    together = panel.joined(measures.together()) if panel else measures.together()
    if keeper := tail_keeper(setup, expected):
        together = Together({**together.parts, "tail": keeper})
    sums = accumulate(setup.sampled_model, together, scenarios, enough, valuation)
    losses = {
        subject: SimulatedDistribution.pooled(pieces) for subject, pieces in sums["losses"].items()
    }
    book, counts = losses[WHOLE_BOOK], SimulatedDistribution.pooled(sums["counts"])
    scenarios = replace(scenarios, paths=book.paths)
    _warn_of_thin_evidence(spec, measures, losses)
    if enough is not None and not _is_precise(setup, expected, sums, is_last=True):
        doubt(
            f"The risk figures did not reach simulation.target_error "
            f"({spec.simulation.target_error:g}) in {book.paths:,} paths. Raise simulation.paths."
        )
    tables: dict[str, Any] = curve_tables(setup) | {
        "risk": risk_tables.risk(losses, counts, spec.risk.levels, expected),
        "loss_distribution": risk_tables.loss_distribution(book),
        "default_counts": risk_tables.default_counts(counts),
    }
    if panel:
        tables |= panel.tables(tables["risk"], sums, scenarios, valuation)
    basel = Basel.of(context) if spec.risk.basel else None
    tables |= basel.tables(tables["risk"]) if basel else {}
    tables |= defaulted(setup.book) | _timing_tables(spec, setup, measures, sums, expected)
    tables |= contribution_tables(setup, cuts, scenarios, book, expected, sums.pop("tail", None))
    if setup.alternatives:
        tables |= _comparison(context, book.paths, expected)
    if spec.simulation.save_events:
        tables["events"] = _events(setup, scenarios)
    tables = with_match_error(tables, setup, book.paths) | dict(setup.model_checks)
    result = _result(setup, scenarios, tables | matched_quotes(setup, book.paths))
    return replace(result, notes=[*result.notes, *basel.notes()]) if basel else result


def paths_for_target(context: StageContext) -> int:
    """The spec's paths or, under a target error, as many as the book's risk needs."""
    spec, setup = context.spec, context.setup
    if not spec.simulation.target_error:
        return spec.simulation.paths
    enough = partial(_is_precise, setup, Expectations(setup.built.model, setup.basis))
    losses = Together({"losses": Together({WHOLE_BOOK: Losses()})})
    job = setup.sampled_model, losses, context.scenarios(spec.horizon), enough
    sums = accumulate(*job, setup.basis.obligor_valuation)
    return SimulatedDistribution.pooled(sums["losses"][WHOLE_BOOK]).paths


def _result(setup: Setup, scenarios: Scenarios, tables: dict[str, Any]) -> StageResult:
    model, book = setup.built.description, setup.portfolio
    weighted = setup.spec.simulation.importance_sampling
    positions = len(book) if setup.book.is_plain else len(setup.book.positions)
    held = f"{positions:,} positions on " * (positions != len(book))
    note = (
        f"{held}{len(book):,} name{'s' * (len(book) != 1)} with notional "
        f"{money(book.total_notional)}, over {in_years(scenarios.horizon)}, "
        f"on {scenarios.paths:,} {'importance-sampled ' * weighted}paths."
    )
    facts: dict[str, str | float] = {
        "model": model,
        "paths": scenarios.paths,
        "horizon": scenarios.horizon,
        "names": len(book),
        "notional": book.total_notional,
    }
    if (notional := setup.book.positions.notional).min() < 0:
        facts["long_exposure"] = float(notional[notional > 0].sum())
    notes = [headline(tables["risk"], facts), f"Model: {model}.", note, *basis_notes(setup.spec)]
    if held:
        facts["positions"] = positions
    if len(gone := setup.book.defaulted):
        notes.append(
            f"These losses leave out the obligors that are already in default: {len(gone):,}, with "
            f"a notional of {money(gone.total_notional)}."
        )
    return StageResult(tables, notes, facts)


def _measures(setup: Setup) -> _Measures:
    spec, portfolio, subjects = setup.spec, setup.portfolio, {WHOLE_BOOK: Losses()}
    for index, each in enumerate(spec.instruments):
        if isinstance(each, TrancheSpec):
            with blame(f"instruments.{index}"):
                tranche = build_tranche(each, portfolio, setup.book.defaulted)
            maturity = each.maturity if each.maturity < spec.horizon else np.inf
            if not has_ended(tranche, portfolio):
                subjects[each.id] = Losses(
                    *tranche.layer(portfolio), maturity, tranche.schedule.last_early
                )
    if any(isinstance(each, TrancheSpec) for each in spec.instruments):
        with blame("instruments"):
            setup.book.admit_instruments([np.arange(len(portfolio))])
    with blame("risk.pairs"):
        pairs = [
            Pair(portfolio.position(first), portfolio.position(second), horizon)
            for first, second in spec.risk.pairs
            for horizon in spec.risk.horizons or [spec.horizon]
        ]
    periods = Periods(spec.risk.period, spec.horizon) if spec.risk.period else None
    windows = [Window(window.days, window.defaults) for window in spec.risk.windows]
    return _Measures(subjects, periods, windows, pairs)


def _is_precise(
    setup: Setup, expected: Expectations, sums: dict[str, Any], is_last: bool = False
) -> bool:
    spec = setup.spec
    book, levels = SimulatedDistribution.pooled(sums["losses"][WHOLE_BOOK]), spec.risk.levels
    # An error that is estimated from a handful of paths is no reason to stop.
    if book.tail_paths(max(levels)) < _TAIL_PATHS_TO_STOP:
        return False
    target = (spec.simulation.target_error or 0.0) / widening(setup, book.paths)
    estimates = list(map(book.expected_shortfall, levels))
    # Beside an exact mean, the paths' own only vouches for the body of the distribution. That is
    # no reason for a doubt, nor to go on where gains can bring the mean near zero.
    if expected.loss is None or not (is_last or book.bins[0] < 0):
        estimates.append(book.mean())
    return all(each.value != 0 and each.std_error <= target * abs(each.value) for each in estimates)


def _warn_of_thin_evidence(
    spec: Spec, measures: _Measures, losses: dict[str, SimulatedDistribution]
) -> None:
    book = losses[WHOLE_BOOK]
    for level in spec.risk.levels:
        if (tail := round(book.tail_paths(level), 6)) < _FEWEST_TAIL_PATHS:
            doubt(
                f"Too few paths for the {100 * level:g}% level: {tail:.2g} of {book.paths:,} lie "
                "beyond it, so its VaR, ES and their errors are unreliable. Raise simulation.paths "
                f"to {book.paths * _FEWEST_TAIL_PATHS / tail:,.0f} or more."
            )
    # The rule of three. A weight can magnify a probability by no more than its own size.
    probability = min(
        3 / book.paths / (PLAIN_SHARE if spec.simulation.importance_sampling else 1), 1
    )
    for subject, layer in measures.subjects.items():
        if not losses[subject].values.any():
            width = layer.detach - layer.attach
            bound = f", and its expected loss below {figure(probability * width, 3)}"
            doubt(
                f"No path gave {subject!r} a loss, so its VaR and ES are 0. With 95% confidence "
                f"its probability of a loss is below {probability:.2g}{bound * (width < np.inf)}."
            )


def _timing_tables(
    spec: Spec, setup: Setup, measures: _Measures, sums: dict[str, Any], expected: Expectations
) -> dict[str, pd.DataFrame]:
    tables = {}
    if measures.periods:
        periods = measures.periods.result(sums["periods"])
        exact = expected.by_period(measures.periods.edges[1:])
        tables["periods"] = risk_tables.periods(periods, spec.risk.levels, exact)
        tables["period_counts"] = risk_tables.period_counts(periods)
    if measures.windows:
        probabilities = {
            each: each.result(sums["windows"][repr(each)]) for each in measures.windows
        }
        tables["windows"] = risk_tables.windows(probabilities)
    if measures.pairs:
        results = {each: each.result(sums["pairs"][repr(each)]) for each in measures.pairs}
        tables["default_correlation"] = risk_tables.default_correlation(results, setup.built.model)
    return tables


def _comparison(
    context: StageContext, paths: int, expected: Expectations
) -> dict[str, pd.DataFrame]:
    spec, setup = context.spec, context.setup
    scenarios = replace(context.scenarios(spec.horizon, aligned=True), paths=paths)
    valuation = setup.basis.total_valuation
    models = {label: setup.basis.prepared(model) for label, model in setup.alternatives.items()}
    losses = {
        label: SimulatedDistribution.pooled(accumulate(model, Losses(), scenarios, None, valuation))
        for label, model in models.items()
    }
    exact = {key: replace(expected, model=model).loss for key, model in setup.alternatives.items()}
    return risk_tables.comparison(losses, spec.risk.levels, exact)


def _events(setup: Setup, scenarios: Scenarios) -> Iterator[pd.DataFrame]:
    names, first_path = np.array(setup.portfolio.names, dtype=object), 0
    for chunk in draw_events(setup.sampled_model, scenarios, setup.basis.default_valuation):
        events = replace(chunk, loss=chunk.position_losses.loss).in_time_order
        yield pd.DataFrame(
            {
                "path": first_path + events.path,
                "issuer": pd.array(names[events.name], dtype="string"),
                "time": events.time,
                "loss": events.loss,
                "weight": events.path_weights[events.path],
            }
        )
        first_path += events.paths
