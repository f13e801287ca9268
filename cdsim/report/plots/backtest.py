"""Each model's past forecasts of the book, with the realised path through them."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import LogLocator

from cdsim.report.canvas import BLUE, INK, VERMILION, legend_below, log_scale
from cdsim.report.views.backtest import horizon_name

_MARGIN = 1.15
# A band that reaches a floor on hazards would leave no room to read the rest.
_REACH = 30


def forecast_bands(forecasts: pd.DataFrame) -> Iterator[Callable[[Axes], None]]:
    """A plot for each horizon and model. The models of one horizon share a scale."""
    for _, at_horizon in forecasts.groupby("horizon"):
        realised = at_horizon["realised"]
        low = max(min(at_horizon["q01"].min(), realised.min()), realised.min() / _REACH)
        high = min(max(at_horizon["q99"].max(), realised.max()), realised.max() * _REACH)
        for _, rows in at_horizon.groupby("model", sort=False):
            yield partial(_band, rows=rows, limits=(100 * low / _MARGIN, 100 * high * _MARGIN))


def _band(axes: Axes, rows: pd.DataFrame, limits: tuple[float, float]) -> None:
    dates, pds = rows["date"], 100 * rows[["realised", "q01", "q05", "q50", "q95", "q99"]]
    axes.fill_between(dates, pds["q01"], pds["q99"], color=BLUE, alpha=0.12, lw=0)
    axes.fill_between(dates, pds["q05"], pds["q95"], color=BLUE, alpha=0.22, lw=0)
    axes.plot(dates, pds["q50"], "--", color=BLUE, lw=1, label="Median forecast")
    axes.plot(dates, pds["realised"], "-", color=INK, label="Realised")
    missed = ~pds["realised"].between(pds["q05"], pds["q95"])
    axes.plot(dates[missed], pds["realised"][missed], "o", color=VERMILION, label="Missed")
    axes.set_ylim(limits)
    log_scale(axes)
    if 5 < limits[1] / limits[0] < 1000:  # Evenly spaced ticks would all lie above the path.
        axes.yaxis.set_major_locator(LogLocator(subs=(1.0, 2.0, 5.0)))
    locator = AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    model, ahead = rows["model"].iloc[0], horizon_name(float(rows["horizon"].iloc[0]))
    axes.set(
        title=f"{model}, {ahead}: held {(~missed).sum()} of {len(rows)}",
        xlabel="Date that was forecast",
        ylabel="The book's mean one-year PD (%)",
    )
    legend_below(axes)
