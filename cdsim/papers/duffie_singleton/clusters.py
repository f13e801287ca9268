"""The two plots of clustered defaults that sections 6 and 7 share."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes

from cdsim.papers.verdict import Cell, shown
from cdsim.papers.workshop import Settings
from cdsim.report.canvas import legend_below, log_scale
from cdsim.store.run_folder import RunFolder, record_at

WINDOW_DAYS = (1, 2, 5, 10, 15, 20, 30, 45, 60, 90)
CLUSTER = 4
TIMING: Settings = {
    "risk.period": 0.25,
    "risk.windows": [{"days": days, "defaults": CLUSTER} for days in WINDOW_DAYS],
}

_MOST_DEFAULTS = 20
_LEAST_PROBABILITY = 1e-4


def quarter_counts(run: RunFolder, start: float) -> pd.DataFrame:
    """The probability of each number of defaults or more in the quarter from `start`."""
    counts = run.table("period_counts")
    return counts[counts["start"] == start].set_index("defaults")


def simulated_defaults(run: RunFolder) -> tuple[float, float]:
    """The paths' mean number of defaults and its standard error; `risk` has a formula's."""
    counts = run.table("default_counts")
    mean = float(counts["defaults"] @ counts["probability"])
    variance = float((counts["defaults"] - mean) ** 2 @ counts["probability"])
    paths = float(run.manifest.stages["simulate"].facts["paths"] or 0)
    return mean, (variance / (paths - 1)) ** 0.5


def window_probability(run: RunFolder, days: int) -> tuple[float, float]:
    """The probability of a cluster within some window of so many days, and its standard error."""
    row = record_at(run.table("windows").set_index("days"), days)
    return row.probability, row.probability_se


def window_cells(runs: Mapping[str, RunFolder], days: int) -> list[Cell]:
    """One window's probability in each case."""
    return [
        shown(f"{days} days, {case}", *window_probability(run, days)) for case, run in runs.items()
    ]


def plot_quarter(axes: Axes, runs: Mapping[str, RunFolder], start: float) -> None:
    """The probability of n or more defaults in one quarter, in each case."""
    for case, run in runs.items():
        counts = quarter_counts(run, start).loc[:_MOST_DEFAULTS]
        probability = counts["probability"][counts["probability"] >= _LEAST_PROBABILITY]
        axes.plot(100 * probability, marker="o", label=case)
    log_scale(axes)
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel="Defaults, n", ylabel="Probability of n or more (%)")
    legend_below(axes)


def plot_windows(axes: Axes, runs: Mapping[str, RunFolder]) -> None:
    """The probability of a cluster against the window's length, in each case."""
    for case, run in runs.items():
        windows = run.table("windows")
        axes.plot(windows["days"], 100 * windows["probability"], marker="o", label=case)
    axes.set(xlabel="Length of the window (days)", ylabel="Probability within 10 years (%)")
    legend_below(axes)
