"""The spec as a whole, and the rules between its sections."""

import re
from collections import Counter
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from cdsim.errors import InputError
from cdsim.spec.history.backtest import BacktestSpec
from cdsim.spec.history.default_history import DefaultHistorySpec
from cdsim.spec.history.fit import FitSpec
from cdsim.spec.history.panel import PanelSpec
from cdsim.spec.history.returns import ReturnsSpec
from cdsim.spec.history.search import SearchSpec
from cdsim.spec.instruments import InstrumentFileSpec, Instruments
from cdsim.spec.market.curves import CurveSpec
from cdsim.spec.market.discount import DiscountSpec
from cdsim.spec.market.portfolio import UNDISCOUNTED, PortfolioSpec
from cdsim.spec.models.base import ModelSpec
from cdsim.spec.models.das_geng import DasGengSpec
from cdsim.spec.models.registry import AnyModelSpec
from cdsim.spec.pricing import PricingSpec
from cdsim.spec.scenarios import MAX_SCENARIOS, ScenarioSpec
from cdsim.spec.section import Day, Integer, Section, Text
from cdsim.spec.simulation import RiskSpec, SimulationSpec

DEFAULT_HORIZON = 5.0
MAX_PERIODS = 1000
WHOLE_BOOK = "portfolio"
"""The `subject` of the risk table's rows for the whole book."""


class Spec(Section):
    """One job. Paths are relative to the spec; rates are fractions unless a key ends in `_bp`."""

    name: Text = Field(default_factory=lambda: "run")
    """The name of this job's folder in the runs directory. Default: the name of the spec file."""
    seed: Annotated[Integer, Field(ge=0)] = 1
    """The seed of all random numbers. Results do not depend on the number of jobs or the
    backend."""
    panel: PanelSpec | None = None
    """Issuers' history of default probabilities, hazards or CDS spreads."""
    returns: ReturnsSpec | None = None
    """Share prices or returns to which a copula is fitted. Give this or `panel`, but not both."""
    default_history: DefaultHistorySpec | None = None
    """Yearly default counts by rating. They give `correlation: fitted`, and the PDs of obligors
    that have only a rating."""
    fit: FitSpec = Field(default_factory=FitSpec)
    """How the panel is fitted."""
    search: SearchSpec = Field(default_factory=SearchSpec)
    """Which of the panel's joint specifications are ranked, and how."""
    backtest: BacktestSpec | None = None
    """How the panel models are backtested. `run` includes the backtest only if this section is
    present, and it may be empty: `{}`."""
    curves: dict[Text, CurveSpec] = Field(default_factory=dict)
    """Credit curves, by a name that the portfolio and instruments can use."""
    portfolio: PortfolioSpec | None = None
    """The book. With a panel, the default is a notional of 1 on each issuer that is quoted at the
    last date."""
    model: AnyModelSpec | None = None
    """The model of how obligors default. With a panel, the default is `das_geng`, in the
    specification that fits best by the distance q."""
    simulation: SimulationSpec = Field(default_factory=SimulationSpec)
    """The horizon and the number of Monte Carlo paths."""
    risk: RiskSpec = Field(default_factory=RiskSpec)
    """The risk measures."""
    valuation_date: Day | None = None
    """The date from which maturities, standard CDS and discount factors are counted. It does not
    cut a panel short; `panel.end` does that."""
    discount: DiscountSpec | None = None
    """The risk-free curve, for prices, curves from CDS spreads and market values at the horizon."""
    pricing: PricingSpec = Field(default_factory=PricingSpec)
    """The engine, and what is computed beside the prices."""
    instruments: Instruments = ()
    """What to price: a list, or a file."""
    scenarios: Annotated[tuple[ScenarioSpec, ...], Field(max_length=MAX_SCENARIOS)] = ()
    """Variations on the job, such as stress tests. Their risk and prices are shown beside those of
    the base."""

    _instrument_file: InstrumentFileSpec | None = None

    def model_post_init(self, context: Any, /) -> None:
        """Remember the file that the loader took the instruments from."""
        self._instrument_file = (context or {}).get("instrument_file")

    @property
    def instrument_file(self) -> InstrumentFileSpec | None:
        """The file whose rows `instruments` are, if any."""
        return self._instrument_file

    @property
    def default_model(self) -> ModelSpec | None:
        """The model in use, if the spec has names to simulate."""
        if self.model is None and self.panel is not None:
            return DasGengSpec(kind="das_geng")
        return self.model

    @property
    def needs_date(self) -> bool:
        """Whether anything but the book depends on `valuation_date`."""
        standard = not all(each.needs_model for each in self.instruments)
        dated = any(curve.is_dated for curve in self.curves.values())
        return standard or dated or bool(self.discount and self.discount.path)

    @property
    def model_needs(self) -> set[str]:
        """The fitting stages that the model reads. Default counts come first for a correlation."""
        if (model := self.default_model) is None:
            return set()
        if self.default_history is None:
            return model.needs()
        return model.without_correlation("fitted").needs() | {"fit-defaults"}

    @property
    def horizon(self) -> float:
        """The horizon of the risk measures, in years."""
        longest = max((each.horizon or 0.0 for each in self.instruments), default=0.0)
        return self.simulation.horizon or longest or DEFAULT_HORIZON

    @property
    def needs_discount(self) -> bool:
        """Whether an instrument, one of `curves` or market values depend on `discount`."""
        bootstrapped = any(each.uses_discount for each in self.curves.values())
        return bool(self.instruments) or bootstrapped or self.risk.uses_discount

    @field_validator("name")
    @classmethod
    def _name_is_one_folder(cls, name: str) -> str:
        if re.search(r"^[.\s]|[/\\\x00-\x1f\x7f]", name) or len(name.encode()) > 120:
            raise ValueError(
                f"{name!r} cannot name a folder: use at most 120 bytes, no slash or control "
                "character, and no leading dot or space"
            )
        return name

    @model_validator(mode="after")
    def _check_sections(self) -> Self:
        self.one_of("panel", "returns", required=False)
        if self.panel is None:
            if self.portfolio is not None and self.model is None:
                raise InputError("a portfolio needs a `model`, or a `panel` to fit one to", "model")
            if self.portfolio is None and self.model is not None:
                raise InputError("a model needs a `portfolio` or a `panel`", "portfolio")
        if self.default_model is None and not (
            self.returns or self.default_history or self.instruments
        ):
            raise ValueError("there is nothing to do: give a panel, returns or a portfolio")
        return self

    @model_validator(mode="after")
    def _check_instruments(self) -> Self:
        if self.instruments and self.discount is None:
            raise InputError("required to price, such as `discount: {rate: 0.03}`", "discount")
        ids = Counter(instrument.id for instrument in self.instruments)
        for index, instrument in enumerate(self.instruments):
            key = f"instruments.{index}"
            if ids[instrument.id] > 1 or instrument.id == WHOLE_BOOK:
                raise InputError(f"the id {instrument.id!r} is taken; choose another", f"{key}.id")
            if instrument.needs_model and self.default_model is None:
                raise InputError("this instrument needs a `portfolio` and a `model`", key)
            if instrument.needs_model and self.model and self.model.lgd:
                raise InputError(
                    f"it applies to the book's risk, and {instrument.id!r} would be priced at "
                    "recoveries that do not move. Remove it, or price in a spec of its own",
                    "model.lgd",
                )
        return self

    @model_validator(mode="after")
    def _check_scenarios(self) -> Self:
        for index, scenario in enumerate(self.scenarios):
            key = f"scenarios.{index}"
            if any(each.id == scenario.id for each in self.scenarios[:index]):
                raise InputError(f"the id {scenario.id!r} is taken; choose another", f"{key}.id")
            if self.default_model is None and (scenario.needs_book or not self.instruments):
                raise InputError("this scenario needs a `portfolio` and a `model`", key)
        return self

    @model_validator(mode="after")
    def _check_horizons(self) -> Self:
        if (latest := max(self.risk.horizons, default=0.0)) > self.horizon:
            raise InputError(
                f"{latest:g} is beyond the horizon of {self.horizon:g}; raise simulation.horizon",
                "risk.horizons",
            )
        if self.risk.period and self.horizon > MAX_PERIODS * self.risk.period:
            raise InputError(f"that makes over {MAX_PERIODS:,} periods; lengthen it", "risk.period")
        return self

    @model_validator(mode="after")
    def _refuse_what_nothing_uses(self) -> Self:
        modelled = [each.needs_model for each in self.instruments]
        if self.panel is None:
            self._refuse_sections("fit", "search", "backtest", because="without a panel")
        if self.default_model is None:
            self._refuse_sections("simulation", "risk", because="without a portfolio or a panel")
            if not self.instruments:
                self._refuse_sections("curves", because="without a portfolio or instruments")
        if not self.instruments:
            self._refuse_sections("pricing", because="without instruments")
        elif not any(modelled):
            self.pricing.refuse_model_keys(because="without an instrument that needs the model")
        # A portfolio's file may hold CDS spreads to bootstrap, which only reading it shows.
        books = [each for each in (self.portfolio, *(s.add for s in self.scenarios)) if each]
        if not self.needs_discount and not any(book.path for book in books):
            self._refuse_sections("discount", because=UNDISCOUNTED)
        if not self.needs_date and not any(book.may_have_dates for book in books):
            self._refuse_sections(
                "valuation_date",
                because="without a standard CDS or dated discount factors or maturities",
            )
        return self

    def _refuse_sections(self, *keys: str, because: str) -> None:
        for key in keys:
            try:
                self.refuse(key, because=because)
            except ValueError as error:
                raise InputError(str(error), key) from None
