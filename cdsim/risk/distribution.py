"""The distribution of a simulated loss or count, and its quantiles with their errors.

Values that agree to `bits` binary digits share a bin, which stands at their mean. So memory is
bounded however many paths there are, the mean is exact, and so is any atom.

Under importance sampling, means, quantiles and the probabilities of values above the median divide
the weights by the number of paths, which leaves a mean or a probability unbiased. The median and
the values below it share the remaining probability in proportion to their weights, so that all add
up to 1. Dividing by the sum of the weights would carry that sum's noise into the tail.

For a loss L, negative for a gain, and a level a (Acerbi and Tasche 2002):

    VaR = the least x with P(L > x) <= 1 - a
    ES  = VaR + E[max(L - VaR, 0)] / (1 - a)
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cdsim.arrays import Floats, Ints
from cdsim.estimate import Estimate
from cdsim.numerics.moments import standard_error

FINE_BITS = 16
"""Bins at most 1.5e-5 of their value wide."""

Z_95 = 1.959963984540054
_ROUNDING = 1e-9
_PIECES_BEFORE_MERGING = 64


def bin_of(values: Floats, bits: int = FINE_BITS) -> Ints:
    """An increasing label, with the value's sign. Round numbers are in the middle of a bin."""
    dropped = 52 - bits
    size = (np.abs(values).view(np.int64) + (1 << (dropped - 1))) >> dropped
    return np.where(values < 0, -size, size)


@dataclass(frozen=True, eq=False)
class SimulatedDistribution:
    """The values of one quantity over `paths` simulated paths, in bins.

    `bins` are the labels of `bin_of`, in rising order. `sums` is (3, bins): the sums of the paths'
    weights, of their squares, and of the weighted values.
    """

    paths: int
    bins: Ints
    sums: Floats

    @classmethod
    def of(cls, values: ArrayLike, weights: Floats | None = None, bits: int = FINE_BITS) -> Self:
        """From one value, of either sign, and optionally one weight, for each path."""
        values = np.asarray(values, dtype=np.float64)
        weights = np.ones(len(values)) if weights is None else weights
        sums = np.stack([weights, weights * weights, weights * values])
        return cls._binned(len(values), bin_of(values, bits), sums)

    @classmethod
    def pooled(cls, parts: list["SimulatedDistribution"]) -> Self:
        """The paths of all the parts, which have the same `bits`."""
        bins = np.concatenate([part.bins for part in parts])
        sums = np.hstack([part.sums for part in parts])
        return cls._binned(sum(part.paths for part in parts), bins, sums)

    @classmethod
    def _binned(cls, paths: int, bins: Ints, sums: Floats) -> Self:
        distinct, index = np.unique(bins, return_inverse=True)
        sums = np.stack([np.bincount(index, row) for row in sums])
        return cls(paths, distinct[sums[0] > 0], sums[:, sums[0] > 0])

    def coarsened(self, bits: int) -> Self:
        """The same paths in wider bins."""
        return self._binned(self.paths, bin_of(self.values, bits), self.sums)

    @property
    def values(self) -> Floats:
        """The mean value in each bin."""
        return np.asarray(self.sums[2] / self.sums[0])

    def exactly(self) -> tuple[Floats, Floats]:
        """The probability of each bin's value, and its standard error."""
        lower, upper = np.split(self.sums[:2], [self._first_upper], axis=1)
        weight, error = np.hstack([self._in_lower_half(*lower), self._in_upper_half(*upper)])
        return weight / self.paths, error

    def at_least(self) -> tuple[Floats, Floats]:
        """The probability of each bin's value or more, and its standard error."""
        first = self._first_upper
        sums_below = np.cumsum(np.pad(self.sums[:2, : first - 1], ((0, 0), (1, 0))), axis=1)
        below, below_error = self._in_lower_half(*sums_below)
        above, above_error = self._in_upper_half(*self._tails[:, first:])
        weight = np.append(self.paths - below, above)
        return weight / self.paths, np.append(below_error, above_error)

    def normalised_mean_of(self, terms: Floats) -> Estimate:
        """As `mean_of`, but under the probabilities of `exactly`: for probabilities and ratios."""
        first = self._first_upper
        centre = float(np.average(terms[:first], weights=self.sums[0, :first]))
        deviations = terms - centre
        deviations[:first] *= self._lower_scale
        excess = self.mean_of(deviations)
        return Estimate(centre + excess.value, excess.std_error)

    def mean_of(self, terms: Floats) -> Estimate:
        """The expectation of a function, given at each bin's value."""
        total, squares = self.sums[0] @ terms, self.sums[1] @ terms**2
        return Estimate(
            float(total / self.paths), float(standard_error(total, squares, self.paths))
        )

    def mean(self) -> Estimate:
        """The expected value."""
        return self.mean_of(self.values)

    def standard_deviation(self) -> Estimate:
        """The root of the variance, whose error is that of a mean of squared deviations."""
        deviations = self.values - self.normalised_mean_of(self.values).value
        variance = self.normalised_mean_of(deviations**2)
        if len(self.bins) < 2 or not variance.value > 0:
            return Estimate(0.0)
        root = float(np.sqrt(variance.value))
        return Estimate(root, variance.std_error / (2 * root))

    def quantile_index(self, level: float) -> int:
        """The lowest bin that is exceeded with probability 1 - level or less."""
        beyond = self._tails[0, 1:] / self.paths
        return int(np.count_nonzero(beyond > (1.0 - level) * (1.0 + _ROUNDING)))

    def quantile(self, level: float) -> float:
        """The lower quantile, without the rounding noise of the sums behind it."""
        return float(f"{self.values[self.quantile_index(level)]:.12g}")

    def tail_paths(self, level: float) -> float:
        """How many paths' worth of evidence there is beyond the quantile."""
        return self.paths * (1.0 - level) / self._tail_weight(level)

    def value_at_risk(self, level: float) -> Estimate:
        """The lower quantile.

        The order statistics give a 95% confidence interval for it. Its standard error is the
        distance to the farther end of that interval, divided by 1.96. Unlike a formula with a
        density, that holds for losses that come in steps.
        """
        tail = 1.0 - level
        reach = Z_95 * np.sqrt(tail * max(self._tail_weight(level) - tail, 0.0) / self.paths)
        low, value, high = (self.quantile(level + shift) for shift in (-reach, 0.0, reach))
        return Estimate(value, max(high - value, value - low) / Z_95)

    def expected_shortfall(self, level: float) -> Estimate:
        """The mean of the quantiles above `level`: VaR + E[(loss - VaR)+] / (1 - level)."""
        threshold = self.values[self.quantile_index(level)]
        excess = self.mean_of(np.maximum(self.values - threshold, 0.0) / (1.0 - level))
        return Estimate(self.quantile(level) + excess.value, excess.std_error)

    def economic_capital(self, level: float, exact_mean: float | None = None) -> Estimate:
        """VaR less the expected loss, which is the paths' own mean unless an exact one is given.

        The quantile moves with the weight of the paths beyond it, so its error and the mean's have
        the correlation of that weight with the weighted loss (Bahadur's representation).
        """
        var = self.value_at_risk(level)
        if exact_mean is not None:
            return Estimate(var.value - exact_mean, var.std_error)
        mean, is_beyond = self.mean(), np.arange(len(self.bins)) > self.quantile_index(level)
        tail = self.mean_of(is_beyond.astype(np.float64))
        product = self.sums[1] @ (is_beyond * self.values) / self.paths
        covariance = (product - tail.value * mean.value) / max(self.paths - 1, 1)
        scale = tail.std_error * mean.std_error
        correlation = np.clip(covariance / scale, -1, 1) if scale > 0 else 0.0
        shared = 2 * correlation * var.std_error * mean.std_error
        variance = max(var.std_error**2 + mean.std_error**2 - shared, 0.0)
        return Estimate(var.value - mean.value, float(np.sqrt(variance)))

    def share_in_tail(self, level: float) -> float:
        """How much of the quantile's own bin lies above `level`."""
        index = self.quantile_index(level)
        rest = self.paths * (1.0 - level) - self.sums[0, index + 1 :].sum()
        return float(rest / self.sums[0, index])

    @cached_property
    def _tails(self) -> Floats:
        """The sums of weights and of their squares from each bin upwards: (2, bins)."""
        return np.cumsum(self.sums[:2, ::-1], axis=1)[:, ::-1]

    @cached_property
    def _first_upper(self) -> int:
        """The first bin above the median's."""
        return self.quantile_index(0.5) + 1

    @property
    def _lower_scale(self) -> float:
        """What makes the lower half's weights fill the probability that the upper half leaves."""
        lower, upper = np.split(self.sums[0], [self._first_upper])
        return float((self.paths - upper.sum()) / lower.sum())

    def _in_upper_half(self, weight: Floats, squares: Floats) -> tuple[Floats, Floats]:
        """From an event's sums: its probability times the paths, and that probability's error."""
        return weight, standard_error(weight, squares, self.paths)

    def _in_lower_half(self, weight: Floats, squares: Floats) -> tuple[Floats, Floats]:
        """The same for an event in the lower half, whose error is by the delta method."""
        halves = np.split(self.sums[:2], [self._first_upper], axis=1)
        (lower, lower_squares), (upper, upper_squares) = (half.sum(axis=1) for half in halves)
        share, scale = weight / lower, self._lower_scale
        within = squares * (1.0 - share) ** 2 + (lower_squares - squares) * share**2
        scatter = scale**2 * within + share**2 * upper_squares
        filled = np.minimum(scale * weight, self.paths - upper)  # Rounding must not pass 1.
        return filled, standard_error(share * upper, scatter, self.paths)

    def _tail_weight(self, level: float) -> float:
        """The typical weight of a path in the tail, with the quantile's own bin in its share."""
        index = self.quantile_index(level)
        own = max(self.share_in_tail(level), 0.0) * self.sums[:2, index]
        weight, squares = self.sums[:2, index + 1 :].sum(axis=1) + own
        return float(squares / weight)


def gathered(
    first: list[SimulatedDistribution], second: list[SimulatedDistribution]
) -> list[SimulatedDistribution]:
    """Both lists of pieces. They are pooled only now and then, since that means a sort."""
    pieces = first + second
    return (
        [SimulatedDistribution.pooled(pieces)] if len(pieces) > _PIECES_BEFORE_MERGING else pieces
    )


class Gathering:
    """The base of the accumulators whose summary is the pieces of one distribution."""

    def merge(
        self, first: list[SimulatedDistribution], second: list[SimulatedDistribution]
    ) -> list[SimulatedDistribution]:
        """The pieces of both."""
        return gathered(first, second)
