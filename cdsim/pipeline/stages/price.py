"""The `price` stage: prices, and the sensitivities and implied correlations that are asked for."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from cdsim._text import in_full
from cdsim.build.match_error import widening, with_match_error
from cdsim.build.model_quotes import matched_quotes, missed_quotes
from cdsim.build.pricing.desk import Desk
from cdsim.build.pricing.tenor_risk import TenorRisk
from cdsim.build.setup import Setup
from cdsim.errors import CdsimWarning, blame, some_of, warn
from cdsim.models.abilities import with_portfolio
from cdsim.pipeline.stage import StageContext, StageResult
from cdsim.pipeline.tables import prices as price_tables
from cdsim.pipeline.tables.curves import curve_tables
from cdsim.pipeline.tables.prices import Row
from cdsim.pricing.engines.monte_carlo import price_by_monte_carlo
from cdsim.pricing.engines.semi_analytic import price_semi_analytically
from cdsim.pricing.instruments.bond import MarketValueRecoveryBond
from cdsim.pricing.market_data import MarketData
from cdsim.pricing.price import Price
from cdsim.pricing.sensitivities.monte_carlo import monte_carlo_sensitivities
from cdsim.pricing.sensitivities.semi_analytic import semi_analytic_sensitivities
from cdsim.pricing.sensitivities.tenors import (
    TenorSensitivity,
    monte_carlo_by_tenor,
    semi_analytic_by_tenor,
)


def check(setup: Setup) -> None:
    """Meet the refusals that need no fit."""
    desk = Desk(setup)
    _ = desk.standard_trades, desk.bumps, desk.solver, curve_tables(setup)
    desk.report_on_file()
    TenorRisk.of(desk)
    if setup.contracts:
        model = desk.model
        if desk.simulates:
            model.sampler(desk.horizon)


def run(context: StageContext) -> StageResult:
    """Price every instrument of the spec."""
    setup, desk = context.setup, Desk(context.setup)
    desk.report_on_file()
    prices = _prices(context, desk)
    rows = {price.instrument.id: _row(setup, price) for price in prices}
    for trade in desk.standard_trades:
        rows[trade.id] = price_tables.closed_form_row(trade.id, trade.figures)
    rows |= {each.id: price_tables.ended_row(each.id, each.coupon_bp) for each in desk.ended}
    tables = price_tables.prices([rows[each.id] for each in setup.spec.instruments])
    paths, own_paths = _paths(prices), {each.instrument.id: each.paths or 0 for each in prices}
    tables = with_match_error(tables, setup, paths, own_paths)
    all_paths = setup.spec.simulation.paths if paths else 0
    tables |= with_match_error(_sensitivities(context, desk), setup, all_paths)
    tables |= _implied_correlations(desk)
    if prices:
        tables |= with_match_error(_comparison(context, desk, paths), setup, paths)
        tables |= setup.model_checks
        tables |= missed_quotes(setup, paths) | matched_quotes(setup, paths)
    if sources := desk.real_world_sources():
        warn(
            f"The default probabilities of {' and '.join(sources)} are taken as real-world ones, "
            "so prices that rest on them are expected losses with no risk premium; market spreads "
            "are usually higher."
        )
    return StageResult(tables | curve_tables(setup), list(_notes(desk, prices)))


def _prices(context: StageContext, desk: Desk) -> list[Price]:
    if not (contracts := context.setup.contracts):
        return []
    job = desk.model, contracts, desk.discount
    if desk.simulates:
        target = context.spec.simulation.target_error
        scenarios, wider = context.scenarios(desk.horizon), partial(widening, context.setup)
        return price_by_monte_carlo(*job, scenarios, target, wider)
    with blame("pricing.engine"):
        return price_semi_analytically(*job)


def _sensitivities(context: StageContext, desk: Desk) -> dict[str, pd.DataFrame]:
    setup, found = context.setup, []
    if (bumps := desk.bumps) is None:
        return {}
    if setup.contracts:
        model = setup.built.model
        market = MarketData(model.portfolio, desk.discount)
        job = partial(with_portfolio, model), market, setup.contracts, bumps
        with blame("pricing.sensitivities"):
            if desk.simulates:
                scenarios = context.scenarios(desk.horizon, aligned=True)
                found = monte_carlo_sensitivities(*job, scenarios, setup.model_spec.follows_curves)
            else:
                found = semi_analytic_sensitivities(*job)
    engines = {each.id: str(setup.spec.pricing.engine) for each in setup.spec.instruments}
    for trade in desk.standard_trades:
        found += trade.sensitivities(bumps)
        engines[trade.id] = price_tables.CLOSED_FORM
    tables = {"sensitivities": price_tables.sensitivities(found, engines)} if found else {}
    if risk := TenorRisk.of(desk):
        by_tenor = _by_tenor(context, risk) + risk.of_standard_trades
        tables["tenor_sensitivities"] = price_tables.tenor_sensitivities(by_tenor, engines)
    return tables


def _by_tenor(context: StageContext, risk: TenorRisk) -> list[TenorSensitivity]:
    if not risk.moves:
        return []
    desk, model = risk.desk, context.setup.built.model
    job = MarketData(model.portfolio, desk.discount), context.setup.contracts, risk.moves
    with blame("pricing.sensitivities.by_tenor"):
        if not desk.simulates:
            return semi_analytic_by_tenor(model, *job)
        scenarios = context.scenarios(desk.horizon, aligned=True)
        return monte_carlo_by_tenor(partial(with_portfolio, model), *job, scenarios)


def _implied_correlations(desk: Desk) -> dict[str, pd.DataFrame]:
    """From the quoted tranches; each of the others is priced off its maturity's base curve."""
    if (solver := desk.solver) is None:
        return {}
    quotes = [quote for _, quote in desk.tranches if quote]
    with blame("model"):
        curves = {
            span: solver.imply([each for each in quotes if each.tranche.schedule.span == span])
            for span in sorted({each.tranche.schedule.span for each in quotes})
        }
    bespoke = [
        solver.price_bespoke(tranche, curves.get(tranche.schedule.span, []))
        for tranche, quote in desk.tranches
        if not quote
    ]
    implied = [each for curve in curves.values() for each in curve]
    tables = {"implied_correlations": price_tables.implied_correlations(implied)}
    if priced := [each for each in bespoke if each is not None]:
        tables["bespoke_prices"] = price_tables.bespoke_prices(priced, desk.setup.portfolio)
    return tables


def _comparison(context: StageContext, desk: Desk, paths: int) -> dict[str, pd.DataFrame]:
    """Every price under each model of `model.compare`, on common random numbers."""
    setup, rows = context.setup, []
    if not (alternatives := setup.alternatives):
        return {}
    # Under a target error, `simulation.paths` is only a limit.
    scenarios = replace(context.scenarios(desk.horizon, aligned=True), paths=paths)
    for label, model in alternatives.items():
        # The prices under the model in use have given the warnings that matter.
        with warnings.catch_warnings(action="ignore", category=CdsimWarning):
            prices = price_by_monte_carlo(model, setup.contracts, desk.discount, scenarios)
        rows += [{"specification": label, **_row(setup, price)} for price in prices]
    return price_tables.comparison(rows)


def _row(setup: Setup, price: Price) -> Row:
    return price_tables.model_row(price, setup.spec.pricing.engine, setup.portfolio)


def _notes(desk: Desk, prices: Sequence[Price]) -> Iterator[str]:
    if not prices:
        yield "Priced in closed form."
        return
    yield f"Priced {_method(prices)}. Model: {desk.setup.built.description}."
    priced = (price.instrument for price in prices)
    bonds = [each for each in priced if isinstance(each, MarketValueRecoveryBond)]
    if exact := [bond.id for bond in bonds if bond.on_curve]:
        yield f"The issuer's curve gives the price of {some_of(exact)} in closed form."
    if unthinned := [bond.id for bond in bonds if not (bond.on_curve or bond.on_thinned_paths)]:
        yield (
            f"Recovery of market value for {some_of(unthinned)} uses the hazard of the "
            "issuer's survival curve; with a random intensity the true price is a little lower."
        )
    if desk.bumps is not None:
        yield (
            "Sensitivities are changes in value to the protection buyer or bondholder. A swap "
            "with no coupon_bp is struck at its par spread. A jump to default leaves the other "
            "names' default probabilities as they were, so it includes no contagion."
        )
        simulation = desk.setup.spec.simulation
        if desk.simulates and (simulation.importance_sampling or simulation.target_error):
            yield "Sensitivities use all the paths, without importance sampling."


def _paths(prices: Sequence[Price]) -> int:
    return max((price.paths or 0 for price in prices), default=0)


def _method(prices: Sequence[Price]) -> str:
    if paths := _paths(prices):
        return f"by Monte Carlo on {paths:,} paths"
    error = max(price.discretisation_error or 0.0 for price in prices)
    bound = in_full(max(error, 1e-12), 1)
    return f"by quadrature; the legs' estimated relative error is at most {bound}"
