"""The instruments of the base and of each scenario, ready to be priced side by side."""

from dataclasses import dataclass, field

from cdsim.build.pricing.desk import Desk
from cdsim.build.scenarios.cases import Case, Comparisons
from cdsim.build.scenarios.variation import varied_setup
from cdsim.build.setup import Setup
from cdsim.errors import InputError, warn
from cdsim.events import DefaultModel
from cdsim.models.abilities import MovesInSteps
from cdsim.pricing.engines.expected_flows import require_semi_analytic
from cdsim.pricing.engines.semi_analytic import by_maturity
from cdsim.pricing.market_data import MarketData
from cdsim.stress.prices import Trade
from cdsim.stress.sides import Side
from cdsim.valuation.default_basis import DefaultBasis
from cdsim.valuation.positions import Positions


@dataclass(frozen=True, eq=False)
class Sheet:
    """One job's instruments. Its contracts are priced as `trades`, or else exactly by `model`."""

    desk: Desk
    model: DefaultModel | None = None
    trades: dict[str, Trade] = field(default_factory=dict)


@dataclass(frozen=True)
class Sheets:
    """The sheets of a setup's scenarios. Errors take keys within the scenario."""

    comparisons: Comparisons
    _bases: dict[Case | None, Sheet] = field(default_factory=dict)

    def of(self, index: int) -> tuple[Sheet, Sheet]:
        """The base's sheet, and the scenario's."""
        setup = self.comparisons.setup
        if setup.spec.default_model is None:
            base, case, own = None, None, varied_setup(setup, index)
        else:
            base, case = self.comparisons.of(index)
            own = case.setup
        # An exact price needs no paths in common, so one serves all scenarios.
        key = base if Desk(setup).simulates else None
        if key not in self._bases:
            self._bases[key] = _sheet(setup, key)
        sheet = _sheet(own, case)
        if setup.spec.scenarios[index].needs_book and sheet.desk.standard_trades:
            warn("A standard CDS is priced from its curve alone, so only `set` can move it.")
        return self._bases[key], sheet


def _sheet(setup: Setup, case: Case | None) -> Sheet:
    """`setup` has the instruments. The case's model may have more obligors after theirs."""
    desk = Desk(setup)
    _ = desk.standard_trades
    if not (contracts := setup.contracts):
        return Sheet(desk)
    model = setup.built.model if case is None else case.model
    if case is None or not (desk.simulates or _needs_paths(model, setup)):
        return Sheet(desk, model)
    if isinstance(model, MovesInSteps):
        model.check_horizon(min(each.schedule.maturity for each in contracts))
    market = MarketData(setup.built.model.portfolio, desk.discount)
    valuation = DefaultBasis(Positions.one_each(market.portfolio))
    usual, trades = Side(case.drawn, valuation, desk.horizon), {}
    case.drawn.sampler(desk.horizon)
    for contract in contracts:
        instrument, own = contract.adapted(model)
        side = usual if own is model else Side(own, valuation, desk.horizon)
        trades[contract.id] = Trade(instrument, market, side)
    return Sheet(desk, trades=trades)


def _needs_paths(model: DefaultModel, setup: Setup) -> bool:
    try:
        for group in by_maturity(setup.contracts):
            require_semi_analytic(model, group)
    except InputError:
        warn("The semi-analytic engine does not cover it, so it is priced by Monte Carlo.")
        return True
    return False
