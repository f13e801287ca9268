"""The valuation in which only a default changes what a position is worth."""

from dataclasses import dataclass

import numpy as np

from cdsim.events import DefaultTimes, PositionLosses
from cdsim.valuation.positions import Positions


@dataclass(frozen=True, eq=False)
class DefaultBasis:
    """When an obligor defaults, every position on it loses, at that time and undiscounted,

        loss = notional * (1 - recovery)

    which is a gain for a short. So the positions on one obligor default together.
    """

    positions: Positions

    @property
    def obligors(self) -> tuple[str, ...]:
        """The names that the positions are on."""
        return self.positions.obligors

    def losses(self, defaults: DefaultTimes, rng: np.random.Generator) -> PositionLosses:
        """One entry for each position of each obligor that defaults."""
        offsets, position = self.positions.held_on(defaults.name)
        time = np.repeat(defaults.time, np.diff(offsets))
        loss = self.positions.loss_given_default[position]
        return PositionLosses(offsets[defaults.offsets], position, time, loss)
