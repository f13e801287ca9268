"""Buckets of obligors whose conditional probabilities of default are alike on every path.

Obligor i defaults when its noise is below `slopes[i] · (scale, drivers)`. A box around a bucket's
slopes bounds that for all its obligors at once, however many factors there are.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.copulas.factor_form.factors import FactorCopula, Factors, Loadings
from cdsim.copulas.factor_form.noise import Noise
from cdsim.parallel import generator

_PILOT_DRAWS = 96
_LEAST_OWN = 1e-12
_WASTE_WORTH_A_SPLIT = 1.5  # rejected candidates on a path


class Buckets(NamedTuple):
    """Bucket b holds slots `starts[b]:starts[b + 1]`, and its drivers begin at `first[b]`.

    `low` and `high`, (buckets, 1 + width), bound its slopes.
    """

    starts: Ints
    first: Ints
    low: Floats
    high: Floats


def sort_into_buckets(copula: FactorCopula, thresholds: Floats) -> tuple[Ints, Buckets]:
    """The obligor in each slot, and the buckets. An obligor that cannot default has no slot."""
    loadings = copula.factor_form()
    slopes = _slopes(loadings, thresholds)
    # The pilot only steers the splits, so it has no bearing on the distribution of the defaults.
    pilot = copula.draw_factors(generator(np.random.SeedSequence(0)), _PILOT_DRAWS)
    at_risk = np.flatnonzero(thresholds > -np.inf)
    at_risk = at_risk[np.argsort(loadings.first[at_risk], kind="stable")]
    leaves: list[Ints] = []
    for names in np.split(at_risk, np.flatnonzero(np.diff(loadings.first[at_risk])) + 1):
        if len(names):
            inputs = _inputs(pilot, loadings.first[names[0]], loadings.weights.shape[1])
            leaves += _Splitter(slopes, inputs, copula.noise).leaves(names)
    order = np.concatenate([at_risk[:0], *leaves])
    starts = np.cumsum([0, *map(len, leaves)])
    low, high = (bound.reduceat(slopes[order], starts[:-1]) for bound in (np.minimum, np.maximum))
    return order, Buckets(starts, loadings.first[order[starts[:-1]]], low, high)


def _slopes(loadings: Loadings, thresholds: Floats) -> Floats:
    finite = np.clip(thresholds, -1e100, 1e100)
    own = np.maximum(loadings.own, _LEAST_OWN)
    return np.asarray(np.column_stack([finite, -loadings.weights]) / own[:, None])


def _inputs(factors: Factors, first: int, width: int) -> Floats:
    return np.column_stack([factors.scale, factors.drivers[:, first : first + width]])


@dataclass(frozen=True, eq=False)
class _Splitter:
    slopes: Floats
    inputs: Floats
    noise: Noise

    def leaves(self, names: Ints) -> list[Ints]:
        """Halve the box along its widest side until its bound wastes little."""
        size = np.abs(self.inputs).mean(axis=0)
        done, waiting = [], [names]
        while waiting:
            names = waiting.pop()
            slopes = self.slopes[names]
            low, high = slopes.min(axis=0), slopes.max(axis=0)
            side = np.argmax((high - low) * size)
            below = slopes[:, side] <= (low[side] + high[side]) / 2.0
            if below.all() or len(names) * self._waste(low, high) <= _WASTE_WORTH_A_SPLIT:
                done.append(names)
            else:
                waiting += [names[~below], names[below]]
        return done

    def _waste(self, low: Floats, high: Floats) -> float:
        """Half the gap between the greatest and least probability of default in the box."""
        centre, reach = self.inputs @ (low + high) / 2.0, np.abs(self.inputs) @ (high - low) / 2.0
        return float((self.noise.cdf(centre + reach) - self.noise.cdf(centre - reach)).mean()) / 2
