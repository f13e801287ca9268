"""Default times by the compensator: the first time that the integrated intensity meets a threshold.

Source: Duffie and Singleton (1999), section 4.2 (B); Elizalde, equation 37.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np

from cdsim._text import in_years
from cdsim.arrays import Floats
from cdsim.errors import InputError, doubt
from cdsim.market.curves.credit_curves import CreditCurves

_MOST_STEPS = 20_000
_MOST_NAME_STEPS = 100_000_000
_HALVINGS = 44
_SAME_TIME = 1e-9


def time_grid(horizon: float, step: float, curves: CreditCurves | None = None) -> Floats:
    """0, the multiples of `step`, the times at which `curves` change, and the horizon."""
    names, nodes = (1, np.empty(0)) if curves is None else (len(curves), curves.nodes[:-1])
    most = min(_MOST_STEPS, _MOST_NAME_STEPS // names)
    if horizon / step > most:
        raise InputError(
            f"Steps of {step:g} years would number more than {most:,} over {horizon:g} years, the "
            "limit for a book of this size. Lengthen the model's step or shorten the horizon."
        )
    inner = np.union1d(step * np.arange(1, math.ceil(horizon / step)), nodes)
    inner = inner[(np.diff(inner, prepend=0.0) > _SAME_TIME) & (inner < horizon - _SAME_TIME)]
    return np.concatenate([[0.0], inner, [horizon]])


def doubt_long_step(
    step: float, horizon: float, remedy: str = "Shorten `model.step` to {step:.2g} or less."
) -> None:
    """For hazards that are first shocked after one step: a doubt if that is past halfway."""
    if horizon < 2.0 * step - _SAME_TIME:
        effect = "no" if horizon <= step + _SAME_TIME else "little"
        doubt(
            f"Hazards first move after one step of {step:.3g} years, so their volatility and "
            f"correlation have {effect} effect on a result over {in_years(horizon)}. "
            + remedy.format(step=max(horizon / 12, 0.001))
        )


def first_crossings(increments: Iterable[Floats], thresholds: Floats, grid: Floats) -> Floats:
    """When the running sum of `increments` first passes each threshold; infinite if never.

    There is one increment for each step of `grid`, shaped like `thresholds`. The intensity is
    taken as flat within a step.
    """
    left = thresholds.flatten()
    times = np.full(len(left), np.inf)
    for start, end, increment in zip(grid[:-1], grid[1:], increments, strict=True):
        gained = increment.ravel()
        crossed = np.flatnonzero(gained > left)
        times[crossed] = start + (end - start) * left[crossed] / gained[crossed]
        left -= gained
        left[crossed] = np.inf
    return times.reshape(thresholds.shape)


def solve_rising(function: Callable[[Floats], Floats], targets: Floats, upper: float) -> Floats:
    """Where, between 0 and `upper`, each element of a rising function reaches its target.

    Bisection, to a part in 1e13 of `upper`, which is returned for a target out of reach. For the
    few hundred roots of a chunk it is four times as fast as SciPy's `find_root`.
    """
    point = np.full(len(targets), float(upper))
    for halving in range(1, _HALVINGS + 1):
        trial = point - upper / 2.0**halving
        point = np.where(function(trial) >= targets, trial, point)
    return point
