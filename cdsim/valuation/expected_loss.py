"""Each position's expected loss from its obligor's marginal, with no simulation.

With F the obligor's default probability, M the maturity and u = min(M, t), the loss expected by t
is the loss given default times

    bullet:   F(u)
    linear:   ∫ (1 - s / M) dF(s)  =  (1 - u / M) F(u) + ∫ F(s) ds / M,     from 0 to u

Random recoveries and exposures are independent of default, so only their means matter.

A tape has too many maturities to ask the model at each. So it is asked on a grid, between whose
times the hazard is taken as flat. That is exact for a model that follows credit curves. For any
other, steps are halved until F is met to a part in a million, or the grid reaches its limit.
"""

import numpy as np
from numpy.typing import ArrayLike

from cdsim.arrays import Floats
from cdsim.events import DefaultModel
from cdsim.models.marginals import exact_survival
from cdsim.valuation.positions import Positions

_TOLERANCE = 1e-6
_MOST_TIMES = 2048
_MOST_VALUES = 10_000_000
_FEW_MATURITIES = 64


def expected_losses(model: DefaultModel, positions: Positions, times: ArrayLike) -> Floats | None:
    """The loss expected up to each of `times`, in money: (positions, times).

    None if the model's marginals have no formula.
    """
    asked = np.ravel(np.asarray(times, dtype=np.float64))
    if (found := _integrated_hazards(model, positions, asked)) is None:
        return None
    grid, integrals = found
    if len(grid) == 1:
        return np.zeros((len(positions), len(asked)))
    steps, rises = np.diff(grid), np.diff(integrals)
    areas = np.zeros_like(integrals)
    if positions.amortises.any():
        np.cumsum(steps * _mean_probability(integrals[:, :-1], rises), axis=1, out=areas[:, 1:])
    obligor, shares = positions.obligor, []
    for time in asked:
        end = np.minimum(positions.maturity, time)
        step = np.maximum(np.searchsorted(grid, end) - 1, 0)
        into, start = end - grid[step], integrals[obligor, step]
        rise = rises[obligor, step] * into / steps[step]
        probability = -np.expm1(-start - rise)
        area = areas[obligor, step] + into * _mean_probability(start, rise)
        shares.append(probability - positions.run_off * (end * probability - area))
    return np.asarray(positions.loss_given_default[:, None] * np.column_stack(shares))


def _mean_probability(start: Floats, rise: Floats) -> Floats:
    """The mean of F over a step in which the integrated hazard rises evenly from `start`."""
    small = rise < 1e-5
    within = np.where(small, rise / 2 - rise**2 / 6, 1 + np.expm1(-rise) / np.where(small, 1, rise))
    return np.asarray(-np.expm1(-start) + np.exp(-start) * within)


def _integrated_hazards(
    model: DefaultModel, positions: Positions, times: Floats
) -> tuple[Floats, Floats] | None:
    """A grid from 0 through `times`, and -ln survival on it: (obligors, grid)."""
    horizon, limit = times.max(initial=0.0), min(_MOST_TIMES, _MOST_VALUES // len(model.portfolio))
    ends = np.unique(positions.maturity[positions.maturity < horizon])
    is_few = len(ends) <= min(_FEW_MATURITIES, limit)
    grid = np.unique(np.concatenate([[0.0], times, ends if is_few else []]))
    is_enough = is_few and not positions.amortises.any()
    if not is_enough:
        nodes = model.portfolio.curves.nodes
        grid = np.union1d(grid, nodes[nodes < horizon])
    while True:
        asked = grid if is_enough else np.append(grid, (grid[:-1] + grid[1:]) / 2)
        if (survival := exact_survival(model, asked)) is None:
            return None
        integrals = -np.log(np.maximum(survival, 1e-300))
        edges, middles = np.split(integrals, [len(grid)], axis=1)
        if is_enough:
            return grid, edges
        missed = np.abs(np.exp(-(edges[:, :-1] + edges[:, 1:]) / 2) - np.exp(-middles))
        coarse = (missed > 1e-14 - _TOLERANCE * np.expm1(-edges[:, -1:])).any(axis=0)
        if not coarse.any() or 2 * (len(grid) + coarse.sum()) > limit:
            order = np.argsort(asked)
            kept = order[np.diff(asked[order], prepend=-1.0) > 0]
            return asked[kept], integrals[:, kept]
        grid = np.union1d(grid, asked[len(grid) :][coarse])
