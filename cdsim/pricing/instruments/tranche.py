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

    The premium runs on B - A - M(t). With `amortises`, the recoveries R(t) also write a portfolio
    of notional N down from the top, so it runs on

        min(B, N - R(t)) - max(A, L(t)), or 0 if that is negative

    which is B - A - M(t) less the part of R(t) between N - B and N - A. A name that defaults before
    a forward start loses nothing, and so recovers its whole notional.

    The points are fractions of the original portfolio, which had `defaulted_notional` more and has
    lost `past_loss`. `rows` are all the portfolio's.
    """

    attach: float
    detach: float
    amortises: bool = False
    past_loss: float = 0.0

    def layer(self, portfolio: Portfolio) -> tuple[float, float]:
        """The attachment and detachment in money, as amounts of loss from today."""
        return self.restated(self.attach, portfolio), self.restated(self.detach, portfolio)

    def restated(self, point: float, portfolio: Portfolio) -> float:
        """The further loss, in money, that reaches a fraction of the original portfolio."""
        alive = portfolio.total_notional
        original = alive + self.defaulted_notional
        amount = point * original - self.past_loss
        if amount <= _ROUNDING * self.past_loss:
            return 0.0
        return alive if self.amortises and amount >= alive - _ROUNDING * original else amount

    def notional(self, portfolio: Portfolio) -> float:
        low, high = self.layer(portfolio)
        return high - low

    def terms(self, portfolio: Portfolio) -> dict[str, float | str]:
        terms = super().terms(portfolio)
        if self.defaulted_notional:
            low, high = (point / portfolio.total_notional for point in self.layer(portfolio))
            terms |= {"restated_attach": low, "restated_detach": high}
        return terms

    def largest_payment(self, portfolio: Portfolio) -> float:
        low, high = self.layer(portfolio)
        return max(min(high, _largest_loss(portfolio)) - low, 0.0)

    def loss_reach(self, portfolio: Portfolio) -> float:
        return self._losses(portfolio).reach

    def recovery_reach(self, portfolio: Portfolio) -> float | None:
        return self._recoveries(portfolio).reach if self.amortises else None

    def path_legs(self, chunk: Chunk) -> Floats:
        events, timing = chunk.events, chunk.timing(self.schedule)
        portfolio, loss = chunk.market.portfolio, events.loss
        if self.schedule.start:
            loss = np.where(self.schedule.is_early(events.time), 0.0, loss)
        legs = _path_legs(events.offsets, loss, timing, chunk.largest_loss, *self.layer(portfolio))
        if self.amortises:
            recovered = np.maximum(portfolio.notional[events.name] - loss, 0.0)
            top, largest = self._recoveries(portfolio), float(recovered.max(initial=0.0))
            legs[1] += _path_legs(events.offsets, recovered, timing, largest, top.low, top.high)[1]
        return legs

    def expected_flows(self, pool: ConditionalPool) -> Floats:
        flows = np.full(2, self._losses(pool.portfolio).expected(pool.since_start))
        if self.amortises:
            flows[1] += self._recoveries(pool.portfolio).expected(pool.recovered)
        return flows

    def flow_changes(self, pool: ConditionalPool, moves: Sequence[ConditionalPool]) -> Floats:
        later = [moved.since_start for moved in moves]
        lost = self._losses(pool.portfolio).changes(pool.since_start, later)
        flows = np.repeat(lost[:, None], 2, axis=1)
        if self.amortises:
            recovered = [moved.recovered for moved in moves]
            by_outcome = self._recoveries(pool.portfolio).changes(pool.recovered, recovered)
            flows[:, 1] += by_outcome.reshape(*lost.shape, -1).sum(axis=2)
        return flows

    def _losses(self, portfolio: Portfolio) -> "_Layer":
        return _Layer(*self.layer(portfolio), _largest_loss(portfolio))

    def _recoveries(self, portfolio: Portfolio) -> "_Layer":
        """The recoveries between which the tranche amortises."""
        (low, high), total = self.layer(portfolio), portfolio.total_notional
        whole = (portfolio.recovery_sd > 0) | (self.schedule.start > 0)
        largest = float(portfolio.notional @ np.where(whole, 1.0, portfolio.recovery))
        return _Layer(total - high, total - low, largest * (1.0 - _ROUNDING))


@dataclass(frozen=True)
class _Layer:
    """The part between `low` and `high` of a pool's loss L, which cannot pass `largest`."""

    low: float
    high: float
    largest: float

    @property
    def reach(self) -> float:
        return max((point for point in (self.low, self.high) if point < self.largest), default=0.0)

    def expected(self, pool: ConditionalPool) -> float:
        constant, slope, payoff = self._payoff(pool)
        loss = constant + slope * pool.mean_loss
        if len(payoff):
            loss += float(payoff @ pool.loss_distribution)
        return max(loss, 0.0)

    def changes(self, pool: ConditionalPool, moves: Sequence[ConditionalPool]) -> Floats:
        """The change in `expected` as each name alone moves: (moves, names)."""
        _, slope, payoff = self._payoff(pool)
        slopes = slope * pool.portfolio.loss_given_default[:, None]
        if len(payoff):
            slopes = slopes + pool.lattice.slopes(pool.conditional, payoff)
        return pool.changes(slopes, np.arange(len(slopes)), moves)

    def _payoff(self, pool: ConditionalPool) -> tuple[float, float, Floats]:
        """The layer as constant + slope * L + payoff[L], with no payoff past the lattice.

        min(L, x) is x - max(x - L, 0), so the distribution is needed only below x; and it is L
        itself where x is out of reach.
        """
        low, high, loss = self.low, self.high, pool.lattice.points
        if low >= self.largest:
            return 0.0, 0.0, np.zeros(0)
        if high >= self.largest:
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
