"""The valuation in which only a default changes what a position is worth."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.compiled import inlined, kernel
from cdsim.events import DefaultTimes, PositionLosses
from cdsim.valuation.positions import Positions
from cdsim.valuation.ranks import keys_of, shared_ranks

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class DefaultBasis:
    """When an obligor defaults at time t, every position on it loses, then and undiscounted,

        loss = notional * share outstanding at t * (1 - recovery)

    which is a gain for a short. So the positions on one obligor default together. They share the
    rank of a random recovery, and that of an exponential exposure.
    """

    positions: Positions

    @property
    def obligors(self) -> tuple[str, ...]:
        """The names that the positions are on."""
        return self.positions.obligors

    def losses(self, defaults: DefaultTimes, rng: np.random.Generator) -> PositionLosses:
        """One entry for each position of each obligor that defaults."""
        offsets, position, time, loss = self._entries(defaults, rng)
        return PositionLosses(offsets[defaults.offsets], position, time, loss)

    def added_up(self, defaults: DefaultTimes, lost: PositionLosses) -> PositionLosses:
        """Entries in the order of `losses`, as one for each default, under the obligor's row."""
        loss = lost.loss
        if not self._has_one_position_each:
            loss = replace(lost, offsets=self.positions.held_on(defaults.name)[0]).by_path()
        return PositionLosses(defaults.offsets, defaults.name, defaults.time, loss)

    def _entries(
        self, defaults: DefaultTimes, rng: np.random.Generator
    ) -> tuple[Ints, Ints, Floats, Floats]:
        """The offsets of each default's entries, and each entry's position, time and loss."""
        held = self.positions
        if not held.has_random_losses:
            name, time = np.asarray(defaults.name, np.int64), np.asarray(defaults.time, np.float64)
            if self._has_one_position_each:
                position, loss = _single_entries(self._terms[1], name, time)
                return np.arange(len(name) + 1), position, time, loss
            return _fixed_entries(*self._terms, name, time)
        offsets, position = held.held_on(defaults.name)
        counts = np.diff(offsets)
        time = np.repeat(defaults.time, counts)
        ranks = shared_ranks(defaults, self._keys, rng, 2)
        exposure, recovery = self._drawn(position, *np.repeat(ranks, counts, axis=1))
        loss = exposure * (1.0 - recovery)
        if held.has_maturities:
            loss *= held.outstanding(position, time)
        return offsets, position, time, loss

    @cached_property
    def _terms(self) -> tuple[Ints, Floats]:
        """Where each obligor's positions start; each one's row, loss, maturity and run-off."""
        held = self.positions
        first, order = held.held_on(np.arange(len(held.obligors)))
        columns = held.loss_given_default * (held.maturity > 0), held.maturity, held.run_off
        return first, np.column_stack([order, *(each[order] for each in columns)])

    @cached_property
    def _has_one_position_each(self) -> bool:
        return bool(np.all(np.diff(self._terms[0]) == 1))

    @cached_property
    def _keys(self) -> Ints:
        return keys_of(self.obligors)

    def _drawn(
        self, position: Ints, recovery_rank: Floats, exposure_rank: Floats
    ) -> tuple[Floats, Floats]:
        """The exposures and recoveries of `Portfolio.draw_losses`, at the given ranks."""
        from scipy.special import betaincinv

        held = self.positions
        exposure, recovery = held.notional[position], held.recovery[position]
        drawn = held.exponential_exposure[position]
        exposure[drawn] *= -np.log1p(-exposure_rank[drawn])
        drawn = held.recovery_sd[position] > 0
        mean = recovery[drawn]
        concentration = mean * (1.0 - mean) / held.recovery_sd[position[drawn]] ** 2 - 1.0
        shapes = mean * concentration, (1.0 - mean) * concentration
        recovery[drawn] = betaincinv(*shapes, recovery_rank[drawn])
        return exposure, recovery


@dataclass(frozen=True, eq=False)
class ObligorTotals(DefaultBasis):
    """The same losses, added up for each obligor: an entry's `position` is the obligor's row.

    Between two maturities an obligor's loss is a straight line in the time of default, so a default
    costs one search among its maturities, however many positions it has.
    """

    def losses(self, defaults: DefaultTimes, rng: np.random.Generator) -> PositionLosses:
        """One entry for each default, in the same order."""
        if self.positions.has_random_losses:
            return self.added_up(defaults, super().losses(defaults, rng))
        name = np.asarray(defaults.name, dtype=np.int64)
        loss = _loss_at(*self._profile, name, np.asarray(defaults.time, dtype=np.float64))
        return PositionLosses(defaults.offsets, defaults.name, defaults.time, loss)

    @cached_property
    def _profile(self) -> tuple[Ints, Floats, Floats]:
        """Where each obligor's pieces start; each piece's end, level and slope; each first one."""
        held = self.positions
        live = np.flatnonzero(held.maturity > 0)
        order = live[np.lexsort((held.maturity[live], held.obligor[live]))]
        first = np.searchsorted(held.obligor[order], np.arange(len(held.obligors) + 1))
        loss = held.loss_given_default[order]
        pieces = np.column_stack([held.maturity[order], loss, loss * held.run_off[order]])
        _add_later_pieces(first, pieces)
        earliest = np.tile([np.inf, 0.0, 0.0], (len(held.obligors), 1))
        has_pieces = np.diff(first) > 0
        earliest[has_pieces] = pieces[first[:-1][has_pieces]]
        return first, pieces, earliest


@kernel
def _fixed_entries(
    first: Ints, terms: Floats, name: Ints, time: Floats
) -> tuple[Ints, Ints, Floats, Floats]:
    """`_entries` where no loss is random. An obligor's terms lie together, and are read once."""
    offsets = np.zeros(len(name) + 1, np.int64)
    for default in range(len(name)):
        offsets[default + 1] = offsets[default] + first[name[default] + 1] - first[name[default]]
    position, when, loss = (
        np.empty(offsets[-1], np.int64),
        np.empty(offsets[-1]),
        np.empty(offsets[-1]),
    )
    for default in range(len(name)):
        shift = first[name[default]] - offsets[default]
        for entry in range(offsets[default], offsets[default + 1]):
            position[entry], when[entry] = entry + shift, time[default]
    # With no branch in this loop, many rows are fetched at once.
    for entry in range(len(position)):
        position[entry], loss[entry] = _entry(terms, position[entry], when[entry])
    return offsets, position, when, loss


@kernel
def _single_entries(terms: Floats, name: Ints, time: Floats) -> tuple[Ints, Floats]:
    """Each default's position and loss, where every obligor has one position."""
    position, loss = np.empty(len(name), np.int64), np.empty(len(name))
    for entry in range(len(name)):
        position[entry], loss[entry] = _entry(terms, name[entry], time[entry])
    return position, loss


@inlined
def _entry(terms: Floats, index: int, time: float) -> tuple[int, float]:
    """The position in a row of `terms`, and what it loses in a default at `time`."""
    row = np.uint64(index)
    share = max(1.0 - terms[row, 3] * time, 0.0) * (time <= terms[row, 2])
    return int(terms[row, 0]), terms[row, 1] * share


@kernel
def _add_later_pieces(first: Ints, pieces: Floats) -> None:
    """Make each level and slope that of all the obligor's positions that last at least as long."""
    for obligor in range(len(first) - 1):
        for column in (1, 2):
            net = gross = 0.0
            for piece in range(first[obligor + 1] - 1, first[obligor] - 1, -1):
                net += pieces[piece, column]
                gross += abs(pieces[piece, column])
                pieces[piece, column] = net if abs(net) > _ROUNDING * gross else 0.0


@kernel
def _loss_at(first: Ints, pieces: Floats, earliest: Floats, name: Ints, time: Floats) -> Floats:
    """level - slope * time, on the obligor's first piece that ends at or after the time."""
    loss, later, count = np.empty(len(name)), np.empty(len(name), np.int64), 0
    # Most defaults come before any maturity. With no branch, many rows are fetched at once.
    for entry in range(len(name)):
        row = name[entry]
        loss[entry] = earliest[row, 1] - earliest[row, 2] * time[entry]
        later[count] = entry
        count += earliest[row, 0] < time[entry]
    # Most of the others come before the next one, and are fetched in the same way.
    beyond = 0
    for index in range(count):
        entry = later[index]
        piece, stop = first[name[entry]] + 1, first[name[entry] + 1]
        is_held, piece = piece < stop, min(piece, stop - 1)
        loss[entry] = (pieces[piece, 1] - pieces[piece, 2] * time[entry]) * is_held
        later[beyond] = entry
        beyond += is_held & (pieces[piece, 0] < time[entry])
    for entry in later[:beyond]:
        low, stop = first[name[entry]] + 2, first[name[entry] + 1]
        high = stop
        while low < high:
            middle = (low + high) >> 1
            if pieces[middle, 0] < time[entry]:
                low = middle + 1
            else:
                high = middle
        loss[entry] = pieces[low, 1] - pieces[low, 2] * time[entry] if low < stop else 0.0
    return loss
