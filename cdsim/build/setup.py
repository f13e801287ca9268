"""Everything that a spec describes, each part built when it is first asked for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from cdsim.arrays import Bools
from cdsim.build.history.default_history import RatingEstimates, doubt_other_uses, read_counts
from cdsim.build.history.fits import Fits
from cdsim.build.history.panel import latest_panel, read_history
from cdsim.build.history.returns import log_returns
from cdsim.build.market.curves import build_curve, build_discount
from cdsim.build.models import build_model
from cdsim.build.models.base import BuiltModel, ModelInputs, Tables
from cdsim.build.models.matching import build_matched, matching_effort, with_quotes_to_match
from cdsim.build.once import once, preset
from cdsim.build.portfolio.basis import build_basis
from cdsim.build.portfolio.book import (
    BookInputs,
    build_book,
    labels_in_use,
    panel_portfolio,
    with_last_quotes,
)
from cdsim.build.portfolio.traits import Traits, book_column
from cdsim.build.pricing.instruments import build_contract, following_curves, has_ended
from cdsim.errors import InputError, blame
from cdsim.events import DefaultModel, Tiltable
from cdsim.inputs.cells.grid import Source
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.market.history.default_counts import DefaultCounts
from cdsim.market.history.panel import Panel
from cdsim.market.history.panel_history import PanelHistory
from cdsim.market.history.returns import Returns
from cdsim.market.portfolio import Portfolio
from cdsim.market.recoveries import AssumedRecoveries
from cdsim.parallel import SERIAL, Workers, child_seed
from cdsim.pricing.instruments.instrument import Instrument
from cdsim.spec.history.panel import PanelSpec
from cdsim.spec.instruments import ContractSpec
from cdsim.spec.models.base import ModelSpec, PanelModelSpec
from cdsim.spec.root import Spec
from cdsim.store.fits.copula_fit import TableReader
from cdsim.store.fits.panel_fit import read_fitted_panel
from cdsim.valuation.basis import Basis
from cdsim.valuation.book import Book


@dataclass(frozen=True)
class Setup:
    """One run's inputs, book and model. Errors take the spec's own keys.

    `table` reads a table of an earlier stage by its name. `check` gives none, and then gets
    placeholders for whatever would be fitted.
    """

    spec: Spec
    table: TableReader | None = None
    workers: Workers = SERIAL

    FILES: ClassVar = ("_panel_file", "panel", "returns", "realised_defaults")
    """The parts that no scenario can change."""

    def sharing_files(self, spec: Spec | None = None) -> "Setup":
        """A fresh setup, perhaps of a scenario's `spec`, that reads no history a second time."""
        return preset(replace(self, spec=spec or self.spec), self, self.FILES)

    @property
    def history(self) -> PanelHistory:
        """The panel's quotes and ratings, from which it can be had as of any date."""
        return self._panel_file[1]

    @once
    def panel(self) -> Panel:
        """The panel as of its last date."""
        file = self._panel_file
        with blame("panel"):
            return latest_panel(*file, self.spec.fit.min_observations)

    @once
    def returns(self) -> Returns:
        """The log returns from which a copula is fitted."""
        assert self.spec.returns is not None
        with blame("returns"):
            return log_returns(self.spec.returns)

    @once
    def realised_defaults(self) -> DefaultCounts:
        """The yearly counts of obligors and defaults."""
        assert self.spec.default_history is not None
        with blame("default_history"):
            return read_counts(self.spec.default_history)

    @once
    def fits(self) -> Fits:
        """The results of the fitting stages."""
        ratings = self._rating_estimates if self.spec.default_history else None
        return replace(self._copula_fits(), ratings=ratings)

    def _rating_estimates(self) -> RatingEstimates:
        assert self.spec.default_history is not None
        by_rating = self.spec.default_history.loadings == "by_rating"
        if self.table is None:
            return RatingEstimates.placeholder(self.realised_defaults, by_rating)
        return RatingEstimates.read(self.table("default_history_fit"), by_rating)

    def _copula_fits(self) -> Fits:
        if self.table is not None:
            return Fits(self.table)
        if self.spec.panel is None:
            return Fits(unfitted=[self.returns.names] if self.spec.returns else [])
        panel = self.panel
        if self.spec.fit.copula_scope == "all":
            return Fits(unfitted=[panel.issuers])
        return Fits(unfitted=[panel.issuers[panel.members(each)] for each in panel.class_labels])

    @once
    def discount(self) -> DiscountCurve | None:
        """The risk-free curve, if the spec has one."""
        spec = self.spec
        with blame("discount"):
            return build_discount(spec.discount, spec.valuation_date) if spec.discount else None

    @once
    def curves(self) -> Mapping[str, CreditCurves]:
        """The spec's named credit curves."""
        built, discount = {}, self.discount
        for name, curve in self.spec.curves.items():
            with blame(f"curves.{name}"):
                built[name] = build_curve(curve, discount, self.spec.valuation_date)
        return built

    @once
    def assumed_recoveries(self) -> AssumedRecoveries:
        """The recoveries at which the curves and the panel turn spreads into hazards."""
        spec, panel = self.spec, self.spec.panel
        curves = {name: curve.assumed_recovery for name, curve in spec.curves.items()}
        return AssumedRecoveries(
            {name: recovery for name, recovery in curves.items() if recovery is not None},
            panel.recovery if panel and panel.values == "cds_spread" else None,
            panel_serves_all=isinstance(spec.default_model, PanelModelSpec),
        )

    @once
    def book(self) -> Book:
        """The obligors and positions. Where curves are needed, a name's last quote can give one."""
        panel = self._panel_in_use
        if self.spec.portfolio is not None:
            inputs = self.book_inputs
            with blame("portfolio"):
                book = build_book(self.spec.portfolio, inputs)
        else:
            assert panel is not None
            book = Book.of(panel_portfolio(panel, self.assumed_recoveries.panel))
        return replace(book, portfolio=self.completed(book.portfolio))

    @property
    def book_inputs(self) -> BookInputs:
        """What a book takes from the rest of the spec."""
        spec = self.spec
        market = self.curves, self.discount, spec.needs_discount, self.assumed_recoveries
        uses = self.model_spec.follows_curves, spec.risk.basis == "market_value"
        return BookInputs(*market, spec.valuation_date, spec.needs_date, *uses, labels_in_use(spec))

    def completed(self, obligors: Portfolio) -> Portfolio:
        """Obligors without curves get those of the panel or the default history, if need be."""
        spec, panel = self.spec, self._panel_in_use
        if not self.model_spec.follows_curves:
            return obligors
        if panel and self.model_spec.match_curves:
            obligors = with_quotes_to_match(obligors, self.panel)
        elif panel:
            obligors = with_last_quotes(obligors, panel)
        if spec.default_history:
            with blame("portfolio"):
                obligors = self._rating_estimates().with_pds(obligors)
        return obligors

    @property
    def portfolio(self) -> Portfolio:
        """The live obligors, each with its net notional."""
        return self.book.portfolio

    @once
    def market_quotes(self) -> tuple[CreditCurves, Bools]:
        """Each name's curve or else its last quote, and whether that comes from CDS spreads."""
        book, spec = self.portfolio, self.spec
        quoted = book.spread_names | {
            name
            for name, label in zip(book.names, book.curve_names, strict=False)
            if label in self.assumed_recoveries.curves
        }
        is_quoted = np.array([name in quoted for name in book.names])
        if spec.panel is None or spec.panel.values != "cds_spread":
            return book.curves, is_quoted
        last = with_last_quotes(Portfolio.of(book.names), self.panel).curves.hazards
        curves = with_last_quotes(book, self.panel).curves
        return curves, is_quoted | (curves.hazards == last).all(axis=1)

    @property
    def model_spec(self) -> ModelSpec:
        """The spec of the model in use."""
        if (model := self.spec.default_model) is None:
            raise InputError("this needs a `portfolio` and a `model`, or a `panel`.", "model")
        return model

    @once
    def built(self) -> BuiltModel:
        """The model, without importance sampling, and what comes with it."""
        doubt_other_uses(self.spec)
        traits = Traits(partial(book_column, self.book))
        inputs = ModelInputs(
            self.portfolio, self.fits, self._panel_in_use, self.spec.search, traits
        )
        with blame("model"):
            if self.model_spec.match_curves:
                effort = matching_effort(self.spec, self.workers, is_check=self.table is None)
                return build_matched(self.model_spec, inputs, effort)
            return build_model(self.model_spec, inputs)

    @once
    def basis(self) -> Basis:
        """How the book's losses are measured: its valuations, and its exact expected losses."""
        return build_basis(self.spec, self.book, self.built, self.discount)

    @once
    def sampled_model(self) -> DefaultModel:
        """The model to draw the book's losses from, whose draws hold what `basis` reads."""
        return self.basis.prepared(self.tilted_model)

    @once
    def tilted_model(self) -> DefaultModel:
        """The model to price from: with importance sampling, if the spec asks for it."""
        spec, built = self.spec, self.built
        if not spec.simulation.importance_sampling:
            return built.model
        with blame("simulation.importance_sampling"):
            if not isinstance(built.model, Tiltable):
                raise InputError(
                    "only `copula` and `rating_migration` offer it, and the model is "
                    f"{built.description}."
                )
            return built.model.tilted(spec.horizon, max(spec.risk.levels))

    @once
    def alternatives(self) -> Mapping[str, DefaultModel]:
        """The models of `model.compare`, by label."""
        built = self.built
        with blame("model"):
            return built.alternatives()

    @once
    def model_checks(self) -> Tables:
        """Tables about the model itself. They have their own stream, so the stages agree."""
        seed = child_seed(np.random.SeedSequence(self.spec.seed), "simulate", "checks")
        return self.built.checks(self.spec.horizon, seed, self.workers)

    @once
    def contracts(self) -> list[Instrument]:
        """The instruments that need the default model and have not ended, in the spec's order."""
        specs = {
            n: each
            for n, each in enumerate(self.spec.instruments)
            if isinstance(each, ContractSpec)
        }
        if not specs:
            return []
        portfolio, built = self.portfolio, []
        labelled = zip(portfolio.names, portfolio.curve_names, strict=False)
        curve_of = {name: self.spec.curves[label] for name, label in labelled if label}
        for index, each in specs.items():
            with blame(f"instruments.{index}"):
                terms = following_curves(each, curve_of)
                built.append(build_contract(terms, portfolio, self.book.defaulted))
        with blame("instruments"):
            self.book.admit_instruments([each.rows for each in built])
        return [each for each in built if not has_ended(each, portfolio)]

    @once
    def _panel_file(self) -> tuple[PanelSpec, PanelHistory, Source]:
        assert self.spec.panel is not None
        with blame("panel"):
            return self.spec.panel, *read_history(self.spec.panel)

    @once
    def _panel_in_use(self) -> Panel | None:
        """Das and Geng's fit may exclude more issuers; a model that rests on it has its panel."""
        if self.spec.panel is None:
            return None
        if self.table is not None and self.spec.model_needs & {"fit-copula", "evaluate-q"}:
            return read_fitted_panel(self.table)
        return self.panel
