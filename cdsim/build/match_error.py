"""The error of a simulated match, as it enters a run's standard errors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cdsim.build.setup import Setup
from cdsim.models.matching.error import error_multiple
from cdsim.models.matching.model import Matched
from cdsim.pricing.instruments.instrument import Instrument


def widening(setup: Setup, paths: int, contract: Instrument | None = None) -> float:
    """What multiplies a standard error from so many `paths`: a contract's, or else the book's."""
    if not isinstance(model := setup.built.model, Matched):
        return 1.0
    book = model.portfolio
    rows = np.arange(len(book)) if contract is None else contract.rows
    time = setup.spec.horizon if contract is None else contract.schedule.maturity
    return error_multiple(model.match(), paths, rows, book.loss_given_default[rows], time)


def with_match_error(
    tables: Mapping[str, Any], setup: Setup, paths: int, own_paths: Mapping[str, int] | None = None
) -> dict[str, Any]:
    """The tables with wider standard errors. They rest on `paths`, or a contract's `own_paths`."""
    if not paths or _is_exact(setup):
        return dict(tables)

    def widened(table: pd.DataFrame) -> pd.DataFrame:
        times: Any = widening(setup, paths)
        if "instrument" in table:
            own = {
                each.id: widening(setup, (own_paths or {}).get(each.id, paths), each)
                for each in setup.contracts
            }
            times = table["instrument"].map(own).astype(float).fillna(1.0)
        errors = [name for name in table.columns if name.endswith(("_se", "std_error"))]
        return table.assign(**{name: table[name] * times for name in errors})

    return {
        name: widened(each) if isinstance(each, pd.DataFrame) else each
        for name, each in tables.items()
    }


def _is_exact(setup: Setup) -> bool:
    model = setup.built.model
    return not isinstance(model, Matched) or model.match().achieved.is_exact
