"""Exact defaults under log-normal intensities, at a cost that grows with defaults, not obligors.

Given the common shocks, an obligor defaults at t with density E[h(t) exp(-H(t))], where H is the
integral of h. That equals E[h(t)] times the mean of exp(-H(t)) over own paths weighted by h(t),
and such a weight only shifts the means of Gaussian shocks. So a default is proposed with density
E[h(t)], the obligor's own path is drawn with the shift, and the proposal stands with probability
exp(-H(t)). An obligor with no proposal is never drawn. One that is so risky that the proposal's
probability would pass 1 is followed step by step instead.

Times here are counted in steps of the grid: 2.5 is the middle of the third.
"""

from typing import NamedTuple

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.compiled import inlined, kernel
from cdsim.models.intensity.arrivals import first_above, lengthened


class LogSteps(NamedTuple):
    """How log intensity moves at the start of each step, for each kind of obligor: (kinds, steps).

    `whole_sd` scales the common shock, whose loading it leaves out. `own_variance` is that of the
    obligor's own part after the move.
    """

    decay: Floats
    whole_sd: Floats
    own_sd: Floats
    own_variance: Floats


@kernel
def thinned_defaults(
    rng: np.random.Generator, shocks: Floats, steps: LogSteps, kind_ends: Ints, cumulative: Floats
) -> tuple[Ints, Ints, Floats]:
    """The path, the row of `cumulative` and the time of each default.

    `shocks` is the common part of each kind's normals, (paths, kinds, steps). `cumulative` is each
    obligor's integrated median intensity, (obligors, steps + 1), by kind and then riskiest first.
    """
    path, name, time = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
    common, mean, shift = np.empty((3, shocks.shape[2]))
    count = 0
    for row in range(len(shocks)):
        if len(time) < count + len(cumulative):
            path, name, time = lengthened(path, name, time, count + len(cumulative))
        position = 0
        for kind in range(len(kind_ends)):
            peak = _common_path(steps, kind, shocks[row, kind], common, mean)
            decay, own_sd, end = steps.decay[kind], steps.own_sd[kind], kind_ends[kind]
            while position < end:
                bound = cumulative[position, -1]
                if peak * bound >= 1.0:
                    when = _followed(rng, decay, own_sd, common, cumulative[position])
                else:
                    # Later obligors are safer, so this one's proposal probability bounds theirs.
                    skip = rng.standard_exponential() / -np.log1p(-peak * bound)
                    if not skip < end - position:
                        break
                    position += int(skip)
                    when = _proposed(rng, bound, cumulative[position], mean, peak)
                    if when >= 0 and not _stands(
                        rng, decay, own_sd, common, cumulative[position], when, shift
                    ):
                        when = -1.0
                if when >= 0:
                    path[count], name[count], time[count] = row, position, when
                    count += 1
                position += 1
            position = end
    return path[:count], name[:count], time[:count]


@inlined
def _common_path(steps: LogSteps, kind: int, shocks: Floats, common: Floats, mean: Floats) -> float:
    """Fill in the common part of z and the mean of exp(z) given it; returns the largest mean."""
    level = peak = 0.0
    for step in range(len(shocks)):
        level = steps.decay[kind, step] * level + steps.whole_sd[kind, step] * shocks[step]
        common[step] = level
        mean[step] = np.exp(level + 0.5 * steps.own_variance[kind, step])
        peak = max(peak, mean[step])
    return peak


@inlined
def _followed(
    rng: np.random.Generator, decay: Floats, own_sd: Floats, common: Floats, cumulative: Floats
) -> float:
    """One obligor's default time by its compensator, or -1."""
    left, own, when = rng.standard_exponential(), 0.0, -1.0
    for step in range(len(common)):
        own = decay[step] * own + own_sd[step] * rng.standard_normal()
        gained = (cumulative[step + 1] - cumulative[step]) * np.exp(common[step] + own)
        if gained > left:
            when = step + left / gained
            break
        left -= gained
    return when


@inlined
def _proposed(
    rng: np.random.Generator, bound: float, cumulative: Floats, mean: Floats, peak: float
) -> float:
    """Thin an event of probability peak * bound to a time of density E[h(t)], or -1."""
    level, when = rng.random() * bound, -1.0
    if level < cumulative[-1]:
        step = first_above(cumulative, level) - 1
        if rng.random() * peak < mean[step]:
            when = step + (level - cumulative[step]) / (cumulative[step + 1] - cumulative[step])
    return when


@inlined
def _stands(
    rng: np.random.Generator,
    decay: Floats,
    own_sd: Floats,
    common: Floats,
    cumulative: Floats,
    when: float,
    shift: Floats,
) -> bool:
    """Whether the obligor survives until `when`, on an own path weighted by its intensity then."""
    last, carried = min(int(when), len(common) - 1), 1.0
    for step in range(last, -1, -1):
        shift[step] = own_sd[step] * carried
        carried *= decay[step]
    own = integral = 0.0
    for step in range(last + 1):
        own = decay[step] * own + own_sd[step] * (rng.standard_normal() + shift[step])
        median = (cumulative[step + 1] - cumulative[step]) * min(when - step, 1.0)
        integral += median * np.exp(common[step] + own)
    return integral < rng.standard_exponential()
