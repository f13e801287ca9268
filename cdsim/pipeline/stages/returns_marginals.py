"""The `fit-marginals` stage for returns."""

from itertools import compress

import numpy as np

from cdsim.build.setup import Setup
from cdsim.dependence.return_marginals import fit_t_marginals
from cdsim.distributions.samples import varies
from cdsim.distributions.student_t import MAX_DOF, MIN_DOF, StudentT
from cdsim.errors import doubt, some_of, warn
from cdsim.market.history.returns import Returns
from cdsim.market.history.sampling import is_stale
from cdsim.pipeline.stage import StageContext, StageResult
from cdsim.store.fits.return_fit import return_tables


def check(setup: Setup) -> None:
    """Meet the refusals that need no fit."""
    _warn_of_quiet_names(setup.returns)


def run(context: StageContext) -> StageResult:
    """Take log returns, and fit a t distribution to each name's."""
    source = context.spec.returns
    assert source is not None
    returns = context.setup.returns
    _warn_of_quiet_names(returns)
    distributions = fit_t_marginals(returns.values)
    kind = "log returns" if source.debt is None else "Merton asset log returns"
    sample = f"{len(returns.dates):,} {kind} of {len(returns.names):,} names, {_span(returns)}."
    return StageResult(
        return_tables(returns, distributions), [sample, _dof_note(returns, distributions)]
    )


def _span(returns: Returns) -> str:
    dates = returns.dates
    if np.isnat(dates[0]):
        return "without dates"
    spacing = np.median(np.diff(dates).astype(np.int64))
    return (
        f"from {dates[0]} to {dates[-1]}, typically {spacing:g} day{'s' * int(spacing != 1)} apart"
    )


def _warn_of_quiet_names(returns: Returns) -> None:
    moving = varies(returns.values)
    if flat := list(compress(returns.names, ~moving)):
        warn(
            f"The returns of {some_of(flat)} are flat or missing, so they get no marginal "
            "distribution and say nothing of the copula. Leave them out of returns.names."
        )
    if stale := list(compress(returns.names, moving & is_stale(returns.values))):
        doubt(
            f"Most returns of {some_of(stale)} are exactly zero. Stale prices understate "
            "dependence: leave them out of returns.names, or set returns.frequency: monthly."
        )


def _dof_note(returns: Returns, distributions: StudentT) -> str:
    low, high = np.nanmin(distributions.dof), np.nanmax(distributions.dof)
    note = f"The names' t distributions have from {low:.1f} to {high:.1f} degrees of freedom."
    if bounded := list(compress(returns.names, distributions.at_bound)):
        note += f" The fit is at a bound, {MIN_DOF:g} or {MAX_DOF:g}, for {some_of(bounded)}."
    return note
