"""VaR under one normal factor with no simulation: the large-pool limit, and its first correction.

Let x be the factor, with high values bad. An obligor of loading a and default probability F(t) has

    F(t | x) = Φ((Φ⁻¹(F(t)) + a x) / √(1 - a²))

With m(x) and v(x) the mean and variance of the book's loss given x, and x = Φ⁻¹(level),

    ASRF VaR               = m
    granularity adjustment = -(φ v / m')' / 2φ = ((x v - v') / m' + v m'' / m'²) / 2

The first is the VaR of a book so finely divided that only the factor matters (Vasicek's limit). The
second is the term of first order in v of the true quantile's expansion. Both need m to rise with x.

What a default loses depends on when it comes. So time is cut into steps, in each of which a
position has its mean share outstanding. An obligor's positions are netted, and their random
recoveries are taken as perfectly correlated.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from cdsim.arrays import Floats
from cdsim.valuation.positions import Positions

_STEPS = 32
_LARGEST_THRESHOLD = 30.0
_LEAST_OWN_VARIANCE = 1e-12
_FACTORS_CHECKED = np.arange(-4.0, 5.5)


@dataclass(frozen=True, eq=False)
class LargePool:
    """Money, at each level. NaN stands where the mean loss does not rise with the factor."""

    var: Floats
    adjustment: Floats


def step_ends(positions: Positions, horizon: float) -> Floats:
    """The times at which `large_pool` needs default probabilities. The last is the horizon."""
    term = positions.maturity
    ends = np.unique(term[(term > 0) & (term < horizon)])
    even = np.linspace(0.0, horizon, _STEPS + 1)[1:]
    if len(ends) > _STEPS:
        return even
    return np.union1d(ends, even if positions.run_off.any() else [horizon])


def large_pool(
    positions: Positions,
    ends: Floats,
    probability: Floats,
    loading: Floats,
    levels: Sequence[float],
) -> LargePool:
    """From each obligor's `probability` of default by the `ends`, (obligors, ends), and loading."""
    x = ndtri(levels)
    can_fall = positions.notional.min() < 0 or loading.min() < 0
    checked = _FACTORS_CHECKED if can_fall else np.empty(0)
    mean, square, trend = _conditional_moments(positions, ends, probability, loading, x, checked)
    m, slope, bend = mean.sum(axis=-1)
    variance = (square[0] - mean[0] ** 2).sum(axis=-1)
    variance_slope = (square[1] - 2 * mean[0] * mean[1]).sum(axis=-1)
    # Far from the level, the mean may dip without mattering: it must only stay on its own side.
    crosses = ((trend - m[:, None]) * (checked - x[:, None]) < -1e-9 * np.abs(m[:, None])).any(
        axis=1
    )
    is_valid = (slope >= 0) & ~crosses
    slope = np.where(is_valid & (slope > 1e-12 * np.abs(m)), slope, np.nan)
    adjustment = (x * variance - variance_slope + variance * bend / slope) / (2 * slope)
    return LargePool(np.where(is_valid, m, np.nan), adjustment)


def _conditional_moments(
    positions: Positions,
    ends: Floats,
    probability: Floats,
    loading: Floats,
    x: Floats,
    checked: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Each obligor's mean loss and mean square given `x`, and the book's mean given `checked`.

    The first two are (derivatives in x, levels, obligors), with orders 0 to 2 and 0 to 1.
    """
    own = np.sqrt(np.maximum(1.0 - loading**2, _LEAST_OWN_VARIANCE))
    steepness = loading / own
    mean, square = np.zeros((3, len(x), len(own))), np.zeros((2, len(x), len(own)))
    trend, later = np.zeros(len(checked)), np.zeros((2, len(own)))
    # By parts: F at a step's end counts for that step's loss less the next one's.
    for step in reversed(range(len(ends))):
        moments = _loss_moments(positions, ends[step - 1] if step else 0.0, ends[step])
        (first, second), later = moments - later, moments
        threshold = ndtri(probability[:, step]).clip(-_LARGEST_THRESHOLD, _LARGEST_THRESHOLD) / own
        distance = threshold + steepness * x[:, None]
        density = steepness * np.exp(-(distance**2) / 2) / np.sqrt(2 * np.pi)
        derivatives = np.array([ndtr(distance), density, -steepness * distance * density])
        mean += first * derivatives
        square += second * derivatives[:2]
        trend += ndtr(threshold + steepness * checked[:, None]) @ first
    return mean, square, trend


def _loss_moments(held: Positions, start: float, end: float) -> Floats:
    """The mean and mean square of each obligor's loss on a default in the step: (2, obligors)."""
    last = np.clip(held.maturity, start, end)
    share = (last - start) / (end - start) * (1.0 - held.run_off * (start + last) / 2)

    def net(amounts: Floats) -> Floats:
        return np.asarray(np.bincount(held.obligor, amounts * share, len(held.obligors)), float)

    mean = net(held.loss_given_default)
    square = mean**2
    if held.has_random_losses:
        deviation, is_drawn = held.notional * held.recovery_sd, held.exponential_exposure
        # A unit exponential has variance 1, so the part that it scales adds its own mean square.
        square += net(deviation) ** 2 + net(held.loss_given_default * is_drawn) ** 2
        square += net(deviation * is_drawn) ** 2
    return np.array([mean, square])
