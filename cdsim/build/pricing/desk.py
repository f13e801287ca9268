"""What `price` works with: the instruments, the engine's model, the quotes and the bumps."""

from dataclasses import dataclass, replace

import numpy as np

from cdsim.build.once import once
from cdsim.build.pricing.instruments import build_quote
from cdsim.build.pricing.standard_cds import StandardTrade, build_standard_cds, on_curve_calendar
from cdsim.build.setup import Setup
from cdsim.errors import InputError, blame, some_of
from cdsim.events import DefaultModel
from cdsim.market.curves.cds_legs import BASIS_POINT
from cdsim.market.curves.discount import DiscountCurve
from cdsim.models.abilities import ConditionallyIndependent, MovesInSteps
from cdsim.pricing.engines.expected_flows import require_semi_analytic
from cdsim.pricing.engines.semi_analytic import by_maturity
from cdsim.pricing.implied_correlation import CorrelationSolver, Quote
from cdsim.pricing.instruments.tranche import Tranche
from cdsim.pricing.sensitivities.bumps import Bumps
from cdsim.pricing.sensitivities.monte_carlo import rows_to_reprice
from cdsim.spec.instruments import ContractSpec, StandardCdsSpec, TrancheSpec


@dataclass(frozen=True)
class Desk:
    """A spec's instruments in their market. Errors take the spec's own keys."""

    setup: Setup

    @property
    def discount(self) -> DiscountCurve:
        """The risk-free curve, which a spec with instruments has."""
        discount = self.setup.discount
        assert discount is not None
        return discount

    @property
    def simulates(self) -> bool:
        """Whether the engine is Monte Carlo."""
        return self.setup.spec.pricing.engine == "monte_carlo"

    @property
    def horizon(self) -> float:
        """The longest maturity of the instruments that need the model."""
        return max(each.schedule.maturity for each in self.setup.contracts)

    @property
    def ended(self) -> list[ContractSpec]:
        """The swaps of which past defaults or netting have left nothing."""
        live = {each.id for each in self.setup.contracts}
        specs = (each for each in self.setup.spec.instruments if isinstance(each, ContractSpec))
        return [each for each in specs if each.id not in live]

    def report_on_file(self) -> None:
        """Say how the instruments' file was read, if they have one, and give its warnings."""
        if (file := self.setup.spec.instrument_file) is not None:
            from cdsim.build.pricing.instrument_table import instrument_entries

            instrument_entries(file)

    @once
    def standard_trades(self) -> list[StandardTrade]:
        """The instruments that are priced from curves alone."""
        setup, trades = self.setup, []
        market = self.discount, setup.spec.valuation_date, setup.curves
        for index, each in enumerate(setup.spec.instruments):
            if isinstance(each, StandardCdsSpec):
                with blame(f"instruments.{index}"):
                    trade = on_curve_calendar(each, setup.spec.curves)
                    trades.append(
                        build_standard_cds(trade, *market, setup.assumed_recoveries.curves)
                    )
        return trades

    @once
    def model(self) -> DefaultModel:
        """The model as the engine takes it."""
        built, contracts = self.setup.built, self.setup.contracts
        if isinstance(built.model, MovesInSteps):
            built.model.check_horizon(min(each.schedule.maturity for each in contracts))
        if self.simulates:
            return self.setup.tilted_model
        with blame("pricing.engine"):
            if not isinstance(built.model, ConditionallyIndependent):
                raise InputError(
                    "semi_analytic needs a one-factor normal, student_t, double_t or Archimedean "
                    f"copula, and the model is {built.description}. Use monte_carlo."
                )
            for group in by_maturity(contracts):
                require_semi_analytic(built.model, group)
        return built.model

    @once
    def tranches(self) -> list[tuple[Tranche, Quote | None]]:
        """Each tranche, with its market quote if it has one."""
        built = {each.id: each for each in self.setup.contracts if isinstance(each, Tranche)}
        specs = (each for each in self.setup.spec.instruments if isinstance(each, TrancheSpec))
        return [
            (built[each.id], build_quote(each, built[each.id]))
            for each in specs
            if each.id in built
        ]

    @once
    def solver(self) -> CorrelationSolver | None:
        """What implies correlations, if any tranche is quoted."""
        if not (quoted := [tranche for tranche, quote in self.tranches if quote]):
            return None
        model, discount = self.setup.built.model, self.discount
        with blame("portfolio"):
            solver = CorrelationSolver(model, discount)
        with blame("model"):
            require_semi_analytic(solver.model_at(0.5), quoted)
        return solver

    @once
    def bumps(self) -> Bumps | None:
        """The moves of the market, if sensitivities are wanted."""
        if (wanted := self.setup.spec.pricing.sensitivities) is None:
            return None
        spread, rate = wanted.spread_bp * BASIS_POINT, wanted.rate_bp * BASIS_POINT
        bumps = Bumps(np.arange(0), spread, wanted.correlation, wanted.recovery, rate)
        if not (contracts := self.setup.contracts) or not wanted.by_name:
            return bumps
        model = self.setup.built.model
        rows = np.arange(len(model.portfolio))
        with blame("pricing.sensitivities"):
            if wanted.names:
                with blame("names"):
                    rows = model.portfolio.positions(wanted.names)
            if self.simulates:
                rows = rows_to_reprice(model, contracts, rows)
        return replace(bumps, rows=rows)

    def real_world_sources(self) -> list[str]:
        """The inputs in use whose default probabilities are not implied by market prices."""
        setup, spec, sources = self.setup, self.setup.spec, []
        used = {each.curve for each in spec.instruments if isinstance(each, StandardCdsSpec)}
        if setup.contracts:
            model = setup.model_spec
            if model.real_world_source and not model.match_curves:
                sources.append(model.real_world_source)
            elif spec.panel is not None and spec.panel.values == "pd":
                sources.append("the panel")
            if model.follows_curves:
                sources += ["the portfolio's `pd`"] * setup.portfolio.has_pds
                used.update(setup.portfolio.curve_names)
        real_world = (name for name, curve in spec.curves.items() if curve.is_real_world)
        if curves := [name for name in real_world if name in used]:
            sources.append(f"the curve{'s' * (len(curves) > 1)} {some_of(curves)}")
        return sources
