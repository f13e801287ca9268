"""The expected losses and defaults that follow from a model's marginals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cdsim.arrays import Floats
from cdsim.events import DefaultModel
from cdsim.models.marginals import exact_survival, survival
from cdsim.parallel import Workers, child_seed
from cdsim.valuation.basis import Basis

_BATCHES = 10
_MOST_VALUES = 8_000_000


@dataclass(frozen=True, eq=False)
class Expectations:
    """Exact means up to the horizon. Each is None where the model or the basis has no formula."""

    model: DefaultModel
    basis: Basis

    @cached_property
    def by_position(self) -> Floats | None:
        """Each position's expected loss, in money."""
        losses = self.basis.expected_losses(self.model, self.basis.horizon)
        return None if losses is None else losses[:, 0]

    @property
    def loss(self) -> float | None:
        """The book's expected loss."""
        return None if self.by_position is None else float(self.by_position.sum())

    @property
    def defaults(self) -> float | None:
        """The expected number of obligors that default."""
        surviving = exact_survival(self.model, self.basis.horizon)
        return None if surviving is None else float((1.0 - surviving).sum())

    def by_period(self, ends: Floats) -> Floats | None:
        """The book's expected loss in consecutive periods from today, which have these `ends`."""
        size, totals = max(_MOST_VALUES // len(self.basis.book.positions), 1), [0.0]
        for first in range(0, len(ends), size):
            # A model takes the latest time that it is asked about as the horizon.
            losses = self.basis.expected_losses(
                self.model, np.append(ends[first : first + size], self.basis.horizon)
            )
            if losses is None:
                return None
            totals += losses[:, :-1].sum(axis=0).tolist()
        return np.diff(totals)


def default_probabilities(
    model: DefaultModel, times: Floats, paths: int, seed: np.random.SeedSequence, workers: Workers
) -> Floats:
    """(batches, obligors, times): one batch if they are exact, or else several of equal size."""
    if (exact := exact_survival(model, times)) is not None:
        return 1.0 - exact[None]
    seeds = (child_seed(seed, batch) for batch in range(_BATCHES))
    batches = [survival(model, times, paths // _BATCHES, each, workers) for each in seeds]
    return 1.0 - np.array([each.probability for each in batches])
