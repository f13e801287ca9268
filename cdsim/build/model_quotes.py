"""The `model_quotes` table, and the doubt that it can show."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cdsim.arrays import Floats, Ints
from cdsim.build.models.matching import furthest_horizon
from cdsim.build.setup import Setup
from cdsim.errors import doubt, some_of
from cdsim.events import DefaultModel
from cdsim.market.curves.cds_legs import BASIS_POINT
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.market.curves.discount import DiscountCurve
from cdsim.models.marginals import Survival, survival
from cdsim.models.matching.model import Matched, gives_curves_back
from cdsim.models.matching.quotes import model_spreads, par_spreads
from cdsim.models.matching.solver import knots_to
from cdsim.parallel import child_seed

_TOO_FAR, _STANDARD_ERRORS = 0.02, 4.0
# The unmatched model is simulated on a small share of the run's paths, and fewer where it is dear.
_SHARE, _FEWEST_PATHS, _MOST_PATHS = 0.03, 200, 5000


def matched_quotes(setup: Setup, paths: int) -> dict[str, pd.DataFrame]:
    """With `match_curves`: the table, for a stage that drew so many `paths`."""
    model, book = setup.built.model, setup.portfolio
    if not setup.model_spec.match_curves:
        return {}
    if isinstance(model, Matched):
        match, unmatched = model.match(), model.model
        knots, achieved = match.knots, match.achieved
    else:
        knots, unmatched = knots_to(furthest_horizon(setup.spec), book.curves), model
        achieved = survival(model, knots)
    columns = {"unmatched": _marginals(setup, unmatched, knots, paths), "matched": achieved}
    return {"model_quotes": _table(setup, book.curves, np.arange(len(book)), knots, columns)}


def missed_quotes(setup: Setup, paths: int) -> dict[str, pd.DataFrame]:
    """Without `match_curves`: a doubt, and the table, if the priced names' spreads are missed."""
    spec, model = setup.model_spec, setup.built.model
    if spec.match_curves:
        return {}
    curves, is_quoted = setup.market_quotes
    rows = np.unique(np.concatenate([each.rows for each in setup.contracts]))
    rows, horizon = rows[is_quoted[rows]], max(each.schedule.maturity for each in setup.contracts)
    if not len(rows) or (spec.uses_curves and gives_curves_back(model, horizon)):
        return {}
    knots = knots_to(horizon, curves)
    table = _table(
        setup, curves, rows, knots, {"unmatched": _marginals(setup, model, knots, paths)}
    )
    gap = table["unmatched_bp"] - table["quote_bp"]
    allowed = _TOO_FAR * table["quote_bp"] + _STANDARD_ERRORS * table["unmatched_bp_se"]
    if (missed := table[gap.abs() > allowed]).empty:
        return {}
    worst = missed.iloc[int((gap.abs() - allowed)[missed.index].to_numpy().argmax())]
    doubt(
        f"The model misses the market quotes of {some_of(list(missed['issuer'].unique()))} by more "
        f"than {_TOO_FAR:.0%}: the {worst['maturity']:.3g}-year spread of {worst['issuer']!r} is "
        f"{worst['unmatched_bp']:,.0f} bp against {worst['quote_bp']:,.0f}. For prices that can be "
        "set beside the market, set `model.match_curves: true`."
    )
    return {"model_quotes": table}


def _marginals(setup: Setup, model: DefaultModel, knots: Floats, paths: int) -> Survival:
    seed = child_seed(np.random.SeedSequence(setup.spec.seed), "unmatched")
    few = int(np.clip(_SHARE * paths, _FEWEST_PATHS, _MOST_PATHS))
    found = survival(model, knots, few, seed, setup.workers)
    if not found.is_counted:
        return found
    # Counting is cheap and noisy, so it gets more paths. A count of none is uncertain by one.
    more = max(paths // 4, few)
    found = survival(model, knots, more, seed, setup.workers)
    return Survival(found.probability, np.hypot(found.std_error, 1.5 / more), False, True)


def _table(
    setup: Setup, curves: CreditCurves, rows: Ints, knots: Floats, columns: Mapping[str, Survival]
) -> pd.DataFrame:
    """A row for each name at the end of the knots, and wherever its own curve changes before."""
    book, market = setup.portfolio, curves.take(rows)
    discount, recovery = setup.discount or DiscountCurve.flat(0.0), book.recovery[rows]
    inner = np.flatnonzero(market.nodes[:-1] < knots[-1] - 1e-6)
    maturities = np.append(market.nodes[inner], knots[-1])
    changes = np.diff(market.hazards, axis=1)[:, inner] != 0
    shown = np.column_stack([changes, np.ones(len(rows), dtype=np.bool_)])
    figures = {"quote_bp": par_spreads(market, recovery, discount, maturities)}
    for label, each in columns.items():
        found = Survival(each.probability[rows], each.std_error[rows], each.is_exact)
        spreads = model_spreads(found, knots, recovery, discount, maturities)
        figures[f"{label}_bp"], figures[f"{label}_bp_se"] = spreads
    row, column = np.nonzero(shown)
    labels = {"issuer": [book.names[each] for each in rows[row]], "maturity": maturities[column]}
    return pd.DataFrame(labels | {key: each[shown] / BASIS_POINT for key, each in figures.items()})
