"""The log-factor model with a multiplier on each hazard, applied as the hazards are stepped on.

Time is cut into pieces at the model's steps and at the multipliers' nodes. The intensity is flat
within a piece, so its integral is exact wherever the nodes lie.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cdsim.arrays import Floats, Ints, Singles
from cdsim.compiled import inlined, vector_kernel
from cdsim.events import DefaultTimes
from cdsim.logfactor.paths import Coefficients, Draws, capped_exp, step_on
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.models.abilities import DefaultSums
from cdsim.models.intensity.hazard_inputs import hazard_at
from cdsim.models.intensity.log_factor_sampler import LogFactorSampler
from cdsim.models.intensity.stepped import default_times, next_balance, step_at, steps_to
from cdsim.models.intensity.thresholds import draw_thresholds

_SAME_TIME = 1e-9  # years


class _Pieces(NamedTuple):
    """Piece k runs from `edges[k]` to `edges[k + 1]`, and step s has those from `first[s]` on.

    `weight`, (pieces, obligors), is the integral of the multiplier over a piece.
    """

    edges: Floats
    first: Ints
    weight: Singles


def _pieces(plain: LogFactorSampler, multipliers: CreditCurves, times: Floats) -> _Pieces:
    """Cut at the increasing `times` too, of which the last is the horizon."""
    nodes = multipliers.nodes[:-1]
    cuts = np.union1d(nodes[nodes < times[-1]], np.append(0.0, times))
    starts = plain.step * np.arange(steps_to(times[-1], plain.step))
    is_clear = np.abs(starts[:, np.newaxis] - cuts).min(axis=1) > _SAME_TIME
    edges = np.union1d(cuts, starts[is_clear])
    first = np.append(np.searchsorted(edges, starts - _SAME_TIME), len(edges) - 1)
    weight = multipliers.hazards[:, multipliers.piece(edges[1:])] * np.diff(edges)
    return _Pieces(edges, first, (plain.intensity_share * weight.T).astype(np.float32, order="C"))


@dataclass(frozen=True, eq=False)
class _Sampler:
    plain: LogFactorSampler
    multipliers: CreditCurves
    pieces: _Pieces

    @property
    def chunk_paths(self) -> int:
        return self.plain.chunk_paths

    def draw(self, rng: np.random.Generator, paths: int) -> DefaultTimes:
        plain, edges, size = self.plain, self.pieces.edges, self.pieces.weight.shape[1]
        draws, factors = plain.draws(rng, paths)
        balance = draw_thresholds(plain.thresholds, rng, paths, size).astype(np.float32)
        last = step_at(plain.horizon, plain.step)
        hazards = _spend(plain.dynamics.coefficients, draws, self.pieces, last, balance)
        drawn = default_times(balance, np.arange(size), 1.0, np.inf)
        time = np.interp(drawn.time, np.arange(len(edges)), edges)
        state = None
        if plain.keeps_state:
            state = hazards * (plain.intensity_share * hazard_at(self.multipliers, plain.horizon))
        return replace(drawn, time=time, factors=factors, state=state)


def scaled_sampler(plain: LogFactorSampler, multipliers: CreditCurves) -> _Sampler:
    """The sampler of the scaled intensities, on the random numbers of `plain`."""
    return _Sampler(plain, multipliers, _pieces(plain, multipliers, np.array([plain.horizon])))


def scaled_sums(plain: LogFactorSampler, multipliers: CreditCurves, times: Floats) -> DefaultSums:
    """Sums of 1 - exp(-integrated intensity) at `times`, which end at the horizon of `plain`."""
    pieces = _pieces(plain, multipliers, times)
    return partial(_sums, plain, pieces, np.searchsorted(pieces.edges[1:], times))


def _sums(
    plain: LogFactorSampler, pieces: _Pieces, ends: Ints, rng: np.random.Generator, paths: int
) -> tuple[Floats, Floats]:
    sums = np.zeros((2, len(ends), pieces.weight.shape[1]))
    for done in range(0, paths, plain.chunk_paths):
        draws = plain.draws(rng, min(plain.chunk_paths, paths - done))[0]
        _add_probabilities(plain.dynamics.coefficients, draws, pieces, ends, sums[0], sums[1])
    return sums[0].T, sums[1].T


@vector_kernel
def _spend(
    fixed: Coefficients, draws: Draws, pieces: _Pieces, last: int, balance: Singles
) -> Singles:
    """Take `balance`, (paths, obligors), through the pieces; gives the hazards of step `last`.

    A defaulter's balance ends as minus its default time, counted in pieces.
    """
    (paths, size), first, weight = balance.shape, pieces.first, pieces.weight
    found, hazard = np.empty((paths, size), np.float32), np.empty(size, np.float32)
    for path in range(paths):
        for step in range(last + 1):
            step_on(fixed, draws, path, step, hazard)
            for k in range(first[step], first[min(step + 1, len(first) - 1)]):
                for j in range(size):
                    spent = hazard[j] * weight[k, j]
                    balance[path, j] = next_balance(balance[path, j], spent, np.float32(k))
        for j in range(size):
            found[path, j] = hazard[j]
    return found


@vector_kernel
def _add_probabilities(
    fixed: Coefficients, draws: Draws, pieces: _Pieces, ends: Ints, sums: Floats, squares: Floats
) -> None:
    """Add each path's default probabilities after the pieces `ends` to (ends, obligors)."""
    (paths, size), first, weight = draws.deviation.shape, pieces.first, pieces.weight
    total, hazard = np.empty(size, np.float32), np.empty(size, np.float32)
    for path in range(paths):
        total[:], row = 0.0, 0
        for step in range(len(first) - 1):
            step_on(fixed, draws, path, step, hazard)
            for k in range(first[step], first[step + 1]):
                for j in range(size):
                    total[j] += hazard[j] * weight[k, j]
                if k == ends[row]:
                    for j in range(size):
                        probability = _default_probability(total[j])
                        sums[row, j] += probability
                        squares[row, j] += probability * probability
                    row += 1


@inlined
def _default_probability(x: np.float32) -> np.float64:
    """1 - exp(-x) to a part in a million, by Taylor's series where the difference would cancel."""
    series = np.float32(1 / 6) - x * (np.float32(1 / 24) - x * np.float32(1 / 120))
    series = x * (np.float32(1) - x * (np.float32(1 / 2) - x * series))
    large = 1.0 - np.float64(capped_exp(-x))
    return np.float64(series) if x < np.float32(0.2) else large
