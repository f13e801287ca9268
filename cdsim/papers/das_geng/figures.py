"""Figures 1 and 6 to 9: mean hazards and exceedance correlations, observed and simulated."""

import math
from collections.abc import Iterator
from itertools import cycle

import numpy as np
import pandas as pd

from cdsim.dasgeng.parameters import PanelFit
from cdsim.dasgeng.paths.hazard_model import Start
from cdsim.dasgeng.paths.mean_paths import simulate_means
from cdsim.dasgeng.search.exceedance import LEVELS, SIDES, Exceedance
from cdsim.papers.das_geng.illustration import illustrative_hazards
from cdsim.papers.das_geng.sample import Sample
from cdsim.papers.exhibit import Exhibit
from cdsim.papers.verdict import shown
from cdsim.papers.workshop import random_stream
from cdsim.report import plots
from cdsim.report.canvas import COLOURS, legend_below, log_scale
from cdsim.store.fits.copula_fit import read_residual_copulas
from cdsim.store.fits.panel_fit import read_panel_fit

_RUNS = 25


def exhibits(sample: Sample) -> Iterator[Exhibit]:
    """The five figures."""
    run, title = sample.searched, "The mean hazard of all issuers"
    with sample.workshop.drawing("Figure 1", sample.caption(title)) as (axes,):
        plots.overall_mean(axes, run.table("regimes"))
        axes.set_title("")
    yield sample.figure("Figure 1", title, note="The high regime is shaded.")

    fit, curves = read_panel_fit(run.table), run.table("exceedance").set_index("source")
    yield _exceedance(sample, "Figure 6", "in the data", curves.loc[["empirical"]])
    yield _figure_7(sample, fit)
    note = (
        f"The mean of {_RUNS} runs. We read the t shocks as jointly t, and take the jump model's "
        "class means, as Figure 9 is the one for regimes. These shocks are symmetric, so they add "
        "no asymmetry to the correlations of changes, though the paper reports some."
    )
    yield _exceedance(sample, "Figure 8", "in section 5.2's model", _illustrated(sample, fit), note)
    best = regime_ranking(sample)[0]
    note = f"{best}, which has the lowest q under regimes."
    yield _exceedance(sample, "Figure 9", "under regimes", curves.loc[[best]], note)


def regime_ranking(sample: Sample) -> list[str]:
    """The specifications with regimes, from the lowest q to the highest."""
    table = sample.searched.table("q_table").sort_values("rank")
    rows = table[table["mean_model"] == "regime"]
    return list("regime/" + rows["copula"] + "/" + rows["marginals"])


def _exceedance(
    sample: Sample, label: str, where: str, curves: pd.DataFrame, note: str = ""
) -> Exhibit:
    title = f"Exceedance correlations {where}"
    by_class = curves.assign(band_low=np.nan, band_high=np.nan).groupby("class")
    with sample.workshop.drawing(label, sample.caption(title)) as (axes,):
        for (number, rows), colour in zip(by_class, cycle(COLOURS)):
            plots.exceedance_line(axes, rows, f"Class {number}", colour)
        legend_below(axes)
    sides = curves.groupby("side")["correlation"].mean()
    cells = [shown(f"mean correlation, {side} side", sides[side], math.nan) for side in sides.index]
    return sample.figure(label, title, cells, note)


def _figure_7(sample: Sample, fit: PanelFit) -> Exhibit:
    label, title, panel = "Figure 7", "A simulated path of the class means", fit.panel
    start, steps = Start.mean(fit).means, len(panel.dates) - 1
    paths = simulate_means(fit.regime.process, start, steps, panel.step, random_stream(label))
    names = [f"Class {number}" for number in panel.class_labels]
    with sample.workshop.drawing(label, sample.caption(title)) as (axes,):
        axes.plot(panel.step * np.arange(steps + 1), 100 * paths.level[0], label=names)
        log_scale(axes)
        axes.set(xlabel="Time (years)", ylabel="Hazard (% a year)")
        legend_below(axes)
    return sample.figure(label, title, note="Under regimes, in the order of section 5.1.")


def _illustrated(sample: Sample, fit: PanelFit) -> pd.DataFrame:
    """Measured as the search measures its own panels, with the data's gaps laid over each."""
    panel, run = fit.panel, sample.searched
    measure = Exceedance(**run.settings()["search"]["exceedance"])
    copulas = read_residual_copulas(run.table)
    hazards = illustrative_hazards(fit, copulas, random_stream("Figure 8"), _RUNS)
    hazards[:, np.isnan(panel.hazard)] = np.nan
    curves = pd.DataFrame(measure.curves(hazard, panel.classes).ravel() for hazard in hazards)
    cells = pd.DataFrame({"side": SIDES, "level": LEVELS})
    table = pd.DataFrame({"class": panel.class_labels}).merge(cells, how="cross")
    return table.assign(correlation=curves.mean())
