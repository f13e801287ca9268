"""How a book's losses are measured: which valuation, on which draws, and with what mean."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from cdsim.arrays import Floats
from cdsim.events import DefaultModel, DefaultTimes, PositionLosses, Valuation
from cdsim.models.abilities import HasDefaultRates, HasState
from cdsim.valuation.book import Book
from cdsim.valuation.default_basis import DefaultBasis
from cdsim.valuation.downturn import DownturnLgd, stressed_losses
from cdsim.valuation.expected_loss import expected_losses
from cdsim.valuation.market_value import InDefault, MarketValue, Revaluation


@dataclass(frozen=True, eq=False)
class Basis:
    """The book's losses up to `horizon` years: at market value if there is a `revaluation`.

    Draw from `prepared(model)`, and value the draws with one of the valuations. Each is None
    where the model's portfolio says all.
    """

    book: Book
    horizon: float
    has_downturn_lgd: bool = False
    revaluation: Revaluation | None = None

    def prepared(self, model: DefaultModel) -> DefaultModel:
        """The same distribution, whose draws hold what the valuations read."""
        if self.has_downturn_lgd:
            model = cast(HasDefaultRates, model).with_default_rates()
        return model if self.revaluation is None else cast(HasState, model).with_state()

    @cached_property
    def valuation(self) -> Valuation | None:
        """The losses of each of the book's positions."""
        if self.revaluation is not None:
            return self._market_value
        return self._on_default if self.has_downturn_lgd else self.book.valuation

    @cached_property
    def obligor_valuation(self) -> Valuation | None:
        """The same losses added up by obligor, which is faster."""
        if self.revaluation is not None:
            return replace(self._market_value, detail="obligor")
        return (
            _ByObligor(self._on_default) if self.has_downturn_lgd else self.book.obligor_valuation
        )

    @cached_property
    def total_valuation(self) -> Valuation | None:
        """The same losses for measures of the whole book alone, which is faster still."""
        whole = self.obligor_valuation
        return replace(whole, detail="book") if isinstance(whole, MarketValue) else whole

    @cached_property
    def default_valuation(self) -> Valuation | None:
        """Those of the obligors' losses that are for defaults: one entry each, in their order."""
        whole = self.obligor_valuation
        return InDefault(whole) if isinstance(whole, MarketValue) else whole

    def expected_losses(self, model: DefaultModel, times: ArrayLike) -> Floats | None:
        """Each position's loss expected up to each of `times`: (positions, times).

        None if there is no formula. A survivor's change in value comes at the horizon.
        """
        held, asked = self.book.positions, np.ravel(np.asarray(times, dtype=np.float64))
        if (total := self._expected_on_default(model, asked)) is None or self.revaluation is None:
            return total
        if (change := self.revaluation.expected(model, self.horizon)) is None:
            return None
        nothing = np.zeros(len(held))
        premiums = replace(
            held, notional=self._market_value.premium, recovery=nothing, amortises=nothing > 0
        )
        if (forgone := expected_losses(model, premiums, asked)) is None:
            return None
        return np.asarray(total + forgone + np.outer(change, asked >= self.horizon))

    def _expected_on_default(self, model: DefaultModel, times: Floats) -> Floats | None:
        held = self.book.positions
        if not self.has_downturn_lgd:
            return expected_losses(model, held, times)
        # Early defaults come in worse states, so the mean is kept only over the whole horizon.
        if not np.isin(times, [0.0, self.horizon]).all():
            return None
        if not cast(HasDefaultRates, model).has_fixed_factors:
            return expected_losses(model, held, times)
        whole = stressed_losses(model, held, self.horizon)
        return None if whole is None else np.outer(whole, times > 0)

    @cached_property
    def _on_default(self) -> DefaultBasis:
        held = replace(self.book.positions, labels={})
        return DownturnLgd(held, self.horizon) if self.has_downturn_lgd else DefaultBasis(held)

    @cached_property
    def _market_value(self) -> MarketValue:
        assert self.revaluation is not None
        return MarketValue(self._on_default, self.revaluation, self.horizon)


@dataclass(frozen=True, eq=False)
class _ByObligor:
    by_position: DefaultBasis

    @property
    def obligors(self) -> tuple[str, ...]:
        return self.by_position.obligors

    def losses(self, defaults: DefaultTimes, rng: np.random.Generator) -> PositionLosses:
        return self.by_position.added_up(defaults, self.by_position.losses(defaults, rng))
