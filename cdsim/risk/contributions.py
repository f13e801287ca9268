"""Each name's or sector's share of expected loss and expected shortfall (Euler allocation).

A share of ES is the mean of its own loss over the paths in the tail. Paths whose loss equals VaR
count in part, just as ES splits that atom, so the shares sum to ES. The tail is known only after
a first pass, so the same paths are drawn twice.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.events import DefaultEvents
from cdsim.risk.distribution import Distribution, bin_of, standard_error


@dataclass(frozen=True, eq=False)
class Shares:
    """Arrays of (1 + levels, parts): expected loss first, then ES at each level.

    The errors treat the tail's edge as known, which overstates them a little.
    """

    value: Floats
    std_error: Floats


@dataclass(frozen=True, eq=False)
class Contributions:
    """`part_of` gives each name's part, counted from 0. The rest has an entry for each level."""

    part_of: Ints
    parts: int
    tail: Floats
    var_bin: Ints
    var_share: Floats

    @classmethod
    def to(cls, losses: Distribution, levels: Sequence[float], part_of: Ints) -> Self:
        """Shares of the book's `losses`, which came from the paths that will be drawn again."""
        index = np.array([losses.quantile_index(level) for level in levels])
        tail = 1.0 - np.array(levels)
        beyond = np.append(losses.at_least()[0], 0.0)[index + 1]
        share = (tail - beyond) / losses.probabilities[index]
        return cls(part_of, int(part_of.max()) + 1, tail, losses.bins[index], share)

    def collect(self, events: DefaultEvents) -> Floats:
        """The sums of the paths' terms and of their squares: (2, 1 + levels, parts)."""
        bins, edge = bin_of(events.path_losses()), self.var_bin[:, None]
        in_tail = ((bins > edge) + (bins == edge) * self.var_share[:, None]) / self.tail[:, None]
        weights = np.vstack([np.ones(events.paths), in_tail]) * events.path_weights
        cells, cell = np.unique(
            events.path * self.parts + self.part_of[events.name], return_inverse=True
        )
        path, part = np.divmod(cells, self.parts)
        terms = weights[:, path] * np.bincount(cell, events.loss, len(cells))
        sums = [[np.bincount(part, row, self.parts) for row in each] for each in (terms, terms**2)]
        return np.array(sums, dtype=np.float64)

    def merge(self, first: Floats, second: Floats) -> Floats:
        """The sums over both."""
        return first + second

    def result(self, sums: Floats, paths: int) -> Shares:
        """The shares, in money."""
        return Shares(sums[0] / paths, standard_error(sums[0], sums[1], paths))
