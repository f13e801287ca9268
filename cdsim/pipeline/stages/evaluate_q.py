"""The `evaluate-q` stage: the search over Das and Geng's specifications."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from cdsim.build.setup import Setup
from cdsim.dasgeng.fit.estimation import fit_panel
from cdsim.dasgeng.fit.residual_copulas import fit_residual_copulas
from cdsim.dasgeng.search.exceedance import Exceedance
from cdsim.dasgeng.search.ranking import Search, SearchResult
from cdsim.dasgeng.search.replications import compile_search_meanwhile
from cdsim.dasgeng.search.significance import SIGNIFICANCE
from cdsim.dasgeng.specification import Candidates, Specification
from cdsim.errors import CdsimWarning, InputError, blame, doubt
from cdsim.market.history.panel_history import PanelHistory
from cdsim.pipeline.parts.log_factor_q import score_log_factor
from cdsim.pipeline.stage import StageContext, StageResult
from cdsim.spec.history.search import SearchSpec
from cdsim.store.fits.copula_fit import read_residual_copulas
from cdsim.store.fits.panel_fit import read_panel_fit
from cdsim.store.fits.search_tables import exceedance_table, q_table


def check(setup: Setup) -> None:
    """Meet the refusals that need no fit."""
    if (share := setup.spec.search.holdout) is not None:
        history = setup.history
        with blame("search.holdout"), _before_holdout(history, share) as cut:
            history.as_of(cut, setup.spec.fit.min_observations)


def compile_ahead() -> None:
    """Use another core while the fits are made."""
    compile_search_meanwhile()


def run(context: StageContext) -> StageResult:
    """Simulate every specification, and rank them by q."""
    settings, notes = context.spec.search, []
    fit, copulas = read_panel_fit(context.table), read_residual_copulas(context.table)
    with blame("search"):
        result = in_sample = _search(settings).in_sample(
            fit, copulas, context.seed, context.workers
        )
    if settings.holdout is not None:
        history = context.setup.history
        with blame("search.holdout"):
            result, note, beside = _out_of_sample(context, history, settings.holdout)
        notes.append(note)
    else:
        beside = score_log_factor(context, result, fit.panel)
    winner, supported = result.lowest_q(), result.lowest_q(copulas.best_supported)
    ranking = q_table(result, supported)
    if result is not in_sample:
        ranking["q_in_sample"] = in_sample.scores.q[ranking.index]
    if result.scores.p_value.max() <= SIGNIFICANCE:
        doubt(
            f"The data rejects every specification at the {SIGNIFICANCE:.0%} level, so the lowest "
            "q is only the least bad. See whether `fit.student_t_dof: fitted`, or more families "
            "in search.copulas, do better."
        )
    tables = {"q_table": ranking.reset_index(drop=True), "exceedance": exceedance_table(result)}
    return StageResult(
        {**tables, **beside.tables},
        [*notes, *_notes(result, supported), *beside.notes],
        {"lowest_q": winner.label, "best_supported": supported.label},
    )


def _search(spec: SearchSpec) -> Search:
    return Search(
        Candidates(spec.mean_models, spec.copulas, spec.marginals),
        Exceedance(spec.exceedance.series, spec.exceedance.conditioning),
        spec.replications,
    )


@contextmanager
def _before_holdout(history: PanelHistory, share: float) -> Iterator[np.datetime64]:
    """The last date to fit on. An error on those dates is explained as one of the holdout."""
    dates = history.quotes.dates
    count = round(len(dates) * (1 - share))
    try:
        # These would read as warnings about the fit to all dates, which is the one in use.
        with warnings.catch_warnings(action="ignore", category=CdsimWarning):
            yield dates[max(count - 1, 0)]
    except InputError as error:
        key = f"fit.{error.key} " if error.key else ""
        raise InputError(
            f"{share:g} leaves {count} of the {len(dates)} dates to fit on. Hold out less, or "
            f"mend what fails on them: {key}{error}"
        ) from None


def _out_of_sample(
    context: StageContext, history: PanelHistory, share: float
) -> tuple[SearchResult, str, StageResult]:
    spec = context.spec
    with _before_holdout(history, share) as cut:
        fit = fit_panel(
            history.as_of(cut, spec.fit.min_observations),
            unfit_issuers=spec.fit.unfit_issuers,
            regime_threshold=spec.fit.regime_threshold,
        )
        copulas = fit_residual_copulas(
            fit, spec.search.copulas, spec.fit.copula_scope, spec.fit.student_t_dof
        )
    earlier, whole = fit.panel, history.continued(fit.panel)
    result = _search(spec.search).out_of_sample(whole, fit, copulas, context.seed, context.workers)
    note = (
        f"Out of sample: {len(earlier.issuers):,} issuers were chosen, classed and fitted on the "
        f"quotes up to {earlier.dates[-1]}, and q is scored on the "
        f"{len(whole.dates) - len(earlier.dates):,} dates after. "
        + "The ratings have no dates, and are taken as known by then. "
        * history.has_undated_ratings
        + "Later stages use the fit to all dates."
    )
    later = whole.hazard[len(earlier.dates) - 1 :]
    return result, note, score_log_factor(context, result, earlier, later)


def _notes(result: SearchResult, supported: Specification) -> Iterator[str]:
    scores, winner = result.scores, result.lowest_q()
    first, count, replications = scores.order[0], len(scores.q), result.replicated.shape[1]
    yield (
        "q is the distance between the data's exceedance correlations and a specification's. "
        f"The lowest q of {count} is {scores.q[first]:.4f} (standard error "
        f"{scores.q_se[first]:.4f}), for {winner.label}. Were that the true model, q would "
        f"typically be {scores.noise_floor[first]:.4f}, its noise floor."
    )
    if count > 1:
        yield f"Specifications that tie with it within Monte Carlo error: {scores.tied.sum() - 1}."
    if 1 / (replications + 1) > SIGNIFICANCE:
        yield (
            f"With {replications} replications no p-value can reach {SIGNIFICANCE:.0%}; "
            "raise search.replications to test the specifications."
        )
    else:
        rejected = np.count_nonzero(scores.p_value <= SIGNIFICANCE)
        too = ", the lowest q among them" * bool(scores.p_value[first] <= SIGNIFICANCE)
        yield f"The data rejects {rejected} of the {count} at the {SIGNIFICANCE:.0%} level{too}."
    if supported != winner:
        row = result.specifications.index(supported)
        yield (
            f"The residuals best support the {supported.copula} copula, not the winner's "
            f"{winner.copula}: `model.specification: best_supported` uses {supported.label} "
            f"(q {scores.q[row]:.4f}, p-value {scores.p_value[row]:.2f})."
        )
