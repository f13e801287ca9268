"""Each part's share of the book's expected loss and expected shortfall (Euler allocation).

A part is any set of positions: one alone, an obligor's, or a segment's. With x its loss, L the
book's and a the level (Tasche 2008, "Capital allocation to business units and sub-portfolios"),

    share of ES = E[s x],    s = (1{L > VaR} + b 1{L = VaR}) / (1 - a)

where b is the fraction of the atom at VaR that lies in the tail, so the shares sum to ES. A hedge's
share is negative. The tail is known only after a first pass, so the same paths are drawn twice.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cdsim.arrays import Bools, Floats, Ints
from cdsim.events import DefaultEvents, PositionLosses
from cdsim.numerics.moments import standard_error
from cdsim.risk.distribution import SimulatedDistribution, bin_of


@dataclass(frozen=True, eq=False)
class Shares:
    """Arrays of (1 + levels, parts): expected loss first, then ES at each level."""

    value: Floats
    std_error: Floats


@dataclass(frozen=True, eq=False)
class _Sums:
    """The sums of s x, (s x)² and s² x, and for a book that can gain of s x L.

    A path's scale s includes its weight. `values` is (parts, sums, 1 + levels). A chunk touches few
    of a large book's parts, so it holds only those in `parts`; None stands for all.
    """

    parts: Ints | None
    values: Floats


@dataclass(frozen=True, eq=False)
class Contributions:
    """`losses` are the book's, on these paths. `part_of` is each position's part, counted from 0.

    The parts run up to the last one that has a position. Given each part's exact `expected` loss,
    only the paths in the tail are read.
    """

    losses: SimulatedDistribution
    levels: Sequence[float]
    part_of: Ints
    expected: Floats | None = None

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

    @property
    def _can_gain(self) -> bool:
        return bool(self.losses.bins[0] < 0)

    def collect(self, events: DefaultEvents) -> _Sums:
        """The chunk's sums."""
        lost, book = events.position_losses, events.path_losses()
        scales = self._scales(bin_of(book)) * events.path_weights
        if self.expected is not None:
            lost = _on_paths(lost, scales[1:].max(axis=0) > 0)
        cells, loss = self._by_path_and_part(lost)
        path, part = np.divmod(cells, self._parts)
        parts, slot = np.unique(part, return_inverse=True)
        scale = scales[:, path]
        term = scale * loss
        moments = [term, term * term, term * scale]
        if self._can_gain:
            moments.append(term * book[path])
        sums = [[np.bincount(slot, row, len(parts)) for row in moment] for moment in moments]
        return _Sums(parts, np.array(sums, dtype=np.float64).transpose(2, 0, 1))

    def _by_path_and_part(self, lost: PositionLosses) -> tuple[Ints, Floats]:
        """The cells, numbered path * parts + part, that have a loss, and each one's net loss."""
        firsts = np.arange(len(lost.offsets) - 1) * self._parts
        cell = np.repeat(firsts, np.diff(lost.offsets))
        cell += self._compact_part_of.take(lost.position)
        if (size := len(firsts) * self._parts) <= 4 * len(cell):  # Few parts need no sort.
            loss = lost.by_cell(cell, size)
            return np.flatnonzero(loss), loss[loss != 0]
        cells, slot = np.unique(cell, return_inverse=True)
        return cells, lost.by_cell(slot, len(cells))

    @cached_property
    def _compact_part_of(self) -> Ints:
        """In the narrowest type, so that a large book's stays in the cache."""
        return self.part_of.astype(np.min_scalar_type(-self._parts))

    def merge(self, first: _Sums, second: _Sums) -> _Sums:
        """The sums over both."""
        values = self._of_all_parts(first)
        values[slice(None) if second.parts is None else second.parts] += second.values
        return _Sums(None, values)

    def _of_all_parts(self, sums: _Sums) -> Floats:
        if sums.parts is None:
            return sums.values
        values = np.zeros((self._parts, *sums.values.shape[1:]))
        values[sums.parts] = sums.values
        return values

    def result(self, sums: _Sums) -> Shares:
        """The shares, in money.

        A path that enters the tail pushes out one at VaR, so the error is that of s (x - m), where
        m is the part's mean loss at VaR.
        """
        moments = self._of_all_parts(sums).transpose(1, 2, 0)
        paths, (total, squares, cross) = self.losses.paths, moments[:3]
        at_var = self._regressed_at_var(moments) if self._can_gain else self._scaled_to_var(total)
        scale_squares = (self._scales(self.losses.bins) ** 2 @ self.losses.sums[1])[:, None]
        squares = squares - 2 * at_var * cross + at_var**2 * scale_squares
        value, error = total / paths, standard_error(total - at_var * paths, squares, paths)
        if self.expected is not None:
            value[0], error[0] = self.expected, 0.0
        return Shares(value, error)

    def _scaled_to_var(self, total: Floats) -> Floats:
        """m as VaR, split as ES is. It is 0 for expected loss, which has no edge."""
        var = np.array([0.0, *map(self.losses.quantile, self.levels)])[:, None]
        whole = total.sum(axis=1, keepdims=True)
        split = np.divide(total, whole, out=np.zeros_like(total), where=whole > 0)
        return np.asarray(var * split)

    def _regressed_at_var(self, sums: Floats) -> Floats:
        """m from the regression of x on L in the tail, since with gains ES may be near zero."""
        losses, at_var = self.losses, np.zeros(sums.shape[1:])
        masses = self._scales(losses.bins) * losses.sums[0] / losses.paths
        for row, level in enumerate(self.levels, start=1):
            share, product = sums[[0, 3], row] / losses.paths
            shortfall = losses.expected_shortfall(level).value
            at_var[row] = share
            if (excess := shortfall - losses.quantile(level)) > 0:
                variance = masses[row] @ (losses.values - shortfall) ** 2
                at_var[row] -= excess * (product - share * shortfall) / variance
        return at_var


def _on_paths(lost: PositionLosses, is_kept: Bools) -> PositionLosses:
    counts = np.diff(lost.offsets)
    if not counts[~is_kept].any():
        return lost
    kept, offsets = np.repeat(is_kept, counts), np.append(0, np.cumsum(counts * is_kept))
    return PositionLosses(offsets, lost.position[kept], lost.time[kept], lost.loss[kept])
