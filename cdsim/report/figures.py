"""The report's figures, as SVG files named `figure-<section>-<n>.svg`."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from matplotlib.axes import Axes

from cdsim.report import plots
from cdsim.report.canvas import drawing
from cdsim.report.plots import panel
from cdsim.report.plots.backtest import forecast_bands
from cdsim.report.plots.capital import concentration_figures
from cdsim.report.plots.default_history import default_history_figures
from cdsim.report.plots.scenarios import scenario_figures
from cdsim.store.run_folder import RunFolder, records

_BEST_SHOWN = 2
_CLASSES_SHOWN = 12
_OF_LOSSES = ("losses", "timing", "comparison")

# The section of the report, the tables that a plot takes, and the plot.
_PLOTS: list[tuple[str, tuple[str, ...], Callable[..., None]]] = [
    ("means", ("class_series", "regimes"), plots.class_means),
    ("means", ("regimes",), plots.overall_mean),
    ("log_factor", ("log_factor_path", "log_factor"), panel.common_factor),
    ("outlook", ("hazard_forecast",), panel.hazard_fan),
    ("returns", ("dof_profile", "dof_test"), plots.likelihood_ratio),
    ("losses", ("loss_distribution",), plots.loss_histogram),
    ("losses", ("loss_distribution", "risk"), plots.loss_tail),
    (
        "losses",
        ("loss_distribution", "independent_loss_distribution", "risk"),
        plots.tail_beside_independent,
    ),
    ("timing", ("periods",), plots.period_quantiles),
    ("timing", ("periods",), partial(plots.period_quantiles, column="defaults")),
    ("comparison", ("loss_comparison",), plots.compared_tails),
    ("curves", ("curves",), plots.hazard_curves),
]


def draw_figures(run: RunFolder, folder: Path) -> list[str]:
    """Draw into `folder` each figure that the run has tables for, and return the files' names."""
    files = []
    for number, (section, draw) in enumerate(_figures(run), start=1):
        files.append(f"figure-{section}-{number:02}.svg")
        with drawing(folder / files[-1]) as (axes,):
            draw(axes)
    return files


def _figures(run: RunFolder) -> Iterator[tuple[str, Callable[[Axes], None]]]:
    has_loss = "loss_distribution" in run.tables and run.table("loss_distribution")["loss"].any()
    for section, tables, plot in _PLOTS:
        if set(tables) <= set(run.tables) and (has_loss or section not in _OF_LOSSES):
            yield section, partial(_plot_tables, plot, run, tables)
    if "backtest_forecasts" in run.tables:
        yield from (("backtest", draw) for draw in forecast_bands(run.table("backtest_forecasts")))
    yield from default_history_figures(run)
    yield from concentration_figures(run)
    yield from scenario_figures(run)
    if "exceedance" in run.tables:
        table, best = run.table("exceedance"), _best_specifications(run)
        for label in table["class"].unique()[:_CLASSES_SHOWN]:
            yield "exceedance", partial(plots.exceedance, table=table, label=label, sources=best)


def _plot_tables(
    plot: Callable[..., None], run: RunFolder, tables: tuple[str, ...], axes: Axes
) -> None:
    plot(axes, *map(run.table, tables))


def _best_specifications(run: RunFolder) -> list[str]:
    """The lowest q; then the best supported, or else the best with another copula."""
    ranked = run.table("q_table").sort_values("rank").drop_duplicates("copula")
    ranked = ranked[
        ranked["best_supported"] | (ranked["rank"] == 1) | (ranked["best_supported"].iloc[0])
    ]
    return [
        f"{row.mean_model}/{row.copula}/{row.marginals}"
        for row in records(ranked.head(_BEST_SHOWN))
    ]
