"""Default hazards by rating, scaled for each obligor by a function of time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cdsim.arrays import Floats, Ints, read_only_arrays
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.models.migration.transition_matrix import TransitionMatrix

# A hazard a year. Without it, no multiple of a rating that never defaults could meet a spread.
_LEAST_HAZARD = 1e-4


@dataclass(frozen=True, eq=False)
@read_only_arrays
class ScaledDefaults:
    """In rating r, obligor i defaults at the hazard a_i(t) (h_r + least_hazard) a year.

    a is its curve of `multipliers`, and h_r the matrix's own hazard. An obligor that survives a
    period moves with the probabilities that the matrix gives to a survivor.
    """

    matrix: TransitionMatrix
    multipliers: CreditCurves
    least_hazard: float = _LEAST_HAZARD

    @cached_property
    def _own(self) -> Floats:
        """The matrix's integrated hazard over a period, by state; 0 for default itself."""
        return np.append(-np.log1p(-self.matrix.probabilities[:-1, -1]), 0.0)

    @cached_property
    def _rates(self) -> Floats:
        return self._own / self.matrix.period + self.least_hazard

    def survival(self, start: Ints, times: Floats) -> Floats:
        """From the states `start`, to increasing `times`: (obligors, times)."""
        period, rates = self.matrix.period, self._rates[:-1]
        moves = self.matrix.probabilities[:-1, :-1]
        moves = moves / moves.sum(axis=1, keepdims=True)
        whole = (times // period).astype(np.int64)
        at_starts = self.multipliers.integral(period * np.arange(whole[-1] + 2))
        within = self.multipliers.integral(times) - at_starts[:, whole]
        alive, found = np.eye(len(rates))[start], np.empty(within.shape)
        for number, scale in enumerate(np.diff(at_starts, axis=1).T):
            for column in np.flatnonzero(whole == number):
                found[:, column] = (alive * np.exp(-np.outer(within[:, column], rates))).sum(axis=1)
            alive = (alive * np.exp(-np.outer(scale, rates))) @ moves
        return found

    def excess(self, state: Ints, start: float, span: float) -> Floats:
        """The integrated hazard above the matrix's over `span`, for (paths, obligors) states."""
        scale = np.diff(self.multipliers.integral([start, start + span]))[:, 0]
        table = np.outer(scale, self._rates) - self._own * (span / self.matrix.period)
        return np.asarray(table.take(state + len(self._own) * np.arange(len(scale))))

    def between(self, name: Ints, state: Ints, start: Floats, end: Floats) -> Floats:
        """Each obligor's integrated hazard in its `state`, between its own two times."""
        scale = self.multipliers.integral(end, name) - self.multipliers.integral(start, name)
        return np.asarray(scale * self._rates[state])

    def time(self, name: Ints, state: Ints, start: float, threshold: Floats) -> Floats:
        """When each obligor's hazard in its `state` integrates from `start` to `threshold`."""
        reached = self.multipliers.integral(start)[name] + threshold / self._rates[state]
        time = self.multipliers.time_to_reach(name, reached)
        return np.clip(time, start, start + self.matrix.period)
