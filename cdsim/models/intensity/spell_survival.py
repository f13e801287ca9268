"""Default probabilities under Davis and Lo's spells, with far less variance than a count.

With independent thresholds, a default indicator less the integrated hazard up to the default has
mean zero. So with H the obligor's integrated hazard, E its threshold and τ its default time,

    P(τ <= t) = the mean of (1 - w) min(H(t), E) + w 1{τ <= t}

for any fixed w. Here w is the curve's own default probability, since a count is the better
estimate of a likely default. H is linear in the time spent in spells, so its sums over paths come
from the moments of that time, and only the obligors that default are treated one by one.
"""

import numpy as np

from cdsim.arrays import Floats
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.models.intensity.arrivals import Arrivals


def spell_sums(
    curves: CreditCurves,
    enhancement: Floats,
    grid: Floats,
    in_spell: Floats,
    defaults: Arrivals,
    thresholds: Floats,
) -> tuple[Floats, Floats]:
    """The sums over paths of the estimate and of its square, each (obligors, dates of `grid`).

    `grid` holds the curves' nodes, `in_spell` is the years of each step that a path spends in a
    spell, (paths, steps), and `thresholds` has an entry for each of `defaults`.
    """
    paths, calm = len(in_spell), curves.cumulative_hazard(grid)
    extra = (enhancement - 1.0)[:, np.newaxis] * curves.hazards[:, curves.piece(grid)]
    products = in_spell.T @ in_spell
    added = np.cumsum(extra * in_spell.sum(axis=0), axis=1)
    squares = np.cumsum(extra * (extra @ (np.triu(products) + np.triu(products, 1))), axis=1)
    kept = np.exp(-calm)
    first = kept * (paths * calm + added)
    second = kept**2 * (paths * calm**2 + 2.0 * calm * added + squares)

    name, running = defaults.name, np.zeros(len(defaults.name))
    for step, (date, spent) in enumerate(zip(grid, in_spell.T.copy(), strict=True)):
        running += extra[:, step].take(name) * spent.take(defaults.path)
        gone = np.flatnonzero(defaults.time <= date)
        whose = name.take(gone)
        share = kept[:, step].take(whose)
        unstopped = share * (calm[:, step].take(whose) + running.take(gone))
        stopped = share * (thresholds.take(gone) - 1.0) + 1.0
        first[:, step] += np.bincount(whose, stopped - unstopped, len(calm))
        second[:, step] += np.bincount(whose, stopped**2 - unstopped**2, len(calm))
    return first, second
