"""Das and Geng's hazards and defaults, stepped on together so that no path is kept."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from cdsim.arrays import Floats, Ints, Singles
from cdsim.compiled import kernel
from cdsim.copulas.base import Copula
from cdsim.dasgeng.paths.hazard_model import CopulaGroup, HazardModel
from cdsim.dasgeng.paths.issuer_paths import next_hazard
from cdsim.events import DefaultTimes
from cdsim.models.intensity.stepped import (
    default_times,
    integrate_steps,
    next_balance,
    step_at,
    steps_to,
)
from cdsim.models.intensity.thresholds import draw_thresholds
from cdsim.numerics.interpolation import look_up_linear
from cdsim.parallel import generator

# A step of one group should fit in the processor's cache.
_ENTRIES_PER_STEP = 80_000
# Shocks come several steps at a time, so that threads seldom wait for the interpreter's lock.
_ENTRIES_PER_BLOCK = 240_000
_FEWEST_PATHS, _MOST_PATHS = 128, 2048
_ENTRIES_PER_CHUNK = 4_000_000


@dataclass(frozen=True, eq=False)
class DasGengSampler:
    """The `Sampler` of `DasGengModel`. `rows` is the book's row for each obligor of `hazards`."""

    hazards: HazardModel
    rows: Ints
    thresholds: Copula | None
    intensity_share: Floats | float
    horizon: float
    keeps_state: bool = False

    @property
    def steps(self) -> int:
        """How many steps begin before the horizon."""
        return steps_to(self.horizon, self.hazards.means.step)

    @property
    def chunk_paths(self) -> int:
        """A power of two, for which one step of the widest group stays in the cache."""
        widest = max(len(group.roster) for group in self.hazards.groups)
        quick = np.clip(_ENTRIES_PER_STEP / widest, _FEWEST_PATHS, _MOST_PATHS)
        entries = len(self.rows) + self.steps * len(self.hazards.means.start.means)
        return int(2 ** int(np.log2(max(min(quick, _ENTRIES_PER_CHUNK / entries), 1))))

    def draw(self, rng: np.random.Generator, paths: int) -> DefaultTimes:
        """The default times, which `keeps_state` does not change."""
        (seed, means), step = self._class_means(rng, paths), self.hazards.means.step
        thresholds = draw_thresholds(
            self.thresholds, generator(seed, "thresholds"), paths, len(self.rows)
        )
        with np.errstate(divide="ignore"):
            thresholds /= self.intensity_share * step
        state = np.empty(thresholds.shape) if self.keeps_state else None
        balances = []
        for group in self.hazards.groups:
            rows = self.rows[group.names]
            balances.append(thresholds.take(rows, axis=1).astype(np.float32))
            stops = [step_at(self.horizon, step)] if self.keeps_state else []
            for hazard in self._run(group, balances[-1], means, seed, stops):
                if state is not None:
                    state[:, rows] = hazard
        drawn = default_times(np.hstack(balances), self.rows, step, self.horizon)
        return replace(drawn, state=None if state is None else state * self.intensity_share)

    def integrated_hazards(self, times: Floats, rng: np.random.Generator, paths: int) -> Floats:
        """(paths, obligors, times), on the hazards that `draw` has from an equal generator."""
        seed, means = self._class_means(rng, paths)
        found = np.empty((paths, len(self.rows), len(times)))
        for group in self.hazards.groups:
            unending = np.full((paths, len(group.roster)), np.inf, np.float32)
            hazards = self._run(group, unending, means, seed, range(self.steps))
            found[:, self.rows[group.names]] = integrate_steps(
                hazards, self.hazards.means.step, times
            )
        found *= np.reshape(self.intensity_share, (-1, 1))
        return found

    def _class_means(
        self, rng: np.random.Generator, paths: int
    ) -> tuple[np.random.SeedSequence, Singles]:
        """The chunk's seed, and the means at the start of each step, (steps, paths, classes)."""
        seed = np.random.SeedSequence(rng.integers(2**63, size=2))
        level = self.hazards.means.paths(seed, paths, self.steps).level
        return seed, level[:, :-1].transpose(1, 0, 2).astype(np.float32, order="C")

    def _run(
        self,
        group: CopulaGroup,
        balance: Singles,
        means: Singles,
        seed: np.random.SeedSequence,
        stops: Sequence[int],
    ) -> Iterator[Singles]:
        """Take `balance` to the last step, yielding the hazards after each of `stops` steps."""
        names, bounds, paths = group.names, group.roster.bounds, len(balance)
        table, coefficients = self.hazards.shocks[names], self.hazards.coefficients[:, names].copy()
        hazard = np.tile(self.hazards.start[names], (paths, 1))
        blocks = min(math.ceil(self.steps * balance.size / _ENTRIES_PER_BLOCK), self.steps)
        length = math.ceil(self.steps / blocks)
        firsts = range(0, self.steps, length)
        scores = group.scores(seed, len(firsts), length * paths)
        if 0 in stops:
            yield hazard
        for first, shocks in zip(firsts, scores, strict=True):
            look_up_linear(table, shocks, shocks)
            by_step, last = shocks.reshape(length, paths, -1), min(first + length, self.steps)
            ends = [end for end in range(first + 1, last) if end in stops]
            for begin, end in pairwise([first, *ends, last]):
                rest, levels = by_step[begin - first :], means[begin:end]
                _advance(balance, hazard, rest, coefficients, levels, bounds, begin)
                if end in stops:
                    yield hazard


@kernel
def _advance(
    balance: Singles,
    hazard: Singles,
    shocks: Singles,
    coefficients: Singles,
    means: Singles,
    bounds: Ints,
    first_step: int,
) -> None:
    """Take `balance` and `hazard`, each (paths, obligors), through the steps of `means`, in place.

    `means` is (steps, paths, classes) and `shocks` (steps or more, paths, obligors). Class k has
    the obligors from `bounds[k]` to `bounds[k + 1]`. Each step is `next_balance`, then
    `next_hazard`.
    """
    keep, base, pull = coefficients[0], coefficients[1], coefficients[2]
    for t in range(len(means)):
        now, shock = np.float32(first_step + t), shocks[t]
        for k in range(len(bounds) - 1):
            # Unsigned, so that no index is checked for being negative and the loop can use vectors.
            first, after = np.uint64(bounds[k]), np.uint64(bounds[k + 1])
            for p in range(len(balance)):
                mean = means[t, p, k]
                for j in range(first, after):
                    rate = hazard[p, j]
                    balance[p, j] = next_balance(balance[p, j], rate, now)
                    hazard[p, j] = next_hazard(rate, keep[j], base[j], pull[j], mean, shock[p, j])
