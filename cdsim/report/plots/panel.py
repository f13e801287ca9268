"""The plots of a run under a panel model."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from cdsim.report.canvas import BLUE, INK, VERMILION, legend_below, log_scale

_BANDS = {"98%": ("q01", "q99", 0.13), "90%": ("q05", "q95", 0.2), "50%": ("q25", "q75", 0.3)}


def hazard_fan(axes: Axes, forecast: pd.DataFrame) -> None:
    """The median of the book's mean hazard, within bands that hold 50%, 90% and 98% of paths."""
    book, clear = forecast[forecast["issuer"] == ""], 1.0
    axes.plot(book["horizon"], 100 * book["q50"], "o-", color=INK, label="Median")
    for label, (low, high, alpha) in _BANDS.items():
        edges = 100 * book[low], 100 * book[high]
        axes.fill_between(book["horizon"], *edges, color=BLUE, alpha=alpha, lw=0)
        clear *= 1 - alpha
        axes.plot([], [], "-", color=BLUE, alpha=1 - clear, lw=6, label=label)
    log_scale(axes)
    axes.set(title="The book's mean hazard", ylabel="Hazard (% a year)")
    axes.set_xlabel(f"Years from {book['origin'].iloc[0]:%Y-%m-%d}")
    legend_below(axes, columns=4)


def common_factor(axes: Axes, path: pd.DataFrame, whole: pd.DataFrame) -> None:
    """The log-factor model's common level, as a multiple of the level to which it reverts."""
    level = (path["factor"] - whole["factor_mean"].iloc[0]).where(path["issuers"] > 0)
    axes.plot(path["date"], np.exp(level), color=INK)
    axes.axhline(1.0, color=VERMILION, ls="--")
    log_scale(axes)
    axes.set(title="The common level of hazard", xlabel="Date", ylabel="Multiple of its mean")
