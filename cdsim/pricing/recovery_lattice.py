"""What defaults recover, as the losses of a mirrored portfolio, for tranches that amortise."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.market.portfolio import Portfolio
from cdsim.pricing.lattice import LossLattice
from cdsim.pricing.recursion import loss_distributions, step_slopes


def mirrored(portfolio: Portfolio, forward: bool = False) -> Portfolio:
    """The portfolio that loses what this one recovers. One less a beta variable is beta too.

    If `forward`, each name is followed by a twin that loses its whole notional, which stands for
    a default before the start; see `PairedLattice`.
    """
    columns = [portfolio.notional, 1.0 - portfolio.recovery, portfolio.recovery_sd]
    if forward:
        zeros = np.zeros(len(portfolio))
        twins = [portfolio.notional, zeros, zeros]
        columns = [np.column_stack(pair).ravel() for pair in zip(columns, twins, strict=True)]
    notional, recovery, deviation = columns
    return replace(Portfolio.of(len(notional), 0.0, notional, recovery), recovery_sd=deviation)


@dataclass(frozen=True, eq=False)
class PairedLattice(LossLattice):
    """A lattice whose rows 2i and 2i + 1 exclude each other, and the second is the larger loss.

    At each node a pair is one name, which defaults with the sum of the two probabilities, and
    whose loss is the mixture of the two in those proportions.
    """

    @classmethod
    def of(cls, lattice: LossLattice) -> "PairedLattice":
        """The same points and losses, with the rows in pairs."""
        return cls(lattice.unit, lattice.size, lattice.offsets, lattice.steps, lattice.masses)

    def distributions(self, probability: Floats) -> Floats:
        return np.vstack(
            [
                loss_distributions(either[:, None], self._pairs, self.steps, masses, self.size)
                for either, masses in zip(*self._mixtures(probability), strict=True)
            ]
        )

    def slopes(self, probability: Floats, payoff: Floats) -> Floats:
        slopes = []
        for either, masses in zip(*self._mixtures(probability), strict=True):
            stepped, spared = step_slopes(either, self._pairs, self.steps, masses, payoff)
            slopes.append(np.bincount(self._rows, stepped * self.masses) - np.repeat(spared, 2))
        return np.array(slopes, dtype=np.float64).T

    def _mixtures(self, probability: Floats) -> tuple[Floats, Floats]:
        """Each pair's probability, (nodes, pairs), and its masses, (nodes, steps)."""
        either = probability[::2] + probability[1::2]
        share = probability / np.repeat(np.where(either > 0, either, 1.0), 2, axis=0)
        masses = share[self._rows].T * self.masses
        return np.ascontiguousarray(either.T), np.ascontiguousarray(masses)

    @cached_property
    def _pairs(self) -> Ints:
        return np.ascontiguousarray(self.offsets[::2])

    @cached_property
    def _rows(self) -> Ints:
        """The row of each step."""
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))


@dataclass(frozen=True, eq=False)
class Recoveries:
    """A `mirrored` portfolio and the lattice of its losses."""

    portfolio: Portfolio
    lattice: LossLattice
