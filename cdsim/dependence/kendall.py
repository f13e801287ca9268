"""Kendall's tau-b between every two columns, each pair on the dates that it shares.

    tau = (concordant - discordant) / sqrt(untied in the first * untied in the second)

counted over pairs of dates (Kendall, 1945). A pair is concordant if both series move the same
way between its dates. Short series count them 64 at a time in bit sets. Long ones count
inversions in a Fenwick tree, in time n log n and memory n.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from cdsim.arrays import Bools, Floats, Ints, read_only_arrays
from cdsim.compiled import inlined, kernel
from cdsim.errors import some_of, warn

Words = NDArray[np.uint64]

LONGEST_FOR_BIT_SETS = 400
_TILE = 32


@dataclass(frozen=True, eq=False)
@read_only_arrays
class KendallTaus:
    """A matrix of taus with no NaN.

    A pair that could not be measured, for want of shared dates or of movement, holds `mean`, the
    mean over the others (0 if there are none). `unmeasured` counts such pairs for each name.
    """

    matrix: Floats
    mean: float
    unmeasured: Ints

    @property
    def unmeasured_pairs(self) -> int:
        """How many pairs hold the mean in place of a tau of their own."""
        return int(self.unmeasured.sum()) // 2

    def warn_of_unmeasured(self, names: tuple[str, ...], where: str = "") -> None:
        """Name the names, worst first, that are in pairs which could not be measured."""
        if self.unmeasured_pairs:
            worst = np.argsort(-self.unmeasured, kind="stable")[: np.count_nonzero(self.unmeasured)]
            warn(
                f"Kendall's tau could not be measured for {self.unmeasured_pairs:,} of the "
                f"{math.comb(len(names), 2):,} pairs{where}, which share too few dates or hold a "
                f"flat series; they take the mean tau, {self.mean:.3f}. The names, most affected "
                f"first: {some_of([names[row] for row in worst])}."
            )


def fewest_shared_dates(dates: int) -> int:
    """On fewer dates than this, 12 or half of a short history, a pair's tau is mostly noise."""
    return min(12, dates // 2)


def kendall_matrix(x: ArrayLike) -> Floats:
    """Tau-b of `x[dates, names]`, with NaN for gaps; see `KendallTaus` for pairs that have none."""
    return kendall_taus(x, fewest_dates=2).matrix


def kendall_taus(x: ArrayLike, fewest_dates: int | None = None) -> KendallTaus:
    """Tau-b of `x[dates, names]`, with NaN for gaps.

    A pair is measured if each series has, on the shared dates, as many untied pairs of dates as
    `fewest_dates` distinct values would. The default is `fewest_shared_dates`.
    """
    series = np.ascontiguousarray(np.asarray(x, dtype=np.float64).T)
    names, dates = series.shape
    if fewest_dates is None:
        fewest_dates = fewest_shared_dates(dates)
    fewest_untied = max(1, math.comb(fewest_dates, 2))
    matrix = np.eye(names)
    if dates <= LONGEST_FOR_BIT_SETS:
        _count_bits(*_bit_sets(series), fewest_untied, matrix)
    else:
        _count_inversions(*_dense_ranks(series), fewest_untied, matrix)
    missing = np.isnan(matrix)
    matrix[missing] = 0.0
    measured = names * (names - 1) - np.count_nonzero(missing)
    mean = float((matrix.sum() - names) / measured) if measured else 0.0
    matrix[missing] = mean
    return KendallTaus(matrix, mean, missing.sum(axis=1))


def _bit_sets(series: Floats) -> tuple[Words, Words, Words, Ints]:
    """For each name and pair of dates, a bit for a rise, for a move and for both being quoted."""
    # On a circle of odd length, the lags up to half way round meet each pair of dates once.
    padded = np.pad(series, [(0, 0), (0, 1 - series.shape[1] % 2)], constant_values=np.nan)
    names, dates = padded.shape
    lags = dates // 2
    later = sliding_window_view(np.hstack([padded, padded]), dates, axis=1)[:, 1 : lags + 1]
    rises, moves, quoted = np.zeros((3, names, -(-lags * dates // 64)), dtype=np.uint64)
    for first in range(0, names, _TILE):
        tile = slice(first, first + _TILE)
        now = padded[tile, None, :]
        _pack(later[tile] > now, rises[tile])
        _pack(later[tile] < now, moves[tile])
        _pack(later[tile] == now, quoted[tile])
    moves |= rises
    quoted |= moves
    untied = np.bitwise_count(moves).sum(axis=1, dtype=np.int64)
    return rises, moves, quoted, np.where(untied == math.comb(series.shape[1], 2), untied, 0)


def _pack(bits: Bools, words: Words) -> None:
    packed = np.packbits(bits.reshape(len(bits), -1), axis=1)
    words.view(np.uint8)[:, : packed.shape[1]] = packed


@inlined
def _ones(word: np.uint64) -> np.int64:
    """The number of set bits, in a form that LLVM turns into one instruction."""
    pairs, nibbles = np.uint64(0x5555555555555555), np.uint64(0x3333333333333333)
    word = word - ((word >> np.uint64(1)) & pairs)
    word = (word & nibbles) + ((word >> np.uint64(2)) & nibbles)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))


@inlined
def _tau(balance: int, untied_first: int, untied_second: int, fewest_untied: int) -> float:
    if min(untied_first, untied_second) < fewest_untied:
        return np.nan
    return balance / math.sqrt(float(untied_first) * untied_second)


@kernel
def _count_bits(
    rises: Words, moves: Words, quoted: Words, whole: Ints, fewest_untied: int, taus: Floats
) -> None:
    """`whole` is the number of pairs of dates for a name with no gap or tie, and otherwise 0."""
    names, words = rises.shape
    for tile in range(0, names, _TILE):
        for i in range(tile + 1, names):
            for j in range(tile, min(tile + _TILE, i)):
                discordant = untied = first = second = 0
                if whole[i] and whole[j]:
                    untied = first = second = whole[i]
                    for w in range(words):
                        discordant += int(_ones(rises[i, w] ^ rises[j, w]))
                else:
                    for w in range(words):
                        both = moves[i, w] & moves[j, w]
                        discordant += int(_ones((rises[i, w] ^ rises[j, w]) & both))
                        untied += int(_ones(both))
                        first += int(_ones(moves[i, w] & quoted[j, w]))
                        second += int(_ones(moves[j, w] & quoted[i, w]))
                tau = _tau(untied - 2 * discordant, first, second, fewest_untied)
                taus[i, j] = taus[j, i] = tau


def _dense_ranks(series: Floats) -> tuple[Ints, Ints]:
    """Each name's dates in order of value, and each date's rank from 1; a gap has rank 0."""
    order = np.argsort(series, axis=1)
    ordered = np.take_along_axis(series, order, axis=1)
    rank = np.ones(series.shape, dtype=np.int64)
    rank[:, 1:] += np.cumsum(ordered[:, 1:] != ordered[:, :-1], axis=1)
    ranks = np.empty_like(rank)
    np.put_along_axis(ranks, order, np.where(np.isnan(ordered), 0, rank), axis=1)
    return order, ranks


@kernel
def _count_inversions(order: Ints, ranks: Ints, fewest_untied: int, taus: Floats) -> None:
    """Sweep the dates in order of name i, comparing name j's rank with those already passed."""
    names, dates = ranks.shape
    tree, seen, waiting = np.zeros((3, dates + 1), dtype=np.int64)
    for i in range(names):
        for j in range(i):
            tree[:] = seen[:] = 0
            balance = passed = held = tied_first = tied_second = last = 0
            for date in order[i]:
                rank = ranks[j, date]
                if ranks[i, date] == 0 or rank == 0:
                    continue
                if ranks[i, date] != last:
                    # Dates tied in name i join the tree together, so they are never compared.
                    for k in range(held):
                        tied_second += seen[waiting[k]]
                        seen[waiting[k]] += 1
                        _insert(tree, waiting[k])
                    passed, held, last = passed + held, 0, ranks[i, date]
                balance += 2 * _count_up_to(tree, rank - 1) + seen[rank] - passed
                tied_first += held
                waiting[held] = rank
                held += 1
            for k in range(held):
                tied_second += seen[waiting[k]]
                seen[waiting[k]] += 1
            pairs = (passed + held) * (passed + held - 1) // 2
            tau = _tau(balance, pairs - tied_first, pairs - tied_second, fewest_untied)
            taus[i, j] = taus[j, i] = tau


@inlined
def _insert(tree: Ints, rank: int) -> None:
    while rank < len(tree):
        tree[rank] += 1
        rank += rank & -rank


@inlined
def _count_up_to(tree: Ints, rank: int) -> int:
    count = 0
    while rank > 0:
        count += tree[rank]
        rank &= rank - 1
    return count
