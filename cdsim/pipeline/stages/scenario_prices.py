"""The part of `price` that sets each scenario's prices beside the base's."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial

import numpy as np

from cdsim.build.match_error import widening
from cdsim.build.pricing.desk import Desk
from cdsim.build.scenarios.cases import Comparisons
from cdsim.build.scenarios.trades import Sheet, Sheets
from cdsim.build.scenarios.voice import IDLE_FACTORS, Voice
from cdsim.build.setup import Setup
from cdsim.errors import doubt
from cdsim.estimate import Estimate
from cdsim.events import Scenarios
from cdsim.pipeline.stage import StageContext, StageResult
from cdsim.pipeline.tables import prices as price_tables
from cdsim.pipeline.tables.prices import Row
from cdsim.pricing.engines.monte_carlo import price_by_monte_carlo
from cdsim.pricing.engines.semi_analytic import price_semi_analytically
from cdsim.stress.prices import PairedLegs, Trade, paired_legs

_ROUNDING = 1e-11

_Legs = Mapping[Trade, PairedLegs]


def check(setup: Setup) -> None:
    """Build every scenario."""
    _sheets(setup, Voice(setup.spec))


def run(context: StageContext) -> StageResult:
    """Price each base with its scenarios, and measure the changes."""
    spec, voice = context.spec, Voice(context.spec)
    groups, rows = _sheets(context.setup, voice), {}
    is_simulated = any(sheet.trades for base in groups for sheet in (base, *groups[base].values()))
    with voice.of_base():
        paths = _paths(context) if is_simulated else 0
    for base, sheets in groups.items():
        with voice.of_base():
            legs = _legs(base, list(sheets.values()), context, paths)
            before = _rows(base, legs)
        for index, sheet in sheets.items():
            with voice.of_scenario(index):
                rows[index] = [
                    {"scenario": spec.scenarios[index].id}
                    | row
                    | _changes(row, before.get(name, {}), _paired(sheet, name, legs))
                    for name, row in _rows(sheet, legs).items()
                ]
                rows[index] = [_with_match_error(row, sheet, base, paths) for row in rows[index]]
                if spec.scenarios[index].factors and not _have_moved(rows[index]):
                    doubt(IDLE_FACTORS)
    tables = price_tables.prices([row for index in sorted(rows) for row in rows[index]])
    note = (
        f"Each simulated scenario and its base share {paths:,} paths. The table of prices uses "
        "other paths, so the base can differ from it by Monte Carlo error."
    )
    named = {f"scenario_{name}": table for name, table in tables.items()}
    return StageResult(named, [note] * is_simulated)


def _sheets(setup: Setup, voice: Voice) -> dict[Sheet, dict[int, Sheet]]:
    """For each base, its scenarios by number."""
    with voice.of_base():
        desk = Desk(setup)
        _ = desk.standard_trades
        if setup.contracts:
            desk.model.sampler(desk.horizon)
    sheets = Sheets(Comparisons(setup))
    groups: dict[Sheet, dict[int, Sheet]] = defaultdict(dict)
    for index in range(len(setup.spec.scenarios)):
        with voice.of_scenario(index):
            base, own = sheets.of(index)
        groups[base][index] = own
    return groups


def _paths(context: StageContext) -> int:
    """Under a target error, as many as the base's prices need."""
    setup, desk = context.setup, Desk(context.setup)
    if (target := setup.spec.simulation.target_error) is None or not setup.contracts:
        return setup.spec.simulation.paths
    job = desk.model, setup.contracts, desk.discount, context.scenarios(desk.horizon)
    prices = price_by_monte_carlo(*job, target, partial(widening, setup))
    return max(price.paths or 0 for price in prices)


def _legs(base: Sheet, sheets: list[Sheet], context: StageContext, paths: int) -> _Legs:
    pairs: list[tuple[Trade, Trade | None]] = [(each, None) for each in base.trades.values()]
    pairs += [(own, base.trades.get(name)) for each in sheets for name, own in each.trades.items()]
    if not pairs:
        return {}
    scenarios = Scenarios(context.spec.horizon, paths, context.seed, context.workers)
    return {each.trade: each for each in paired_legs(pairs, scenarios)}


def _rows(sheet: Sheet, legs: _Legs) -> dict[str, Row]:
    """The rows that the `price` stage would give the sheet's job, by instrument."""
    desk, setup = sheet.desk, sheet.desk.setup
    engine, prices = "monte_carlo", [legs[trade].price() for trade in sheet.trades.values()]
    if sheet.model is not None:
        job = sheet.model, setup.contracts, desk.discount
        engine, prices = "semi_analytic", price_semi_analytically(*job)
    rows = [price_tables.model_row(price, engine, setup.portfolio) for price in prices]
    rows += [price_tables.closed_form_row(each.id, each.figures) for each in desk.standard_trades]
    rows += [price_tables.ended_row(each.id, each.coupon_bp) for each in desk.ended]
    found = {row["instrument"]: row for row in rows}
    return {each.id: found[each.id] for each in setup.spec.instruments}


def _with_match_error(row: Row, sheet: Sheet, base: Sheet, paths: int) -> Row:
    """A price has the error of its own simulated match, and a change the larger side's."""

    def multiple(side: Sheet) -> float:
        setup, name = side.desk.setup, row["instrument"]
        if name not in side.trades:
            return 1.0
        return widening(setup, paths, next(each for each in setup.contracts if each.id == name))

    own, other = multiple(sheet), multiple(base)
    return row | {
        key: error * (max(own, other) if key.endswith("_change_se") else own)
        for key, error in row.items()
        if key.endswith("_se") and isinstance(error, float)
    }


def _paired(sheet: Sheet, name: str, legs: _Legs) -> dict[str, Estimate]:
    """The changes on common paths, where both sides are simulated."""
    own = legs[sheet.trades[name]] if name in sheet.trades else None
    return own.changes() if own and own.base else {}


def _changes(row: Row, base: Row, paired: Mapping[str, Estimate]) -> Row:
    """Without paths in common, at most one side has an error."""
    changes: Row = {}
    for key in (key for key in price_tables.COMPARED if key in row):
        own, other = (_estimate(each, key) for each in (row, base))
        error = float(np.hypot(own.std_error, other.std_error))
        # Where no path tells one price's error, a paired error of 0 cannot be believed either.
        if key in paired and not np.isnan(error):
            error = paired[key].std_error if paired[key].std_error > 1e-6 * error else 0.0
        change = own.value - other.value
        change = 0.0 if abs(change) <= _ROUNDING * abs(other.value) else change
        changes |= {f"{key}_change": change, f"{key}_change_se": error}
    return changes


def _have_moved(rows: list[Row]) -> bool:
    """Swaps tell best: under fixed factors a bond may lose its closed form, and gain noise."""
    modelled = [row for row in rows if row["engine"] != price_tables.CLOSED_FORM]
    telling = [row for row in modelled if "upfront" in row] or modelled
    return any(row.get(f"{key}_change") for row in telling for key in price_tables.COMPARED)


def _estimate(row: Row, key: str) -> Estimate:
    return Estimate(*np.array([row.get(key), row.get(f"{key}_se")], dtype=np.float64).tolist())
