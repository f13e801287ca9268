"""Shares of ES read only the paths in the tail. These keep those paths, or value no others."""

from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from cdsim.arrays import Ints
from cdsim.events import DefaultEvents, DefaultTimes, PositionLosses, Valuation
from cdsim.risk.distribution import bin_of

_FIRST_PRUNING = 100_000


@dataclass(eq=False)
class Kept:
    """Chunks cut down to the paths whose loss is in `least_bin` or above, with each path's bin."""

    pieces: list[tuple[Ints, DefaultEvents]]
    size: int
    least_bin: int = np.iinfo(np.int64).min
    next_pruning: int = 0

    def from_bin(self, least_bin: int) -> Iterator[tuple[Ints, DefaultEvents]]:
        """The pieces, cut down further."""
        for bins, events in self.pieces:
            if (is_kept := bins >= least_bin).all():
                yield bins, events
            elif is_kept.any():
                counts = np.diff(events.offsets)
                entries, offsets = (
                    np.repeat(is_kept, counts),
                    np.append(0, counts[is_kept].cumsum()),
                )
                name, time, loss = events.name[entries], events.time[entries], events.loss[entries]
                weight = events.path_weights[is_kept]
                yield bins[is_kept], DefaultEvents(offsets, name, time, loss, weight)

    def add(self, pieces: Iterable[tuple[Ints, DefaultEvents]]) -> None:
        """Hold these too."""
        for bins, events in pieces:
            self.pieces.append((bins, events))
            self.size += len(bins) + len(events.name)


@dataclass(frozen=True)
class KeepTail:
    """Keeps the defaults of the worst paths, so that they need not be drawn again.

    `weight` is that of the paths beyond VaR: (1 - level) times the most paths that will be drawn.
    Further paths can only raise the loss that so much weight exceeds, so whatever is below it can
    go. The summary is None once the tail outgrows `most` defaults and paths.
    """

    weight: float
    most: int = 12_000_000

    def collect(self, events: DefaultEvents) -> Kept | None:
        """The whole chunk, without its valuation."""
        piece = bin_of(events.path_losses()), replace(events, valued=None)
        return Kept([piece], events.paths + len(events.name))

    def merge(self, first: Kept | None, second: Kept | None) -> Kept | None:
        """The paths of both that may still be in the tail."""
        if first is None or second is None:
            return None
        first.add(second.from_bin(first.least_bin))
        if first.size < min(first.next_pruning, 3 * self.most // 2):
            return first
        bins = np.concatenate([bins for bins, _ in first.pieces])
        weights = np.concatenate([events.path_weights for _, events in first.pieces])
        order = np.argsort(bins)[::-1]
        last = np.searchsorted(weights[order].cumsum(), self.weight * (1 + 1e-6), side="right")
        pruned = Kept([], 0, int(bins[order[last]]) if last < len(bins) else first.least_bin)
        pruned.add(first.from_bin(pruned.least_bin))
        pruned.next_pruning = 3 * pruned.size // 2 + _FIRST_PRUNING
        return pruned if pruned.size <= self.most else None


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
