"""The `fit-copula` stage for returns."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from cdsim.arrays import Floats
from cdsim.build.setup import Setup
from cdsim.dependence.fitted import FittedGroup, warn_of_dof_bound
from cdsim.dependence.profile import HIGHEST_DOF, DofProfile, critical_ratio, ratio_p_value
from cdsim.dependence.return_copulas import CopulaLikelihood, Gamma, bootstrap_gamma
from cdsim.dependence.return_marginals import refitted_t_uniforms, t_uniforms
from cdsim.dependence.uniforms import pseudo_observations
from cdsim.distributions.samples import varies
from cdsim.errors import blame, doubt, warn
from cdsim.pipeline.limits import TooLarge
from cdsim.pipeline.stage import StageContext, StageResult
from cdsim.pipeline.stages.panel_copula import repair_notes
from cdsim.spec.history.returns import GammaBootstrap
from cdsim.store.fits.copula_fit import copula_tables
from cdsim.store.fits.return_fit import read_returns

MAX_NAMES = 10_000
"""The likelihood holds several matrices of all the pairs, each of 0.8 GB at this size."""

_PROFILE_DOFS = (2, 2.5, 3, 3.5, 4, 4.5, *range(5, 21), 22, 25, 30, 40, 50, 75, 100, 200, math.inf)
_NEAR_POINTS = 40
_NEAR_REACH = 9.0  # in critical ratios, so about three times as wide as the interval


def check(setup: Setup) -> None:
    """Meet the refusals that need no fit."""
    _ = setup.returns


def check_size(setup: Setup) -> None:
    """Refuse returns whose matrices would not fit in memory."""
    if (names := len(setup.returns.names)) > MAX_NAMES:
        raise TooLarge(
            f"there are {names:,} names, and a copula of returns is limited to {MAX_NAMES:,}. "
            "Give a file with fewer.",
            "returns",
        )


def run(context: StageContext) -> StageResult:
    """Fit and rank every family, and test the t copula's degrees of freedom."""
    source = context.spec.returns
    assert source is not None
    names, uniforms, reestimate = _uniforms(context, by_ranks=source.marginals == "empirical")
    with blame("returns"):
        likelihood = CopulaLikelihood.of(uniforms)
    fitted, profile = likelihood.fit(names), likelihood.profile
    if isinstance(source.gamma, GammaBootstrap):
        samples = source.gamma.bootstrap
        gamma = bootstrap_gamma(
            fitted, uniforms, reestimate, samples, context.seed, context.workers
        )
    else:
        gamma = Gamma(source.gamma)
    _warn_of_limits(likelihood, fitted)

    test = _dof_test(profile, source.confidence, gamma)
    tables = copula_tables([fitted], "lower") | {
        "dof_profile": _profile_table(profile, gamma, test["critical_ratio"]),
        "dof_test": pd.DataFrame([test]),
    }
    tables["copulas"] = _ranked(tables["copulas"], likelihood, fitted)
    notes = [_ranking_note(likelihood, fitted), _dof_note(test), *repair_notes([fitted])]
    if source.gamma == 0:
        notes.append(
            "At gamma 0 the interval may be too narrow: try returns.gamma: {bootstrap: 200}."
        )
    return StageResult(tables, notes, {"best_supported": next(iter(fitted.fits))})


def _uniforms(
    context: StageContext, by_ranks: bool
) -> tuple[tuple[str, ...], Floats, Callable[[Floats], Floats]]:
    """The names, their uniforms, and the estimation of marginals that a bootstrap must repeat."""
    returns, distributions = read_returns(context.table)
    values = np.where(varies(returns.values), returns.values, np.nan)
    if by_ranks:
        return returns.names, pseudo_observations(values), pseudo_observations
    return (
        returns.names,
        t_uniforms(distributions, values),
        partial(refitted_t_uniforms, distributions),
    )


def _warn_of_limits(likelihood: CopulaLikelihood, fitted: FittedGroup) -> None:
    likelihood.taus.warn_of_unmeasured(fitted.names)
    warn_of_dof_bound(likelihood.profile.dof)
    if fitted.tau <= 0:
        warn(
            f"The mean Kendall's tau is {fitted.tau:.3f}, which is not positive, so the "
            "Archimedean copulas are at or near independence."
        )
    if not likelihood.is_joint:
        doubt(
            f"The correlation matrix of the {len(fitted.names):,} names is singular, or has too "
            f"few dates behind it, so likelihoods are summed over {len(likelihood.blocks):,} "
            "smaller blocks of names. AIC is then approximate, and the interval for the degrees of "
            "freedom is too narrow without returns.gamma: {bootstrap: 200}."
        )


def _ranked(
    copulas: pd.DataFrame, likelihood: CopulaLikelihood, fitted: FittedGroup
) -> pd.DataFrame:
    return copulas.assign(
        parameters=[likelihood.parameter_counts[family] for family in fitted.fits],
        aic=[likelihood.aic(family, fit) for family, fit in fitted.fits.items()],
        rank=np.arange(1, len(copulas) + 1),
    )


def _profile_table(profile: DofProfile, gamma: Gamma, critical: float) -> pd.DataFrame:
    """At round numbers, and closely around the peak, however sharp it is."""
    low, high = profile.within(_NEAR_REACH * critical)
    near = np.geomspace(low, min(high, HIGHEST_DOF), _NEAR_POINTS).round(2)
    dofs = np.union1d(_PROFILE_DOFS, [profile.dof, *near])
    ratios = [profile.ratio(dof) for dof in dofs]
    return pd.DataFrame(
        {
            "dof": dofs,
            "log_likelihood": [profile.log_likelihood(dof) for dof in dofs],
            "likelihood_ratio": ratios,
            "p_value": [ratio_p_value(ratio, gamma.value) for ratio in ratios],
        }
    )


def _dof_test(profile: DofProfile, confidence: float, gamma: Gamma) -> dict[str, float]:
    low, high = profile.interval(confidence, gamma.value)
    normal_ratio = profile.ratio(math.inf)
    return {
        "dof": profile.dof,
        "dof_low": low,
        "dof_high": high,
        "confidence": confidence,
        "critical_ratio": critical_ratio(confidence, gamma.value),
        "gamma": gamma.value,
        "gamma_se": gamma.std_error,
        "normal_ratio": normal_ratio,
        "normal_p_value": ratio_p_value(normal_ratio, gamma.value),
    }


def _ranking_note(likelihood: CopulaLikelihood, fitted: FittedGroup) -> str:
    (best, lowest), *others = [
        (name, likelihood.aic(name, fit)) for name, fit in fitted.fits.items()
    ]
    behind = ", ".join(f"{family} {aic - lowest:,.0f}" for family, aic in others)
    return (
        f"Mean Kendall's tau is {fitted.tau:.3f}. The {best} copula has the lowest AIC; the others "
        f"exceed it by: {behind}."
    )


def _dof_note(test: dict[str, float]) -> str:
    is_rejected = math.isfinite(test["dof_high"])
    upper = f"to {test['dof_high']:.1f}" if is_rejected else "upwards"
    verdict = "rejected" if is_rejected else "not rejected"
    p_value = f"{test['normal_p_value']:.2g}" if test["normal_p_value"] > 1e-300 else "below 1e-300"
    return (
        f"The t copula has {test['dof']:.1f} degrees of freedom, with a "
        f"{100 * test['confidence']:g}% interval from {test['dof_low']:.1f} {upper} at gamma "
        f"{test['gamma']:.2g}. The normal copula is {verdict} (likelihood ratio "
        f"{test['normal_ratio']:,.1f}, p-value {p_value})."
    )
