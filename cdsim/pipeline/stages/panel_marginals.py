"""The `fit-marginals` stage for a panel."""

from collections.abc import Iterator

import numpy as np

from cdsim.build.setup import Setup
from cdsim.dasgeng.fit.class_means import classes_out_of_order
from cdsim.dasgeng.fit.estimation import fit_panel
from cdsim.dasgeng.marginals import FAMILIES
from cdsim.dasgeng.parameters import PanelFit
from cdsim.distributions.student_t import MIN_DOF, StudentT
from cdsim.errors import blame, some_of, warn
from cdsim.pipeline.stage import StageContext, StageResult
from cdsim.store.fits.panel_fit import panel_fit_tables


def check(setup: Setup) -> None:
    """Meet the refusals that need no fit."""
    _ = setup.panel


def run(context: StageContext) -> StageResult:
    """Fit Das and Geng's class means, issuers and residual distributions."""
    panel, settings = context.setup.panel, context.spec.fit
    with blame("fit"):
        fit = fit_panel(
            panel, unfit_issuers=settings.unfit_issuers, regime_threshold=settings.regime_threshold
        )
    for message in _warnings(fit, dropped=sorted(set(panel.issuers) - set(fit.panel.issuers))):
        warn(message)
    notes = [_panel_note(fit), _regime_note(fit), _likelihood_note(fit), _marginals_note(fit)]
    return StageResult(panel_fit_tables(fit), notes)


def _warnings(fit: PanelFit, dropped: list[str]) -> Iterator[str]:
    if weakness := fit.regime.chain.evidence.remarks[0]:
        yield (
            f"The evidence for two regimes is weak: {weakness}. Try another fit.regime_threshold, "
            "or search.mean_models: [jump]. This bears on Das and Geng's model alone."
        )
    if pair := classes_out_of_order(fit.panel):
        yield (
            f"Class {pair[0]} has higher hazards than class {pair[1]}, so the classes do not run "
            "from best credit to worst, and simulated class means are not kept in that order."
        )
    if dropped:
        yield f"The fit excluded {some_of(dropped)}; the issuers table says why."


def _panel_note(fit: PanelFit) -> str:
    panel, constrained = fit.panel, len(fit.constrained)
    return (
        f"Issuers: {len(panel.issuers) - constrained:,} fitted, {constrained:,} constrained and "
        f"{len(panel.excluded):,} excluded. Classes: {len(panel.class_labels)}. "
        f"Dates: {len(panel.dates):,}, from {panel.dates[0]} to {panel.dates[-1]}."
    )


def _regime_note(fit: PanelFit) -> str:
    chain = fit.regime.chain
    low, high = chain.process.theta[:, 0]
    low_years, high_years = fit.panel.step / (1 - chain.process.stay)
    return (
        f"The mean hazard reverts to {low:.2%} in the low regime and {high:.2%} in the high, which "
        f"last {low_years:,.1f} and {high_years:,.1f} years on average. The probability of the "
        f"high regime at the last date is {fit.regime.last_probabilities[1]:.0%}."
    )


def _likelihood_note(fit: PanelFit) -> str:
    jump, regime = (each.evidence.log_likelihood.sum() for each in (fit.jump, fit.regime))
    return f"Log-likelihood of the class means: {jump:,.1f} with jumps, {regime:,.1f} with regimes."


def _marginals_note(fit: PanelFit) -> str:
    counts = np.bincount(fit.marginals.choice("kolmogorov"), minlength=len(FAMILIES))
    nearest = ", ".join(f"{name} {count:,}" for name, count in zip(FAMILIES, counts, strict=True))
    note = f"Issuers by the distribution nearest their residuals (Kolmogorov): {nearest}."
    distribution = fit.marginals.laws["student_t"]
    if isinstance(distribution, StudentT) and (
        heavy := np.count_nonzero(distribution.dof <= MIN_DOF)
    ):
        note += f" The t fit is at its bound of {MIN_DOF} degrees of freedom for {heavy:,}."
    return note
