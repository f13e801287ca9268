"""Each plot of a run's tables, drawn on a given panel."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from cdsim.report.canvas import BLUE, COLOURS, INK, SHADE, VERMILION, legend_below, log_scale
from cdsim.report.view import figure, percent
from cdsim.store.run_folder import records

_BARS = 60
_POINTS = 600
_CURVES = 6


def class_means(axes: Axes, series: pd.DataFrame, regimes: pd.DataFrame) -> None:
    """Each class's mean hazard, with the high regime shaded."""
    for label, rows in series.groupby("class"):
        axes.plot(rows["date"], 100 * rows["hazard"], label=f"Class {label}")
    log_scale(axes)
    _shade_high_regime(axes, regimes)
    axes.set(title="Class means; the high regime is shaded", ylabel="Hazard (% a year)")
    legend_below(axes)


def overall_mean(axes: Axes, regimes: pd.DataFrame) -> None:
    """The mean hazard of all issuers, with the high regime shaded."""
    axes.plot(regimes["date"], 100 * regimes["hazard"], color=INK, label="Mean of all issuers")
    axes.axhline(100 * regimes["threshold"].iloc[0], color=VERMILION, ls="--", label="Threshold")
    _shade_high_regime(axes, regimes)
    axes.set(title="Regimes", ylabel="Hazard (% a year)")
    legend_below(axes)


def _shade_high_regime(axes: Axes, regimes: pd.DataFrame) -> None:
    high = (regimes["smoothed_high"] > 0.5).to_numpy(dtype=float)
    whole_height = axes.get_xaxis_transform()
    axes.fill_between(regimes["date"], high, step="pre", transform=whole_height, color=SHADE, lw=0)
    axes.set_xlabel("Date")


def exceedance_line(axes: Axes, rows: pd.DataFrame, label: str, colour: str) -> None:
    """One source's curve for one class, broken at zero, with its band if it has one."""
    for side, part in rows.groupby("side"):
        (line,) = axes.plot(part["level"], part["correlation"], "o-", color=colour)
        if side == "upper":
            line.set_label(label)
        low, high = part["band_low"], part["band_high"]
        axes.fill_between(part["level"], low, high, color=colour, alpha=0.13, lw=0)
    axes.set(xlabel="Exceedance level (standard deviations)", ylabel="Correlation")


def exceedance(axes: Axes, table: pd.DataFrame, label: int, sources: Sequence[str]) -> None:
    """One class's exceedance correlations in the data and under some specifications."""
    rows = table[table["class"] == label]
    for source, colour in zip(sources, COLOURS, strict=False):
        exceedance_line(axes, rows[rows["source"] == source], source, colour)
    exceedance_line(axes, rows[rows["source"] == "empirical"], "Data", INK)
    axes.set_title(f"Class {label}")
    legend_below(axes, columns=1)


def loss_histogram(axes: Axes, losses: pd.DataFrame) -> None:
    """The body of the loss distribution, up to its 99.9% quantile."""
    body = _head(losses, 0.001)
    values, probabilities = body["loss"].to_numpy(), 100 * body["probability"].to_numpy()
    step = float(np.diff(values).min()) if len(values) > 1 else 1.0
    # A whole number of steps to a bar, lest losses that come in steps draw a false comb.
    width = step * np.ceil(np.ptp(values) / step / _BARS + 1e-9)
    edges = np.arange(values[0] - step / 2, values[-1] + width, width)
    # A few wide bars would seem to reach below a loss of zero.
    share = min(0.9, len(edges) / 25)
    axes.hist(values, edges.tolist(), weights=probabilities, color=BLUE, rwidth=share)
    axes.set(title="Loss distribution", ylabel="Probability (%)")
    _loss_axis(axes)


def loss_tail(axes: Axes, losses: pd.DataFrame, risk: pd.DataFrame) -> None:
    """The probability of each loss or more, with its 95% band and the VaR at each level."""
    losses = _thinned(_head(losses, (1 - risk["level"].max()) / 30))
    probability, reach = 100 * losses["at_least"], 196 * losses["at_least_se"]
    axes.plot(losses["loss"], probability, drawstyle="steps-pre", color=BLUE)
    for row in records(risk[(risk["subject"] == "portfolio") & (risk["measure"] == "var")]):
        point = (row.value, 100 * (1 - row.level))
        axes.plot(*point, "o", color=VERMILION)
        label = f"VaR {percent(row.level)}"
        axes.annotate(label, point, (6, 2), textcoords="offset points", fontsize=8)
    log_scale(axes)
    axes.set_ylim(axes.get_ylim())
    low, high = probability - reach, probability + reach
    axes.fill_between(losses["loss"], low, high, step="pre", color=BLUE, alpha=0.2, lw=0)
    axes.set(title="The tail, with its 95% band", ylabel="Probability of this loss or more (%)")
    _loss_axis(axes)


def tail_beside_independent(
    axes: Axes, losses: pd.DataFrame, independent: pd.DataFrame, risk: pd.DataFrame
) -> None:
    """The probability of each loss or more, under the model and were defaults independent."""
    lines = {
        "The model": (losses, BLUE, "-"),
        "Independent defaults": (independent, VERMILION, "--"),
    }
    for label, (table, colour, style) in lines.items():
        rows = _thinned(_head(table, (1 - risk["level"].max()) / 10))
        points = rows["loss"], 100 * rows["at_least"]
        axes.plot(*points, drawstyle="steps-pre", color=colour, ls=style, label=label)
    log_scale(axes)
    axes.set(title="The tail beside independent defaults", ylabel="This loss or more (%)")
    _loss_axis(axes)
    legend_below(axes)


def compared_tails(axes: Axes, comparison: pd.DataFrame) -> None:
    """The tail of the loss distribution under each specification."""
    for label, rows in comparison[comparison["at_least"] >= 1e-4].groupby(
        "specification", sort=False
    ):
        axes.plot(rows["loss"], 100 * rows["at_least"], drawstyle="steps-pre", label=label)
    log_scale(axes)
    axes.set(title="The tail by specification", ylabel="This loss or more (%)")
    _loss_axis(axes)
    legend_below(axes, columns=1)


def _head(losses: pd.DataFrame, least_probability: float) -> pd.DataFrame:
    """The losses that are this likely to be reached; two at least, to give the axis a scale."""
    return losses.head(max(int((losses["at_least"] >= least_probability).sum()), 2))


def _thinned(losses: pd.DataFrame) -> pd.DataFrame:
    """Few enough rows to keep the file small, and too many for the eye to miss the rest."""
    span = np.ptp(losses["loss"].to_numpy()) or 1.0
    return losses[~(losses["loss"] * _POINTS // span).duplicated()]


def _loss_axis(axes: Axes) -> None:
    axes.set_xlabel("Loss")
    axes.xaxis.set_major_locator(MaxNLocator(6))
    axes.xaxis.set_major_formatter(_short_money)


def _short_money(amount: float, _place: float) -> str:
    for unit, suffix in (1e12, "tn"), (1e9, "bn"), (1e6, "m"):
        if abs(amount) >= unit:
            return figure(amount / unit) + suffix
    return figure(amount)


def period_quantiles(axes: Axes, periods: pd.DataFrame, column: str = "loss") -> None:
    """The quantiles of each period's `loss` or `defaults`."""
    for level in np.unique(periods["level"]):
        rows = periods[periods["level"] == level]
        axes.plot(rows["start"], rows[column], marker="o", label=percent(level))
    if column == "loss" and "expected_loss" in periods:
        axes.plot(rows["start"], rows["expected_loss"], marker="o", color=INK, label="Expected")
    axes.yaxis.set_major_formatter(_short_money)
    unit = "Loss" if column == "loss" else "Defaults"
    axes.set(title="Quantiles by period", xlabel="Start of the period (years)", ylabel=unit)
    axes.set_ylim(bottom=min(axes.dataLim.y0, 0))
    legend_below(axes, columns=4)


def hazard_curves(axes: Axes, curves: pd.DataFrame) -> None:
    """The first few credit curves."""
    names = curves["curve"].unique()
    for name in names[:_CURVES]:
        rows = curves[curves["curve"] == name]
        hazard = 100 * rows["hazard"].to_numpy()
        axes.plot([0, *rows["time"]], [hazard[0], *hazard], drawstyle="steps-pre", label=name)
    more = f", the first {_CURVES} of {len(names):,}" if len(names) > _CURVES else ""
    axes.set(title=f"Credit curves{more}", xlabel="Years", ylabel="Hazard (% a year)")
    axes.set_ylim(bottom=0)
    legend_below(axes)


def likelihood_ratio(axes: Axes, profile: pd.DataFrame, test: pd.DataFrame) -> None:
    """The likelihood-ratio statistic against the t copula's degrees of freedom."""
    (result,) = records(test)
    near = np.isfinite(profile["dof"]) & (profile["likelihood_ratio"] <= 8 * result.critical_ratio)
    axes.plot(profile["dof"][near], profile["likelihood_ratio"][near], label="Statistic")
    limit = f"{percent(result.confidence)} limit"
    axes.axhline(result.critical_ratio, color=VERMILION, ls="--", label=limit)
    log_scale(axes, "x")
    axes.set(title="The t copula's fit", xlabel="Degrees of freedom", ylabel="Likelihood ratio")
    legend_below(axes)
