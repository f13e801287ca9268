"""Each name's or sector's share of expected loss and expected shortfall (Euler allocation).

A share of ES is the mean of its own loss over the paths in the tail. Paths whose loss equals VaR
count in part, just as ES splits that atom, so the shares sum to ES. The tail is known only after
a first pass, so the same paths are drawn twice.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.events import DefaultEvents
from cdsim.numerics.moments import standard_error
from cdsim.risk.distribution import SimulatedDistribution, bin_of


@dataclass(frozen=True, eq=False)
class Shares:
    """Arrays of (1 + levels, parts): expected loss first, then ES at each level."""

    value: Floats
    std_error: Floats


@dataclass(frozen=True, eq=False)
class Contributions:
    """`part_of` gives each name's part, counted from 0; `losses` are the book's, on these paths."""

    losses: SimulatedDistribution
    levels: Sequence[float]
    part_of: Ints

    @cached_property
    def _parts(self) -> int:
        return int(self.part_of.max()) + 1

    @cached_property
    def _edge(self) -> tuple[Ints, Floats]:
        """For each level, VaR's bin and the share of it that is in the tail."""
        index = np.array([self.losses.quantile_index(level) for level in self.levels])
        share = np.array([self.losses.share_in_tail(level) for level in self.levels])
        return self.losses.bins[index, None], share[:, None]

    def _scales(self, bins: Ints) -> Floats:
        """What a loss in each bin counts for in each measure: (1 + levels, bins)."""
        edge, share = self._edge
        in_tail = (bins > edge) + (bins == edge) * share
        return np.vstack([np.ones(len(bins)), in_tail / (1.0 - np.array(self.levels))[:, None]])

    def collect(self, events: DefaultEvents) -> Floats:
        """The sums of s x, (s x)² and s² x, for a path's scale s and a part's loss x on it."""
        cells, cell = np.unique(
            events.path * self._parts + self.part_of[events.name], return_inverse=True
        )
        path, part = np.divmod(cells, self._parts)
        scale = (self._scales(bin_of(events.path_losses())) * events.path_weights)[:, path]
        term = scale * np.bincount(cell, events.loss, len(cells))
        moments = (term, term * term, term * scale)
        sums = [[np.bincount(part, row, self._parts) for row in moment] for moment in moments]
        return np.array(sums, dtype=np.float64)

    def merge(self, first: Floats, second: Floats) -> Floats:
        """The sums over both."""
        return first + second

    def result(self, sums: Floats) -> Shares:
        """The shares, in money.

        A path that enters the tail pushes out one at VaR, so the error is that of s (x - m), where
        m is the part's mean loss at VaR. That is taken as VaR, split as ES is.
        """
        paths, (total, squares, cross) = self.losses.paths, sums
        var = np.array([0.0, *map(self.losses.quantile, self.levels)])[:, None]
        whole = total.sum(axis=1, keepdims=True)
        at_var = var * np.divide(total, whole, out=np.zeros_like(total), where=whole > 0)
        scale_squares = (self._scales(self.losses.bins) ** 2 @ self.losses.sums[1])[:, None]
        squares = squares - 2 * at_var * cross + at_var**2 * scale_squares
        return Shares(total / paths, standard_error(total - at_var * paths, squares, paths))
