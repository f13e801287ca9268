"""A tranche of a portfolio's loss: section 5.2 of Mashal, Naldi and Zeevi (2003)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cdsim.arrays import Floats, Ints
from cdsim.compiled import kernel
from cdsim.market.portfolio import Portfolio
from cdsim.pricing.instruments.swap import Swap
from cdsim.pricing.market_data import Chunk
from cdsim.pricing.pool import ConditionalPool

# A loss that equals the attachment but for rounding has not reached the tranche.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False, kw_only=True)
class Tranche(Swap):
    """Pays the portfolio's loss between `attach` and `detach`, fractions of its notional.

    With L(t) the portfolio's loss by t, A and B the two points in money, and D the discount factor:

        tranche loss M(t) = min(L(t), B) - min(L(t), A)
        protection        = E[∫ D(t) dM(t)], up to maturity

    The premium runs on B - A - M(t). `rows` are all the portfolio's.
    """

    attach: float
    detach: float

    def layer(self, portfolio: Portfolio) -> tuple[float, float]:
        """The attachment and detachment in money."""
        total = portfolio.total_notional
        return self.attach * total, self.detach * total

    def notional(self, portfolio: Portfolio) -> float:
        low, high = self.layer(portfolio)
        return high - low

    def largest_payment(self, portfolio: Portfolio) -> float:
        low, high = self.layer(portfolio)
        return max(min(high, _largest_loss(portfolio)) - low, 0.0)

    def loss_reach(self, portfolio: Portfolio) -> float:
        largest = _largest_loss(portfolio)
        return max((point for point in self.layer(portfolio) if point < largest), default=0.0)

    def path_legs(self, chunk: Chunk) -> Floats:
        events, timing = chunk.events, chunk.timing(self.schedule)
        layer = self.layer(chunk.market.portfolio)
        return _path_legs(events.offsets, events.loss, timing, chunk.largest_loss, *layer)

    def expected_flows(self, pool: ConditionalPool) -> Floats:
        constant, slope, payoff = self._payoff(pool)
        loss = constant + slope * pool.mean_loss
        if len(payoff):
            loss += float(payoff @ pool.loss_distribution)
        return np.full(2, max(loss, 0.0))

    def flow_changes(self, pool: ConditionalPool, moves: Sequence[ConditionalPool]) -> Floats:
        _, slope, payoff = self._payoff(pool)
        slopes = slope * pool.portfolio.loss_given_default[:, None]
        if len(payoff):
            slopes = slopes + pool.lattice.slopes(pool.conditional, payoff)
        return np.repeat(pool.changes(slopes, self.rows, moves)[:, None], 2, axis=1)

    def _payoff(self, pool: ConditionalPool) -> tuple[float, float, Floats]:
        """The tranche's loss as constant + slope * L + payoff[L], with no payoff past the lattice.

        min(L, x) is x - max(x - L, 0), so the distribution is needed only below x; and it is L
        itself where x is out of reach.
        """
        low, high = self.layer(pool.portfolio)
        largest, loss = _largest_loss(pool.portfolio), pool.lattice.points
        if low >= largest:
            return 0.0, 0.0, np.zeros(0)
        if high >= largest:
            return -low, 1.0, np.maximum(low - loss, 0.0)
        return high - low, 0.0, np.minimum(np.maximum(loss, low) - high, 0.0)


def _largest_loss(portfolio: Portfolio) -> float:
    """The loss if every name defaults and recovers as little as it can."""
    if not portfolio.has_random_losses:
        return float(portfolio.loss_given_default.sum()) * (1.0 - _ROUNDING)
    if portfolio.exponential_exposure.any():
        return np.inf
    worst = np.where(portfolio.recovery_sd > 0, portfolio.notional, portfolio.loss_given_default)
    return float(worst.sum()) * (1.0 - _ROUNDING)


@kernel
def _path_legs(
    offsets: Ints, loss: Floats, timing: Floats, largest: float, low: float, high: float
) -> Floats:
    """Both legs of each path, (2, paths), from defaults in time order and their `timing`.

    `largest` is the largest single loss. It rules out paths with too few defaults to reach `low`.
    """
    legs = np.zeros((2, len(offsets) - 1))
    for path in range(len(offsets) - 1):
        if (offsets[path + 1] - offsets[path]) * largest <= low:
            continue
        total, absorbed, protection, forgone = 0.0, low, 0.0, 0.0
        for entry in range(offsets[path], offsets[path + 1]):
            total += loss[entry]
            if total > low * (1.0 + _ROUNDING):
                hit = min(total, high) - absorbed
                absorbed += hit
                protection += hit * timing[0, entry]
                forgone += hit * timing[1, entry]
        legs[0, path], legs[1, path] = protection, forgone
    return legs
