"""The `evaluate-q` stage: the search over Das and Geng's specifications."""

import warnings
from collections.abc import Iterator

import numpy as np

from cdsim.dasgeng.fit.estimation import fit_panel
from cdsim.dasgeng.fit.residual_copulas import fit_residual_copulas
from cdsim.dasgeng.parameters import PanelFit
from cdsim.dasgeng.search.ranking import SearchResult
from cdsim.dasgeng.search.significance import SIGNIFICANCE
from cdsim.dasgeng.specification import Specification
from cdsim.errors import CdsimWarning, InputError, blame, doubt
from cdsim.market.history.panel_history import PanelHistory
from cdsim.pipeline.stage import StageContext, StageResult
from cdsim.spec.root import Spec
from cdsim.store.fits.copula_fit import read_residual_copulas
from cdsim.store.fits.panel_fit import read_panel_fit
from cdsim.store.fits.search_tables import exceedance_table, q_table


def run(context: StageContext) -> StageResult:
    """Simulate every specification, and rank them by q."""
    settings, notes = context.spec.search, []
    fit, copulas = read_panel_fit(context.table), read_residual_copulas(context.table)
    with blame("search"):
        result = in_sample = settings.build().in_sample(fit, copulas, context.seed, context.workers)
    if settings.holdout is not None:
        with blame("search.holdout"):
            result, note = _out_of_sample(context, settings.holdout)
        notes.append(note)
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
    return StageResult(
        {"q_table": ranking.reset_index(drop=True), "exceedance": exceedance_table(result)},
        [*notes, *_notes(result, supported)],
        {"lowest_q": winner.label, "best_supported": supported.label},
    )


def _out_of_sample(context: StageContext, share: float) -> tuple[SearchResult, str]:
    spec = context.spec
    assert spec.panel is not None
    # These would read as warnings about the fit to all dates, which is the one in use.
    with warnings.catch_warnings(action="ignore", category=CdsimWarning):
        history = spec.panel.history()
        fit = _earlier_fit(spec, history, share)
        copulas = fit_residual_copulas(
            fit, spec.search.copulas, spec.fit.copula_scope, spec.fit.student_t_dof
        )
    earlier, whole = fit.panel, history.continued(fit.panel)
    result = spec.search.build().out_of_sample(whole, fit, copulas, context.seed, context.workers)
    rated = () if isinstance(history.classes, int) else history.classes.values()
    undated = any(each.since is None for each in rated)
    return result, (
        f"Out of sample: {len(earlier.issuers):,} issuers were chosen, classed and fitted on the "
        f"quotes up to {earlier.dates[-1]}, and q is scored on the "
        f"{len(whole.dates) - len(earlier.dates):,} dates after. "
        + "The ratings have no dates, and are taken as known by then. " * undated
        + "Later stages use the fit to all dates."
    )


def _earlier_fit(spec: Spec, history: PanelHistory, share: float) -> PanelFit:
    dates, settings = history.quotes.dates, spec.fit
    count = round(len(dates) * (1 - share))
    try:
        return fit_panel(
            history.as_of(dates[max(count - 1, 0)], settings.min_observations),
            unfit_issuers=settings.unfit_issuers,
            regime_threshold=settings.regime_threshold,
        )
    except InputError as error:
        key = f"fit.{error.key} " if error.key else ""
        raise InputError(
            f"{share:g} leaves {count} of the {len(dates)} dates to fit on. Hold out less, or "
            f"mend what fails on them: {key}{error}"
        ) from None


def _notes(result: SearchResult, supported: Specification) -> Iterator[str]:
    scores, winner = result.scores, result.lowest_q()
    first, count, replications = scores.order[0], len(scores.q), result.replicated.shape[1]
    yield (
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
