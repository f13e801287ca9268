"""The `curves` table, which `simulate` and `price` share."""

import numpy as np
import pandas as pd

from cdsim.build.setup import Setup
from cdsim.market.curves.credit_curves import CreditCurves


def curve_tables(setup: Setup) -> dict[str, pd.DataFrame]:
    """The named curves, and those of a book's file where they have a term structure."""
    parts = [_curve_rows([name], curve) for name, curve in setup.curves.items()]
    book = setup.spec.portfolio
    if book and book.path and len(setup.portfolio.curves.nodes) > 1:
        parts.append(_curve_rows(list(setup.portfolio.names), setup.portfolio.curves))
    return {"curves": pd.concat(parts, ignore_index=True).dropna()} if parts else {}


def _curve_rows(names: list[str], curves: CreditCurves) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "curve": np.repeat(names, len(curves.nodes)),
            "time": np.tile(curves.nodes, len(names)),
            "survival": curves.survival(curves.nodes).ravel(),
            "hazard": curves.hazards.ravel(),
        }
    )
