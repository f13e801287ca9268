"""Section 7 and appendix C: log-normal intensities."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from cdsim.arrays import Floats
from cdsim.papers.duffie_singleton import clusters, jumps
from cdsim.papers.exhibit import Exhibit
from cdsim.papers.published import printed
from cdsim.papers.verdict import NO_VERDICT, Cell, Near, Reference, shown
from cdsim.papers.workshop import Settings, Workshop, example_spec
from cdsim.report import plots
from cdsim.report.canvas import COLOURS, INK, legend_below
from cdsim.report.view import percent
from cdsim.store.run_folder import RunFolder, record_at

_PAPER = "duffie_singleton"
_SETS, _SET_PATHS, _TABLE_3_PATHS = 10, 5_000, 10_000
_STEPS = (1, 0.5, 0.25)
_CORRELATIONS = (0, 0.25, 0.5, 0.75, 0.95)
_VOLATILITIES = (0.2, 0.4, 0.6, 0.8, 1.0)
_YEAR_10 = 9.0
_LOSS = "Loss in the first quarter ($ million)"


def exhibits(workshop: Workshop) -> Iterator[Exhibit]:
    """Tables 1 to 3, and Figures 7 to 9 and 11 to 13."""
    by_step = {step: base_case(workshop, step) for step in _STEPS}
    yield table_1(by_step[1])
    yield table_2(by_step[1])
    yield table_3(by_step)
    yield from _figures_7_and_8(workshop, by_step[1])
    yield _figure_9(workshop)
    yield _figure_11(workshop)
    yield from _figures_12_and_13(workshop)


def sample_quantile_moments(at_least: Floats, level: float, paths: int) -> tuple[float, float]:
    """The mean and standard deviation of a count's lower quantile in a sample of `paths`.

    `at_least` holds P(1 or more), P(2 or more), and so on. The quantile reaches k when
    more than a share 1 - level of the sample does.
    """
    reaches = bdtrc(round((1 - level) * paths), paths, np.clip(at_least, 0, 1))
    mean, square = reaches.sum(), reaches @ (2 * np.arange(len(reaches)) + 1)
    return float(mean), math.sqrt(max(square - mean**2, 0))


def _run(workshop: Workshop, name: str, paths: int, settings: Settings) -> RunFolder:
    settings = {**settings, "simulation.paths": workshop.scaled(paths)}
    spec = example_spec("lognormal_intensity")
    return workshop.run("simulate", spec, f"ds-lognormal-{name}", settings)


def base_case(workshop: Workshop, step: float) -> RunFolder:
    """Section 7.1's book, with intensities updated every `step` years."""
    return _run(workshop, f"step-{step}", 400_000, {"model.step": step})


def _first_quarters(run: RunFolder) -> pd.DataFrame:
    periods = run.table("periods")
    return periods[periods["start"] % 1 == 0]


def _pooled_deviations() -> dict[str, float]:
    """Table 1's standard deviation at each level. One year's rests on only ten sets."""
    table = pd.DataFrame(printed(_PAPER, "Table 1"))
    return dict((table["bracket"] ** 2).groupby(table["column"]).mean() ** 0.5)


def _loss_cells(run: RunFolder, source: str, their_paths: int, prefix: str = "") -> Iterator[Cell]:
    quantiles, deviations = _first_quarters(run).set_index(["start", "level"]), _pooled_deviations()
    for number in printed(_PAPER, source):
        ours = record_at(quantiles, (float(number.row), float(number.column)))
        their_error = deviations[number.column] * math.sqrt(_SET_PATHS / their_paths)
        quantity = f"{prefix}year {number.row}, {percent(float(number.column))}"
        yield Cell(quantity, number.reference, ours.loss, ours.loss_se, Near(their_error))


def table_1(run: RunFolder) -> Exhibit:
    """Quantiles of each year's first-quarter loss, against theirs."""
    cells = list(_loss_cells(run, "Table 1", _SETS * _SET_PATHS))
    scale = math.sqrt(run.settings()["simulation"]["paths"] / _SET_PATHS)
    errors = _first_quarters(run).groupby("level")["loss_se"].mean()
    remark = "The root mean square of the paper's brackets, beside our standard error at its size."
    for level, deviation in _pooled_deviations().items():
        quantity = f"deviation at 5,000 paths, {percent(float(level))}"
        reference, ours = Reference.printed(f"{deviation:.2f}"), scale * errors[float(level)]
        cells.append(Cell(quantity, reference, ours, math.nan, NO_VERDICT, remark))
    note = (
        "The recursion that section 7 prints omits the lagged level; we take the exact "
        "Ornstein-Uhlenbeck step. The paper's error is its standard deviation, pooled over years."
    )
    return Exhibit("Table 1", "Quantiles of first-quarter losses, $ million", cells, note)


def table_2(run: RunFolder) -> Exhibit:
    """Quantiles of each year's first-quarter defaults, against theirs."""
    cells = []
    for number in printed(_PAPER, "Table 2"):
        counts, level = clusters.quarter_counts(run, float(number.row)), float(number.column)
        probability, error = counts["probability"].to_numpy(), counts["probability_se"].to_numpy()
        (low, _), (mean, deviation), (high, _) = (
            sample_quantile_moments(probability + shift * error, level, _SET_PATHS)
            for shift in (-1, 0, 1)
        )
        rule = Near(deviation / math.sqrt(_SETS), slack=1 / _SETS)
        quantity = f"year {number.row}, {percent(level)}"
        cells.append(Cell(quantity, number.reference, mean, round((high - low) / 2, 6), rule))
    note = (
        "The paper averages ten whole-number quantiles of 5,000 paths each. Ours is the "
        "expectation of that average under our distribution of defaults; one step of 0.1 is "
        "allowed."
    )
    return Exhibit("Table 2", "Quantiles of first-quarter defaults", cells, note)


def table_3(by_step: Mapping[float, RunFolder]) -> Exhibit:
    """Table 1's quantiles at each update interval, against theirs."""
    cells = [
        cell
        for step, run in by_step.items()
        for cell in _loss_cells(run, f"Table 3, D = {step}", _TABLE_3_PATHS, f"D = {step}, ")
    ]
    note = "The paper's error is that of Table 1, scaled to 10,000 paths."
    return Exhibit("Table 3", "First-quarter losses by update interval, $ million", cells, note)


def _figures_7_and_8(workshop: Workshop, run: RunFolder) -> Iterator[Exhibit]:
    for label, source, column, what, unit in (
        ("Figure 7", "Table 1", "loss", "losses", _LOSS),
        ("Figure 8", "Table 2", "defaults", "defaults", "Defaults in the first quarter"),
    ):
        title = f"Quantiles of first-quarter {what}"
        points = [(float(each.row), each.reference.value) for each in printed(_PAPER, source)]
        with workshop.drawing(label, title) as (axes,):
            plots.period_quantiles(axes, _first_quarters(run), column)
            axes.plot(*zip(*points, strict=True), "x", color=INK, label=source, markersize=5)
            axes.set(title="", xlabel="Year", ylabel=unit)
            legend_below(axes, columns=5)
        note = f"The crosses are the paper's {source}, which judges the same quantities."
        yield Exhibit(label, title, note=note, picture=workshop.picture(label))


def _varying(workshop: Workshop, key: str, values: tuple[float, ...]) -> dict[str, pd.DataFrame]:
    runs = {x: _run(workshop, f"{key}-{x}", 100_000, {f"model.{key}": x}) for x in values}
    return {f"{key} {value:g}": _first_quarters(run) for value, run in runs.items()}


def _last_year_cells(cases: Mapping[str, pd.DataFrame], level: float) -> list[Cell]:
    rows = {case: table[table["level"] == level].iloc[-1] for case, table in cases.items()}
    return [
        shown(f"year 10, {percent(level)}, {case}", row["loss"], row["loss_se"])
        for case, row in rows.items()
    ]


def _figure_9(workshop: Workshop) -> Exhibit:
    label, title = "Figure 9", "Quantiles of first-quarter losses, by correlation"
    cases = _varying(workshop, "correlation", _CORRELATIONS)
    with workshop.drawing(label, title) as (axes,):
        for (case, table), colour in zip(cases.items(), COLOURS, strict=False):
            bands = table.pivot(index="start", columns="level", values="loss")
            axes.plot(bands, "-", color=colour, linewidth=1)[0].set_label(case)
        for level, loss in zip(bands.columns.to_numpy(), bands.iloc[-1], strict=True):
            axes.text(10.2, loss, percent(level), va="center")
        axes.set(xlabel="Year", ylabel=_LOSS, xlim=(None, 11.3))
        legend_below(axes)
    note = "The text calls the effect small, but gives no bound and does not name its correlations."
    cells = _last_year_cells(cases, 0.99)
    return Exhibit(label, title, cells, note, workshop.picture(label))


def _figure_11(workshop: Workshop) -> Exhibit:
    label, title = "Figure 11", "95% first-quarter loss, by volatility"
    cases = _varying(workshop, "volatility", _VOLATILITIES)
    with workshop.drawing(label, title) as (axes,):
        for case, table in cases.items():
            rows = table[table["level"] == 0.95]
            axes.plot(rows["start"], rows["loss"], marker="o", label=case)
        axes.set(xlabel="Year", ylabel=_LOSS)
        legend_below(axes)
    note = "The text does not name its volatilities."
    cells = _last_year_cells(cases, 0.95)
    return Exhibit(label, title, cells, note, workshop.picture(label))


def _figures_12_and_13(workshop: Workshop) -> Iterator[Exhibit]:
    settings = {
        **clusters.TIMING,
        "portfolio.groups": [{"id": "pool", "count": 1000, "recovery": 0, "hazard": 0.0017}],
        "model.volatility": 1,
        "simulation.horizon": 10,
    }
    runs = {
        f"correlation {x:g}": _run(
            workshop, f"volatile-{x}", 200_000, settings | {"model.correlation": x}
        )
        for x in _CORRELATIONS[::2]
    }
    note = (
        "Log-normal intensities with volatility 1. The caption names no correlations, and no "
        "update interval: ours is a year."
    )
    label, title = "Figure 12", "Defaults in the first quarter of year 10"
    with workshop.drawing(label, title) as (axes,):
        clusters.plot_quarter(axes, runs, _YEAR_10)
    row = record_at(runs["correlation 0"].table("risk").set_index("measure"), "expected_defaults")
    on_a_par = f"The text puts it near the jump model's, {1000 * (1 - jumps.survival(10)):.2f}."
    cells = [shown("expected defaults in 10 years", row.value, row.std_error, on_a_par)]
    yield Exhibit(label, title, cells, note, workshop.picture(label))
    label, title = "Figure 13", "Some window with 4 or more defaults"
    with workshop.drawing(label, title) as (axes,):
        clusters.plot_windows(axes, runs)
    yield Exhibit(label, title, clusters.window_cells(runs, 10), note, workshop.picture(label))
