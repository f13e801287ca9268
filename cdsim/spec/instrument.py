"""What the spec of every instrument offers to the pipeline."""

import datetime
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.portfolio import Portfolio
from cdsim.market.recoveries import AssumedRecoveries
from cdsim.pricing.sensitivities.bumps import Bumps, Sensitivity
from cdsim.spec.section import Section, Text


@dataclass(frozen=True)
class QuotedTerms:
    """The terms that the quotes behind the curves assume.

    `frequencies` has the payments a year of the CDS behind a name's curve, by name.
    `on_bond_spreads` has the names whose curves assume recovery of market value.
    """

    recoveries: AssumedRecoveries
    frequencies: Mapping[str, int] = field(default_factory=dict)
    on_bond_spreads: frozenset[str] = frozenset()


class InstrumentSpec(Section):
    """An instrument. Input errors raised here take keys relative to its entry."""

    id: Text
    """The instrument's name in the tables."""

    @property
    def needs_model(self) -> bool:
        """Whether pricing it takes a portfolio and a default model."""
        return False

    @property
    def horizon(self) -> float | None:
        """The years of defaults that pricing it takes, if any."""
        return None

    def following(self, quoted: QuotedTerms) -> Self:
        """The instrument, with each term that it leaves out taken from its curve's quotes."""
        return self

    def loss_layer(self, portfolio: Portfolio) -> tuple[float, float] | None:
        """The attachment and detachment, in money, if it is a layer of the portfolio's loss."""
        return None


class ClosedFormSpec(InstrumentSpec):
    """An instrument that is priced from curves alone, whatever the engine."""

    @abstractmethod
    def price(
        self,
        discount: DiscountCurve,
        valuation_date: datetime.date | None,
        curves: Mapping[str, CreditCurves],
    ) -> Mapping[str, float]:
        """Its row of `prices`: protection_leg, risky_annuity, par_spread_bp, upfront and more."""

    @abstractmethod
    def sensitivities(
        self,
        discount: DiscountCurve,
        valuation_date: datetime.date | None,
        curves: Mapping[str, CreditCurves],
        bumps: Bumps,
    ) -> list[Sensitivity]:
        """Its rows of `sensitivities`."""
