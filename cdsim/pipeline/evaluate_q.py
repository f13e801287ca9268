"""The `evaluate-q` stage: the search over Das and Geng's specifications."""

import warnings
from collections.abc import Iterator

import numpy as np

from cdsim.dasgeng.estimation import fit_panel
from cdsim.dasgeng.parameters import PanelFit
from cdsim.dasgeng.residual_copulas import fit_residual_copulas
from cdsim.dasgeng.search import SearchResult, earlier_part
from cdsim.dasgeng.significance import SIGNIFICANCE
from cdsim.dasgeng.specification import Specification
from cdsim.errors import CdsimWarning, blame, doubt
from cdsim.pipeline.stage import StageContext, StageResult
from cdsim.store.copula_fit import read_residual_copulas
from cdsim.store.panel_fit import read_panel_fit
from cdsim.store.search_tables import exceedance_table, q_table


def run(context: StageContext) -> StageResult:
    """Simulate every specification, and rank them by q."""
    settings, notes = context.spec.search, []
    fit, copulas = read_panel_fit(context.table), read_residual_copulas(context.table)
    with blame("search"):
        result = in_sample = settings.build().in_sample(fit, copulas, context.seed, context.workers)
    if settings.holdout is not None:
        with blame("search.holdout"):
            result, note = _out_of_sample(context, fit, settings.holdout)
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


def _out_of_sample(
    context: StageContext, whole: PanelFit, share: float
) -> tuple[SearchResult, str]:
    spec, panel = context.spec, whole.panel
    earlier = earlier_part(panel, share, spec.fit.min_observations)
    # These would read as warnings about the fit to all dates, which is the one in use.
    with warnings.catch_warnings(action="ignore", category=CdsimWarning):
        fit = fit_panel(
            earlier,
            unfit_issuers=spec.fit.unfit_issuers,
            regime_threshold=spec.fit.regime_threshold,
        )
        copulas = fit_residual_copulas(
            fit, spec.search.copulas, spec.fit.copula_scope, spec.fit.student_t_dof
        )
    result = spec.search.build().out_of_sample(panel, fit, copulas, context.seed, context.workers)
    return result, (
        f"Out of sample: {len(fit.panel.issuers):,} of the {len(panel.issuers):,} issuers were "
        f"fitted up to {earlier.dates[-1]}, and q is scored on the "
        f"{len(panel.dates) - len(earlier.dates):,} dates after. "
        "Later stages use the fit to all dates."
    )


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
