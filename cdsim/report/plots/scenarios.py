"""Each scenario's change from the base, as bars."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from cdsim.report.canvas import BLUE, INK, VERMILION, short_label
from cdsim.report.view import at_highest_level, figure, measure_name
from cdsim.store.run_folder import RunFolder

_MOST_BARS = 15
_MOST_INSTRUMENTS = 6
_UNITS = ((1e9, ", in billions"), (1e6, ", in millions"), (1e3, ", in thousands"))


def scenario_figures(run: RunFolder) -> Iterator[tuple[str, Callable[[Axes], None]]]:
    """Plots of expected loss, of ES at the highest level, and of the first par spreads."""
    if "scenario_risk" in run.tables:
        table = at_highest_level(run.table("scenario_risk"))
        for measure in ("expected_loss", "es"):
            rows = table[table["measure"] == measure]
            title = measure_name(measure, rows["level"].iloc[0])
            yield "scenarios", partial(_bars, rows, "change", title, "Change from the base")
    if "scenario_prices" in run.tables:
        table = run.table("scenario_prices").dropna(subset="par_spread_bp_change")
        for name in table["instrument"].unique()[:_MOST_INSTRUMENTS]:
            rows, axis = table[table["instrument"] == name], "Change from the base (bp)"
            title = f"Par spread of {short_label(name)}"
            yield "scenarios", partial(_bars, rows, "par_spread_bp_change", title, axis)


def _bars(rows: pd.DataFrame, column: str, title: str, axis: str, axes: Axes) -> None:
    if len(rows) > _MOST_BARS:
        rows = rows.loc[rows[column].abs().nlargest(_MOST_BARS).index].sort_index()
        title = f"{title}: the {_MOST_BARS} largest"
    largest = rows[column].abs().max()
    unit, words = next((each for each in _UNITS if largest >= 2 * each[0]), (1.0, ""))
    change, places = rows[column].to_numpy() / unit, np.arange(len(rows))
    bars = axes.barh(
        places,
        change,
        height=0.6,
        xerr=2 * rows[f"{column}_se"].fillna(0.0).to_numpy() / unit,
        color=np.where(change > 0, VERMILION, BLUE).tolist(),
        error_kw={"ecolor": INK, "elinewidth": 1},
    )
    axes.bar_label(bars, ["+" * int(each > 0) + figure(each, 3) for each in change], padding=3)
    axes.set_yticks(places, list(map(short_label, rows["scenario"])))
    axes.axvline(0.0, color=INK, lw=0.8)
    axes.use_sticky_edges = bool(change.min() >= 0)
    axes.margins(x=0.3)
    axes.locator_params(axis="x", nbins=5)
    axes.grid(axis="y", visible=False)
    axes.set(title=title, xlabel=axis + words, ylim=(max(len(rows), 3) - 0.5, -0.5))
