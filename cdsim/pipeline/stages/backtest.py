"""The `backtest` stage: each panel model's past forecasts, scored beside a random walk's."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import joblib

from cdsim.build.history.backtest import FEWEST_ORIGINS, Backtest, build_backtest, build_entrants
from cdsim.build.setup import Setup
from cdsim.errors import InputError, doubt, warn
from cdsim.forecasting.comparison import Comparison, compare
from cdsim.forecasting.trial import Trial
from cdsim.forecasting.verdict import Verdict
from cdsim.forecasting.walk_forward import Entrant
from cdsim.pipeline.fingerprint import work_key
from cdsim.pipeline.stage import StageContext, StageResult
from cdsim.pipeline.stages import panel_copula
from cdsim.pipeline.tables.backtest import (
    forecasts_table,
    origins_table,
    read_trials,
    scores_table,
)
from cdsim.spec.history.backtest import YARDSTICK, BacktestSpec
from cdsim.spec.models.base import PanelModelSpec
from cdsim.store.fits.search_tables import read_choices

_EARLIER_RUNS_READ = 10
# With fewer independent periods, a standard error is itself too uncertain to rank models by.
_ENOUGH_PERIODS = 5


def check(setup: Setup) -> None:
    """Meet the refusals that need no fit."""
    _ = setup.panel, build_backtest(setup)


def check_size(setup: Setup) -> None:
    """Das and Geng's model fits its copulas again at each origin."""
    if "das_geng" in (setup.spec.backtest or BacktestSpec()).models:
        panel_copula.check_size(setup)


def run(context: StageContext) -> StageResult:
    """Fit and score every model at each origin, except where an earlier run has done so."""
    setup = context.setup
    _ = setup.panel  # Its refusals and warnings come first.
    backtest = build_backtest(setup)
    entrants = build_entrants(setup, backtest.settings)
    model_keys = {name: str(joblib.hash(each, "sha1")) for name, each in entrants.items()}
    trials = _trials(context, backtest, entrants, model_keys)
    reused = {name: sum(name in each.reused for each in trials.values()) for name in entrants}
    found = compare(list(trials.values()), FEWEST_ORIGINS)
    _report_failures(backtest, list(trials.values()), found)
    _warn_of_few_periods(backtest, found)
    verdict = Verdict(found.standings, backtest.years, YARDSTICK)
    notes = [
        *verdict.sentences(),
        *_judge_model_in_use(setup, found, verdict),
        *_notes_on_origins(backtest, found),
        *_notes_on_hindsight(context, backtest, found),
        *_notes_on_reuse(reused, len(trials)),
    ]
    tables = {
        "backtest": scores_table(found, backtest.years),
        "backtest_forecasts": forecasts_table(found, backtest.years, setup.history.quotes.dates),
        "backtest_origins": origins_table(trials, model_keys, found, backtest.years),
    }
    shortest = [each for each in found.standings if each.horizon == min(backtest.years)]
    facts: dict[str, str | float] = {f"best_{each.subject}": each.ranking[0] for each in shortest}
    facts |= {"origins": len(trials), "origins_reused": max(reused.values())}
    facts |= {"fits": len(trials) * len(entrants), "fits_reused": sum(reused.values())}
    return StageResult(tables, notes, facts)


def _trials(
    context: StageContext,
    backtest: Backtest,
    entrants: Mapping[str, Entrant],
    model_keys: Mapping[str, str],
) -> dict[str, Trial]:
    """Each origin's trial by its key. It builds on the earlier trial that has most to reuse."""
    walk, paths = backtest.walk, backtest.settings.paths
    shared = [context.spec.seed, paths, walk.horizons]
    origins = {work_key([shared, each.content], {}): each for each in backtest.origins.usable}
    earlier: dict[int, Trial] = {}
    for table in islice(context.earlier("backtest_origins"), _EARLIER_RUNS_READ):
        for trial in read_trials(table, origins, model_keys):
            best = earlier.get(trial.row, trial)
            earlier[trial.row] = max(best, trial, key=lambda each: len(each.reused))
    trials = walk.run(
        list(origins.values()), entrants, paths, context.seed, context.workers, earlier
    )
    return dict(zip(origins, trials, strict=True))


def _notes_on_reuse(reused: Mapping[str, int], origins: int) -> Iterator[str]:
    if not (most := max(reused.values())):
        return
    yield f"{most:,} of the {origins:,} origins were reused from an earlier run."
    for model, count in reused.items():
        if count < most:
            yield (
                f"But {model} was fitted afresh at {most - count:,} of those, since no earlier "
                "run had it under this specification and these settings."
            )


def _report_failures(backtest: Backtest, trials: Sequence[Trial], found: Comparison) -> None:
    """Warn of each model whose fit failed; an error if that leaves a horizon with no origin."""
    reasons = []
    for model in backtest.settings.models:
        if failed := [trial for trial in trials if model in trial.failures]:
            reason = (
                f"{model} could not be fitted at {len(failed):,} of the {len(trials):,} origins. "
                f"At {failed[-1].date}, the last of them: {failed[-1].failures[model].rstrip('.')}."
            )
            reasons.append(reason)
            outcome = (
                "It is left out of the backtest."
                if model in found.withdrawn
                else "No model is scored at those origins, so that all are compared on the same."
            )
            warn(f"{reason} {outcome}")
    if lost := backtest.years.keys() - {each.horizon for each in found.standings}:
        raise InputError(
            f"no origin is left at which to score the horizon of {backtest.years[min(lost)]:g}. "
            + " ".join([*reasons, "Mend the fit, or change `backtest.models` or the horizons."]),
            "backtest",
        )


def _warn_of_few_periods(backtest: Backtest, found: Comparison) -> None:
    for standing in found.standings:
        if standing.subject == "book" and standing.periods < _ENOUGH_PERIODS:
            warn(
                f"At the backtest's horizon of {backtest.years[standing.horizon]:g}, its "
                f"{len(standing.rows):,} origins are worth only {standing.periods:.1f} independent "
                "periods, so its verdict there is weak. A shorter horizon has more."
            )


def _judge_model_in_use(setup: Setup, found: Comparison, verdict: Verdict) -> list[str]:
    """Raise the doubts about the model in use, and return a note of any test that it escaped."""
    in_use, scored = setup.model_spec, found.standings[0].scores
    kind = in_use.kind
    if not isinstance(in_use, PanelModelSpec):
        return [f"The model in use, {kind}, is not fitted to the panel, so it is not scored."]
    if kind in found.withdrawn:
        doubt(
            f"The backtest could not score {kind}, the model in use, since its fit failed at the "
            "origins. Mend what the note on those fits says, or choose another `model`."
        )
        return []
    if kind not in scored:
        return [f"The model in use, {kind}, is not among `backtest.models`, so it is not scored."]
    for message in verdict.doubts(kind):
        doubt(message)
    if YARDSTICK not in scored:
        return [f"Without {YARDSTICK} in `backtest.models`, {kind} is not tested against it."]
    return []


def _notes_on_origins(backtest: Backtest, found: Comparison) -> Iterator[str]:
    trials, walk = found.trials, backtest.walk
    fewest, most = (f(s.issuers for each in trials for s in each.scores) for f in (min, max))
    names = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
    spacing = walk.every * walk.history.quotes.step
    apart = "a year apart" if spacing == 1 else f"{spacing:.3g} years apart"
    yield (
        f"The models were fitted at {len(trials):,} origins from {trials[0].date} to "
        f"{trials[-1].date}, {apart}, on the "
        f"quotes up to each. They were all scored on the same names, {names} at an origin."
    )
    if unusable := backtest.origins.unusable:
        last = max(unusable)
        yield (
            f"Dates that could not serve as origins: {len(unusable):,}. At {last}, the last of "
            f"them: {unusable[last]}"
        )


def _notes_on_hindsight(
    context: StageContext, backtest: Backtest, found: Comparison
) -> Iterator[str]:
    """What the forecasts knew that nobody knew at their origins."""
    for kind, model in backtest.settings.panel_models(context.spec.default_model).items():
        if model.search_rule and kind not in found.withdrawn:
            label = read_choices(context.table("q_table"))[model.search_rule].label
            yield (
                f"{kind} ran as {label}, which the search chose on all the dates "
                f"(`{model.search_rule}`). That flatters it."
            )
    if backtest.walk.history.has_undated_ratings:
        yield "The ratings have no dates, and are taken as known at every origin."
