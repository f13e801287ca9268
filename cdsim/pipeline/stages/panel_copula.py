"""The `fit-copula` stage for a panel."""

from collections.abc import Iterator, Sequence

from cdsim.build.setup import Setup
from cdsim.dasgeng.fit.residual_copulas import ResidualCopulas, fit_residual_copulas
from cdsim.dependence.fitted import FittedGroup, group_phrase
from cdsim.dependence.repair import LARGEST_EXACT
from cdsim.errors import InputError
from cdsim.pipeline.limits import TooLarge
from cdsim.pipeline.stage import StageContext, StageResult
from cdsim.spec.history.fit import FitSpec
from cdsim.store.fits.copula_fit import copula_tables
from cdsim.store.fits.panel_fit import read_panel_fit

MAX_GROUP = 20_000
"""Kendall's matrix takes 9 bytes for each ordered pair of issuers: 3.6 GB at this size."""


def check(setup: Setup) -> None:
    """Meet the refusals that need no fit."""
    settings, families = setup.spec.fit, setup.spec.search.copulas
    if "student_t" not in families and settings.student_t_dof != FitSpec().student_t_dof:
        raise InputError(
            "it has no effect unless search.copulas lists student_t; remove it.",
            "fit.student_t_dof",
        )


def check_size(setup: Setup) -> None:
    """Refuse a group whose matrix of taus would not fit in memory."""
    panel = setup.panel
    spans = {label: panel.members(label) for label in panel.class_labels}
    sizes = {label: span.stop - span.start for label, span in spans.items()}
    largest = max(sizes, key=sizes.__getitem__)
    limit = f"and Kendall's matrix is limited to {MAX_GROUP:,} issuers in one copula."
    by_class = setup.spec.fit.copula_scope == "class"
    if sizes[largest] > MAX_GROUP:
        raise TooLarge(
            f"class {largest} has {sizes[largest]:,} issuers, {limit} Make smaller classes, as "
            f"with panel.classes: {{quantiles: {2 * len(panel.issuers) // MAX_GROUP + 1}}}"
            f"{'' if by_class else ' and fit.copula_scope: class'}.",
            "panel.classes",
        )
    if not by_class and len(panel.issuers) > MAX_GROUP:
        raise TooLarge(
            f"the panel has {len(panel.issuers):,} issuers, {limit} Set it to class.",
            "fit.copula_scope",
        )


def run(context: StageContext) -> StageResult:
    """Fit each family of the search to the issuers' residuals."""
    check(context.setup)
    settings, families = context.spec.fit, context.spec.search.copulas
    fit = read_panel_fit(context.table)
    copulas = fit_residual_copulas(fit, families, settings.copula_scope, settings.student_t_dof)
    notes = [_tau_note(copulas.groups), *repair_notes(copulas.groups), _support_note(copulas)]
    if settings.student_t_dof == "fitted":
        dofs = ", ".join(f"{group.fits['student_t'].dof:.1f}" for group in copulas.groups)
        notes.append(f"Fitted degrees of freedom of the t copula: {dofs}.")
    facts = {"best_supported": copulas.best_supported}
    return StageResult(copula_tables(copulas.groups, "upper"), notes, facts)


def repair_notes(groups: Sequence[FittedGroup]) -> Iterator[str]:
    """What was done to make the correlation matrices valid."""
    if repaired := [group for group in groups if group.repair.largest_change]:
        worst = max(repaired, key=lambda group: group.repair.largest_change)
        count = f"{len(repaired)} of {len(groups)} correlation matrices were"
        yield (
            f"{count if len(groups) > 1 else 'The correlation matrix was'} repaired to be positive "
            f"semi-definite. The largest change{group_phrase(worst.label)} is "
            f"{worst.repair.largest_change:.2g}, with a root mean square of "
            f"{worst.repair.rms_change:.2g}."
        )
    if any(group.taus is None for group in groups):
        yield (
            f"A group of over {LARGEST_EXACT:,} names keeps only its leading factors, and is left "
            "out of the kendall table."
        )


def _tau_note(groups: Sequence[FittedGroup]) -> str:
    taus = ", ".join(f"{group.tau:.3f}{group_phrase(group.label)}" for group in groups)
    return f"Mean Kendall's tau of the residuals: {taus}."


def _support_note(copulas: ResidualCopulas) -> str:
    ranked = sorted(copulas.log_likelihoods.items(), key=lambda item: -item[1])
    scores = ", ".join(f"{family} {value:,.0f}" for family, value in ranked)
    return (
        f"The residuals best support the {copulas.best_supported} copula. Pairwise "
        f"log-likelihoods, on an evenly spread subset of pairs where there are many: {scores}."
    )
