"""Each name's loss at default, placed on evenly spaced points for the recursion."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Self

import numpy as np
from scipy.special import betainc, betaincinv, roots_legendre

from cdsim.arrays import Floats, Ints
from cdsim.market.portfolio import Portfolio
from cdsim.pricing.recursion import loss_distributions, payoff_slopes

_MOST_EXACT_POINTS = 4096
_WHOLE = 1e-9
_NEGLIGIBLE_MASS = 1e-11
_RECOVERY_NODES = 256


@dataclass(frozen=True, eq=False)
class LossLattice:
    """`size` points, `unit` apart in money, from zero; see `recursion` for the other fields."""

    unit: float
    size: int
    offsets: Ints
    steps: Ints
    masses: Floats

    @classmethod
    def whole(cls, steps: Ints, unit: float, size: int) -> Self:
        """For losses that are whole numbers of units."""
        return cls(unit, size, np.arange(len(steps) + 1), steps, np.ones(len(steps)))

    @classmethod
    def exact(cls, portfolio: Portfolio, reach: float) -> Self | None:
        """Up to a loss of `reach` with no error, if the losses have a large enough common unit."""
        losses = portfolio.loss_given_default
        if reach == 0:
            return cls.whole(np.zeros(len(losses), dtype=np.int64), 1.0, 1)
        if portfolio.has_random_losses:
            return None
        distinct = np.unique(losses[losses > 0])
        most_points = max(_MOST_EXACT_POINTS, len(losses))
        for parts in range(1, int(most_points * distinct[0] / max(reach, distinct[0])) + 1):
            unit = float(distinct[0]) / parts
            if np.abs(distinct / unit - np.rint(distinct / unit)).max() < _WHOLE:
                size = int(np.ceil(reach / unit))
                return cls.whole(np.rint(losses / unit).astype(np.int64), unit, size)
        return None

    @classmethod
    def approximate(cls, portfolio: Portfolio, reach: float, size: int) -> Self:
        """Share each loss between the two points around it so as to keep its mean.

        That adds at most unit ** 2 / 4 to the variance of each default. The mass at a point is the
        second difference there of the shortfall E[max(x - loss, 0)], for a random loss too.
        """
        unit = reach / size
        levels = unit * np.arange(size + 1, dtype=np.float64)

        @cache
        def placed(
            notional: float, mean: float, sd: float, exponential: bool
        ) -> tuple[Ints, Floats]:
            shortfall = _shortfall(levels, notional, mean, sd, exponential)
            masses = np.diff(shortfall, n=2, prepend=0.0) / unit
            # A loss wholly past the last point still needs an entry.
            steps = np.flatnonzero(
                np.append(masses > _NEGLIGIBLE_MASS, masses.max() <= _NEGLIGIBLE_MASS)
            )
            return steps, np.append(masses, 0.0)[steps]

        severity = 1.0 - portfolio.recovery
        random = portfolio.recovery_sd, portfolio.exponential_exposure
        steps, masses = zip(*map(placed, portfolio.notional, severity, *random), strict=True)
        offsets = np.cumsum([0, *map(len, steps)])
        return cls(unit, size, offsets, np.concatenate(steps), np.concatenate(masses))

    @cached_property
    def points(self) -> Floats:
        """The loss, in money, at each point."""
        return self.unit * np.arange(self.size, dtype=np.float64)

    def distributions(self, probability: Floats) -> Floats:
        """For independent defaults with `probability`, (names, nodes): (nodes, points)."""
        probability = np.ascontiguousarray(probability)
        return loss_distributions(probability, self.offsets, self.steps, self.masses, self.size)

    def slopes(self, probability: Floats, payoff: Floats) -> Floats:
        """The derivative of E[payoff] in each probability; the payoff is 0 past the last point."""
        probability = np.ascontiguousarray(probability)
        payoff = payoff[: np.flatnonzero(payoff).max(initial=0) + 1]
        return payoff_slopes(probability, self.offsets, self.steps, self.masses, payoff)


def _shortfall(
    levels: Floats, notional: float, mean: float, sd: float, exponential: bool
) -> Floats:
    """E[max(level - loss, 0)], where the loss is an exposure times a severity of that mean."""
    if notional * mean == 0:
        return levels
    if sd == 0:
        if exponential:
            return _exponential_shortfall(levels, np.array([notional * mean])).ravel()
        return np.maximum(levels - notional * mean, 0.0)
    concentration = mean * (1.0 - mean) / sd**2 - 1.0
    a, b = mean * concentration, (1.0 - mean) * concentration
    if exponential:
        nodes, weights = roots_legendre(_RECOVERY_NODES)
        severity = np.maximum(betaincinv(a, b, (nodes + 1) / 2), 1e-100)
        return np.asarray(weights / 2 @ _exponential_shortfall(levels, notional * severity))
    share = np.minimum(levels / notional, 1.0)
    return np.asarray(levels * betainc(a, b, share) - notional * mean * betainc(a + 1, b, share))


def _exponential_shortfall(levels: Floats, means: Floats) -> Floats:
    return np.asarray(levels + means[:, None] * np.expm1(-levels / means[:, None]))
