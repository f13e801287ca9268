"""The `price` stage: prices, and the sensitivities and implied correlations that are asked for."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from cdsim.errors import CdsimWarning, InputError, blame, some_of, warn
from cdsim.market.curves.cds_legs import BASIS_POINT
from cdsim.market.curves.discount import DiscountCurve
from cdsim.models.abilities import MovesInSteps
from cdsim.models.conditional import ConditionallyIndependent
from cdsim.pipeline.market import Market, load_market
from cdsim.pipeline.stage import StageContext, StageResult
from cdsim.pipeline.tables import prices as price_tables
from cdsim.pipeline.tables.prices import Row
from cdsim.pricing.engines.monte_carlo import price_by_monte_carlo
from cdsim.pricing.engines.semi_analytic import price_semi_analytically, semi_analytic_sensitivities
from cdsim.pricing.implied_correlation import CorrelationSolver, Implied, Quote
from cdsim.pricing.instruments.bond import MarketValueRecoveryBond
from cdsim.pricing.instruments.instrument import Instrument
from cdsim.pricing.market_data import MarketData
from cdsim.pricing.price import Price
from cdsim.pricing.sensitivities.bumps import Bumps, Sensitivity, with_portfolio
from cdsim.pricing.sensitivities.monte_carlo import monte_carlo_sensitivities
from cdsim.spec.contracts import ContractSpec, TrancheSpec
from cdsim.spec.instrument import ClosedFormSpec
from cdsim.spec.models.rating_migration import RatingMigrationSpec
from cdsim.spec.pricing import SensitivitiesSpec
from cdsim.spec.root import Spec
from cdsim.spec.standard_cds import StandardCdsSpec


def run(context: StageContext) -> StageResult:
    """Price every instrument of the spec."""
    spec, market = context.spec, load_market(context)
    assert market.discount is not None  # A spec with instruments has one.
    desk = _Desk(spec, market, market.discount)
    tables = price_tables.prices(desk.rows())
    extras = desk.sensitivities() | desk.implied_correlations() | desk.comparison()
    if desk.instruments:
        extras |= market.checks()
    if sources := desk.real_world_sources():
        warn(
            f"The default probabilities of {' and '.join(sources)} are taken as real-world ones, "
            "so prices that rest on them are expected losses with no risk premium; market spreads "
            "are usually higher."
        )
    return StageResult(tables | extras | market.tables(), desk.notes(extras))


@dataclass(frozen=True)
class _Desk:
    """A spec's instruments in its market."""

    spec: Spec
    market: Market
    discount: DiscountCurve

    @cached_property
    def instruments(self) -> list[Instrument]:
        """Those that need a default model."""
        built = []
        for index, each in enumerate(self.market.instruments):
            if isinstance(each, ContractSpec):
                portfolio = self.market.portfolio
                with blame(f"instruments.{index}"):
                    built.append(each.build(portfolio))
        return built

    @property
    def simulates(self) -> bool:
        return self.spec.pricing.engine == "monte_carlo"

    @property
    def horizon(self) -> float:
        return max(each.schedule.maturity for each in self.instruments)

    @cached_property
    def prices(self) -> list[Price]:
        market = self.market
        if not self.instruments:
            return []
        if isinstance(market.plain_model, MovesInSteps):
            shortest = min(each.schedule.maturity for each in self.instruments)
            market.plain_model.check_horizon(shortest)
        if self.simulates:
            scenarios, target = market.scenarios(self.horizon), self.spec.simulation.target_error
            return price_by_monte_carlo(
                market.model, self.instruments, self.discount, scenarios, target
            )
        model = market.plain_model
        with blame("pricing.engine"):
            if not isinstance(model, ConditionallyIndependent):
                raise InputError(
                    "semi_analytic needs a one-factor normal, student_t, double_t or Archimedean "
                    f"copula, and the model is {self._model_name}. Use monte_carlo."
                )
            return price_semi_analytically(model, self.instruments, self.discount)

    def rows(self) -> list[Row]:
        """One for each instrument, in the spec's order."""
        rows = {price.instrument.id: self._row(price) for price in self.prices}
        curves = self.market.curves
        for index, each in enumerate(self.market.instruments):
            if isinstance(each, ClosedFormSpec):
                with blame(f"instruments.{index}"):
                    figures = each.price(self.discount, self.spec.valuation_date, curves)
                rows[each.id] = price_tables.closed_form_row(each.id, figures)
        return [rows[each.id] for each in self.spec.instruments]

    def sensitivities(self) -> dict[str, pd.DataFrame]:
        spec, wanted = self.spec, self.spec.pricing.sensitivities
        if wanted is None:
            return {}
        spread, rate = wanted.spread_bp * BASIS_POINT, wanted.rate_bp * BASIS_POINT
        bumps = Bumps(np.arange(0), spread, wanted.correlation, wanted.recovery, rate)
        with blame("pricing.sensitivities"):
            found = self._model_sensitivities(wanted, bumps) if self.instruments else []
        engines = {each.id: str(spec.pricing.engine) for each in spec.instruments}
        for each in self.market.instruments:
            if isinstance(each, ClosedFormSpec):
                market = self.discount, spec.valuation_date, self.market.curves
                found += each.sensitivities(*market, bumps)
                engines[each.id] = price_tables.CLOSED_FORM
        return {"sensitivities": price_tables.sensitivities(found, engines)}

    def implied_correlations(self) -> dict[str, pd.DataFrame]:
        """From the quoted tranches; each of the others is priced off its maturity's base curve."""
        specs = [each for each in self.spec.instruments if isinstance(each, TrancheSpec)]
        if not any(each.quote for each in specs):
            return {}
        portfolio, model = self.market.portfolio, self.market.plain_model
        with blame("portfolio"):
            solver = CorrelationSolver(model, self.discount)
        quotes = [Quote(each.build(portfolio), *each.quote) for each in specs if each.quote]
        curves: dict[float, list[Implied]] = {}
        with blame("model"):
            for end in sorted({quote.tranche.schedule.maturity for quote in quotes}):
                curves[end] = solver.imply(
                    [q for q in quotes if q.tranche.schedule.maturity == end]
                )
        bespoke = [
            solver.price_bespoke(each.build(portfolio), curves.get(each.maturity, []))
            for each in specs
            if not each.quote
        ]
        implied = [each for curve in curves.values() for each in curve]
        tables = {"implied_correlations": price_tables.implied_correlations(implied)}
        if priced := [each for each in bespoke if each is not None]:
            tables["bespoke_prices"] = price_tables.bespoke_prices(priced, portfolio)
        return tables

    def comparison(self) -> dict[str, pd.DataFrame]:
        """Every price under each model of `model.compare`, on shared random numbers."""
        if not self.instruments or not self.market.alternatives:
            return {}
        # Under a target error, `simulation.paths` is only a limit.
        scenarios = replace(
            self.market.scenarios(self.horizon, aligned=True), paths=_paths(self.prices)
        )
        rows = []
        for label, model in self.market.alternatives.items():
            # The prices under the model in use have given the warnings that matter.
            with warnings.catch_warnings(action="ignore", category=CdsimWarning):
                prices = price_by_monte_carlo(model, self.instruments, self.discount, scenarios)
            rows += [{"specification": label, **self._row(price)} for price in prices]
        return price_tables.comparison(rows)

    def real_world_sources(self) -> list[str]:
        """The inputs whose default probabilities are not implied by market prices."""
        spec, market = self.spec, self.market
        sources = []
        if self.instruments:
            model = market.model_spec
            migrates = isinstance(model, RatingMigrationSpec)
            found = {
                "the panel": spec.panel is not None and spec.panel.values == "pd" and not migrates,
                "the transition matrix": migrates,
                "the portfolio's `pd`": model.uses_curves and market.portfolio.has_pds,
            }
            sources = [source for source, is_used in found.items() if is_used]
        used = {each.curve for each in spec.instruments if isinstance(each, StandardCdsSpec)}
        if self.instruments and market.model_spec.uses_curves:
            used.update(market.portfolio.curve_names)
        real_world = (name for name, curve in spec.curves.items() if curve.is_real_world)
        if curves := [name for name in real_world if name in used]:
            sources.append(f"the curve{'s' * (len(curves) > 1)} {some_of(curves)}")
        return sources

    def notes(self, extras: dict[str, pd.DataFrame]) -> list[str]:
        if not self.prices:
            return ["Priced in closed form."]
        notes = [f"Priced {_method(self.prices)}. Model: {self._model_name}."]
        priced = (price.instrument for price in self.prices)
        bonds = [each for each in priced if isinstance(each, MarketValueRecoveryBond)]
        if exact := [bond.id for bond in bonds if bond.on_curve]:
            notes.append(f"The issuer's curve gives the price of {some_of(exact)} in closed form.")
        if unthinned := [b.id for b in bonds if not (b.on_curve or b.on_thinned_paths)]:
            notes.append(
                f"Recovery of market value for {some_of(unthinned)} uses the hazard of the "
                "issuer's survival curve; with a random intensity the true price is a little lower."
            )
        if "sensitivities" in extras:
            notes.append(
                "Sensitivities are changes in the protection buyer's or bondholder's value; a swap "
                "with no coupon_bp is struck at its par spread. A jump to default leaves the other "
                "names' chances as they were: it holds no contagion."
            )
            simulation = self.spec.simulation
            if self.simulates and (simulation.importance_sampling or simulation.target_error):
                notes.append("Sensitivities use all the paths, without importance sampling.")
        return notes

    @property
    def _model_name(self) -> str:
        return self.market.model_spec.describe(self.market.model_inputs)

    def _model_sensitivities(self, wanted: SensitivitiesSpec, bumps: Bumps) -> list[Sensitivity]:
        market, portfolio = self.market, self.market.portfolio
        rows = np.arange(len(portfolio) if wanted.by_name else 0)
        if wanted.names:
            with blame("names"):
                rows = portfolio.positions(wanted.names)
        data, bumps = MarketData(portfolio, self.discount), replace(bumps, rows=rows)
        job = partial(with_portfolio, market.plain_model), data, self.instruments, bumps
        if not self.simulates:
            return semi_analytic_sensitivities(*job)
        scenarios = market.scenarios(self.horizon, aligned=True)
        return monte_carlo_sensitivities(*job, scenarios, market.model_spec.uses_curves)

    def _row(self, price: Price) -> Row:
        return price_tables.model_row(price, self.spec.pricing.engine, self.market.portfolio)


def _paths(prices: Sequence[Price]) -> int:
    return max(price.paths or 0 for price in prices)


def _method(prices: Sequence[Price]) -> str:
    if paths := _paths(prices):
        return f"by Monte Carlo on {paths:,} paths"
    error = max(price.discretisation_error or 0.0 for price in prices)
    return f"by quadrature; the legs' estimated relative error is at most {error:.0e}"
