"""The view of each name's quote beside the model's."""

from dataclasses import replace

import pandas as pd

from cdsim.report.view import View, figure, with_error
from cdsim.store.run_folder import records

_MOST_ROWS = 10


def model_quote_views(table: pd.DataFrame) -> list[View]:
    """The quotes that the unmatched model misses by most, and the typical miss."""
    table = table.reset_index(drop=True)
    quote = table["quote_bp"].where(table["quote_bp"] > 0)
    titles = {"unmatched_bp": "Unmatched", "matched_bp": "Matched"}
    misses = {key: (table[key] / quote - 1.0).abs().fillna(0.0) for key in titles if key in table}
    worst_first = misses["unmatched_bp"].round(9).sort_values(ascending=False, kind="stable").index
    rows = [
        [row.issuer, figure(row.maturity, 3), figure(row.quote_bp)]
        + [with_error(getattr(row, key), getattr(row, f"{key}_se")) for key in misses]
        for row in records(table.loc[worst_first[:_MOST_ROWS]])
    ]
    note = " ".join(
        f"{titles[key]}, the median gap is {each.median():.1%} and the largest {each.max():.1%}."
        for key, each in misses.items()
    )
    headers = ["Name", "Years", "Market", *(titles[key] for key in misses)]
    view = View("Market and model spreads (bp)", headers, rows, note=note)
    if len(table) <= _MOST_ROWS:
        return [view]
    return [replace(view, note=f"{note} The table `model_quotes` has all {len(table):,} rows.")]
