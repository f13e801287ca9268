"""Ways for a second pass to spend nothing on the paths that no share of ES reads."""

from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from cdsim.events import DefaultEvents, DefaultTimes, PositionLosses, Valuation
from cdsim.risk.distribution import bin_of


@dataclass(frozen=True)
class WorstOfChunks:
    """The bin of the greatest loss in each chunk, in the chunks' order."""

    def collect(self, events: DefaultEvents) -> list[int]:
        """This chunk's."""
        return [int(bin_of(events.path_losses()).max())]

    def merge(self, first: list[int], second: list[int]) -> list[int]:
        """Those of both."""
        first.extend(second)
        return first


@dataclass(frozen=True, eq=False)
class TailOnly:
    """The losses of `detail` on the paths whose loss, by the faster `totals`, reaches `least_bin`.

    The two must agree on each path's loss, and draw for a path whatever the others hold.
    """

    detail: Valuation
    totals: Valuation
    least_bin: int

    @property
    def obligors(self) -> tuple[str, ...]:
        """The names that the positions are on."""
        return self.detail.obligors

    def losses(self, defaults: DefaultTimes, rng: np.random.Generator) -> PositionLosses:
        """No entries on the other paths."""
        in_tail = bin_of(self.totals.losses(defaults, deepcopy(rng)).by_path()) >= self.least_bin
        counts = np.diff(defaults.offsets)
        kept, offsets = np.repeat(in_tail, counts), np.append(0, np.cumsum(counts * in_tail))
        tail = replace(
            defaults, offsets=offsets, name=defaults.name[kept], time=defaults.time[kept]
        )
        return self.detail.losses(tail, rng)
