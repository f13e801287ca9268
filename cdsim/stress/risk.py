"""Changes in risk measures, with errors from paired paths.

The paths are dealt into groups, and the groups are resampled, in the same way on both sides: a
paired bootstrap. With w a path's weight, L its loss and a the level, a resample moves

    expected loss        as the mean of  w L
    standard deviation   as the mean of  w ((L - mean)² - variance) / (2 deviation)
    ES                   as the mean of  w max(L - VaR, 0) / (1 - a)

to first order. VaR is found again in each resample, since losses that come in steps have no
density. A change's error is the root mean square of the difference between the two sides' moves.
For VaR it is at least the distance to the farther end of their 95% interval, divided by 1.96, as
in `value_at_risk`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.estimate import Estimate
from cdsim.events import Scenarios
from cdsim.parallel import generator
from cdsim.risk.distribution import Z_95, SimulatedDistribution, bin_of
from cdsim.stress.sides import Outcome, Side, draw_together

Measure = tuple[str, float | None]
"""A measure's name in the `risk` table, and its level if it has one."""

_GROUPS = _RESAMPLES = 1000  # Each adds about 2% to the noise of an error.
_REACH = 6.0  # standard errors of the tail's probability, within which a resampled VaR is sought
_MOST_CANDIDATES = 400
_ROUNDING, _NEGLIGIBLE = 1e-9, 1e-11


@dataclass(frozen=True, eq=False)
class Figure:
    """An estimate, and how far each resample moves it. A quantile may move `in_steps`."""

    estimate: Estimate
    moves: Floats
    in_steps: bool = False

    def less(self, base: "Figure") -> Estimate:
        """The change from `base`, which was measured on the paired paths."""
        own, other, moves = self.estimate, base.estimate, self.moves - base.moves
        error = float(np.sqrt(np.mean(np.square(moves))))
        if self.in_steps:
            error = max(error, float(np.abs(np.quantile(moves, [0.025, 0.975])).max()) / Z_95)
        change, rounding = own.value - other.value, _NEGLIGIBLE * abs(other.value)
        return Estimate(*(each if abs(each) > rounding else 0.0 for each in (change, error)))


@dataclass(frozen=True, eq=False)
class PathLosses:
    """Each path's loss, in money, and its weight under importance sampling."""

    loss: Floats
    weight: Floats | None = None

    @cached_property
    def distribution(self) -> SimulatedDistribution:
        """The distribution of the loss."""
        return SimulatedDistribution.of(self.loss, self.weight)

    def figures(self, levels: Sequence[float], mean: float | None = None) -> dict[Measure, Figure]:
        """The measures of the `risk` table. `mean` is the exact expected loss, if it is known."""
        losses = self.distribution
        expected = Figure(losses.mean(), self._moves(self.loss))
        if mean is not None:
            expected = Figure(Estimate(mean), np.zeros(_RESAMPLES))
        found: dict[Measure, Figure] = {("expected_loss", None): expected}
        found["standard_deviation", None] = self._standard_deviation()
        for level in levels:
            var = Figure(losses.value_at_risk(level), self._quantile_moves(level), in_steps=True)
            excess = np.maximum(self.loss - var.estimate.value, 0.0) / (1.0 - level)
            found["var", level] = var
            found["es", level] = Figure(losses.expected_shortfall(level), self._moves(excess))
            capital = losses.economic_capital(level, mean)
            found["economic_capital", level] = Figure(capital, var.moves - expected.moves, True)
        return found

    def _standard_deviation(self) -> Figure:
        deviation = self.distribution.standard_deviation()
        if deviation.value == 0:
            return Figure(deviation, np.zeros(_RESAMPLES))
        squares = np.square(self.loss - np.average(self.loss, weights=self.weight))
        moves = self._moves((squares - deviation.value**2) / (2.0 * deviation.value))
        return Figure(deviation, moves)

    def _moves(self, terms: Floats) -> Floats:
        weighted = terms if self.weight is None else terms * self.weight
        sums = np.asarray(np.bincount(self._group, weighted), dtype=np.float64)
        return self._moves_of_means(sums[:, np.newaxis])[:, 0]

    def _moves_of_means(self, sums: Floats) -> Floats:
        """From each group's sums, (groups, quantities), to (resamples, quantities)."""
        paths = len(self.loss)
        centred = sums - np.outer(np.bincount(self._group), sums.sum(axis=0) / paths)
        return np.asarray(_extra_copies(len(sums)) @ centred / paths)

    def _quantile_moves(self, level: float) -> Floats:
        losses, tail = self.distribution, 1.0 - level
        reach = _REACH * tail / np.sqrt(losses.tail_paths(level))
        low, own, high = (losses.quantile_index(level + shift) for shift in (-reach, 0.0, reach))
        bins = np.union1d(np.linspace(low, high, _MOST_CANDIDATES).round().astype(np.int64), [own])
        exceeded, width = np.searchsorted(losses.bins[bins], bin_of(self.loss)), len(bins) + 1
        cells = (int(self._group.max()) + 1) * width
        weights = np.bincount(self._group * width + exceeded, self.weight, cells).reshape(-1, width)
        beyond = np.cumsum(weights[:, :0:-1], axis=1, dtype=np.float64)[:, ::-1]
        tails = beyond.sum(axis=0) / len(self.loss) + self._moves_of_means(beyond)
        place = np.minimum((tails > tail * (1.0 + _ROUNDING)).sum(axis=1), len(bins) - 1)
        return np.asarray(losses.values[bins[place]] - losses.values[own])

    @cached_property
    def _group(self) -> Ints:
        return np.arange(len(self.loss)) % _GROUPS


def paired_losses(sides: Sequence[Side], scenarios: Scenarios) -> list[PathLosses]:
    """Each side's losses on common random numbers."""
    chunks = list(draw_together(sides, _path_losses, scenarios))
    return [_joined(parts) for parts in zip(*chunks, strict=True)]


def _path_losses(outcomes: list[Outcome]) -> list[PathLosses]:
    return [PathLosses(losses.by_path(), drawn.weight) for drawn, losses in outcomes]


def _joined(parts: Sequence[PathLosses]) -> PathLosses:
    weights = [part.weight for part in parts if part.weight is not None]
    loss = np.concatenate([part.loss for part in parts])
    return PathLosses(loss, np.concatenate(weights) if weights else None)


@cache
def _extra_copies(groups: int) -> Floats:
    """How often each resample holds each group, less one: (resamples, groups)."""
    rng = generator(np.random.SeedSequence(0), "resamples")
    copies = rng.multinomial(groups, np.full(groups, 1.0 / groups), _RESAMPLES)
    return np.asarray(copies - 1.0, dtype=np.float64)
