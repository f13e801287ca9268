"""The portfolio at one time, given the factors that make its names independent."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.market.portfolio import Portfolio
from cdsim.pricing.lattice import LossLattice
from cdsim.pricing.recovery_lattice import Recoveries


@dataclass(frozen=True, eq=False)
class ConditionalPool:
    """Conditional on the factors Z names are independent, so E[f] = Σ weight E[f | Z = node].

    `weights`, (nodes,), are a quadrature of the factors, and sum to 1. `marginal` is each name's
    probability of default by the pool's time, and `conditional` the same at each node:
    (names, nodes). `just_before` is that `instant` years earlier, on the same nodes. For a forward
    contract, `at_start` is the same at its start, or at the pool's time if that comes first.
    """

    portfolio: Portfolio
    lattice: LossLattice
    weights: Floats
    marginal: Floats
    conditional: Floats
    just_before: Floats
    instant: float
    at_start: Floats | None = None
    recoveries: Recoveries | None = None

    @property
    def since_start(self) -> "ConditionalPool":
        """The pool in which only the defaults after the start count."""
        return self if self.at_start is None else self._since_start

    @cached_property
    def _since_start(self) -> "ConditionalPool":
        assert self.at_start is not None
        now, before = np.maximum(np.array([self.conditional, self.just_before]) - self.at_start, 0)
        return replace(
            self, marginal=now @ self.weights, conditional=now, just_before=before, at_start=None
        )

    @cached_property
    def recovered(self) -> "ConditionalPool":
        """The pool whose loss is this one's recoveries; see `recovery_lattice.mirrored`."""
        assert self.recoveries is not None
        given = self.since_start.conditional
        if self.at_start is not None:
            given = np.stack([given, self.at_start], axis=1).reshape(-1, len(self.weights))
        names = self.recoveries.portfolio, self.recoveries.lattice
        return ConditionalPool(
            *names, self.weights, given @ self.weights, given, given, self.instant
        )

    @cached_property
    def loss_distribution(self) -> Floats:
        """The probability that the portfolio's loss is at each point of the lattice."""
        return self.weights @ self.lattice.distributions(self.conditional)

    @cached_property
    def mean_loss(self) -> float:
        """The portfolio's expected loss, by the same quadrature so that its errors cancel."""
        return float(self.portfolio.loss_given_default @ self.conditional @ self.weights)

    def changes(self, slopes: Floats, rows: Ints, moves: Sequence[Self]) -> Floats:
        """The change in an expectation as each name alone moves: (moves, rows).

        `slopes`, (rows, nodes), are its derivatives in the conditional probabilities.
        """
        rises = (moved.conditional[rows] - self.conditional[rows] for moved in moves)
        return np.array([(slopes * rise) @ self.weights for rise in rises])

    def with_name(self, row: int, other: Self) -> Self:
        """The pool in which one name has the distribution that it has in `other`."""
        taken = np.arange(len(self.marginal)) == row
        at_start = self.at_start
        if at_start is not None and other.at_start is not None:
            at_start = np.where(taken[:, None], other.at_start, at_start)
        return replace(
            self,
            marginal=np.where(taken, other.marginal, self.marginal),
            conditional=np.where(taken[:, None], other.conditional, self.conditional),
            just_before=np.where(taken[:, None], other.just_before, self.just_before),
            at_start=at_start,
        )

    def all_defaulted(self) -> Self:
        """The pool in which every name defaulted at time zero."""
        sure = np.ones_like(self.conditional)
        early = None if self.at_start is None else sure
        return replace(
            self, marginal=sure[:, 0], conditional=sure, just_before=sure, at_start=early
        )
