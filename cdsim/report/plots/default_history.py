"""The figures of a history of default counts."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from cdsim.report.canvas import BLUE, INK, VERMILION, legend_below
from cdsim.store.run_folder import RunFolder

_RATINGS_SHOWN = 6


def default_history_figures(run: RunFolder) -> Iterator[tuple[str, Callable[[Axes], None]]]:
    """One figure for each of the ratings with the most defaults."""
    if "default_history_fit" not in run.tables:
        return
    counts, tested = run.table("default_history"), "default_history_backtest" in run.tables
    shown = run.table("default_history_fit").nlargest(_RATINGS_SHOWN, "defaults").sort_index()
    forecasts = run.table("default_history_backtest") if tested else counts.iloc[:0]
    for rating in shown["rating"][shown["defaults"] > 0]:
        own = (table[table["rating"] == rating] for table in (counts, forecasts))
        yield "defaults", partial(_default_rates, *own)


def _default_rates(counts: pd.DataFrame, forecasts: pd.DataFrame, axes: Axes) -> None:
    """A rating's yearly default rate, through the band that earlier years gave it."""

    def rate(rows: pd.DataFrame, column: str) -> "pd.Series[float]":
        return 100 * rows[column] / rows["obligors"]

    axes.plot(counts["year"], rate(counts, "defaults"), "o-", color=INK, label="Realised", zorder=3)
    if len(forecasts):
        years, low = forecasts["year"], rate(forecasts, "q05")
        height = rate(forecasts, "q95") - low
        axes.bar(years, height, 1.0, low, color=BLUE, alpha=0.25, lw=0)
        axes.hlines(rate(forecasts, "q99"), years - 0.5, years + 0.5, VERMILION)
        # The legend lists lines alone.
        axes.plot([], [], color=BLUE, alpha=0.25, lw=8, label="5% to 95%")
        axes.plot([], [], color=VERMILION, label="99% point")
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=True))
    axes.use_sticky_edges = False
    axes.set(title=f"Rating {counts['rating'].iloc[0]}", xlabel="Year", ylabel="Default rate (%)")
    legend_below(axes)
