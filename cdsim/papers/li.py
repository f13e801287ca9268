"""The credit curves and figures of Li (2000)."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from cdsim.papers.default_correlation import exact_default_correlation
from cdsim.papers.exhibit import Exhibit
from cdsim.papers.published import printed
from cdsim.papers.verdict import Cell, Inside, Near, Reference, Verdict, claim
from cdsim.papers.workshop import Settings, Workshop, example_spec
from cdsim.report import plots
from cdsim.report.canvas import legend_below
from cdsim.store.run_folder import RunFolder, records

_PAPER = "li"
_RECOVERY = 0.5
_SPREADS_BP = {"A": 300, "B": 500}
_HAZARDS = {name: spread / 1e4 / (1 - _RECOVERY) for name, spread in _SPREADS_BP.items()}
_HORIZONS = (0.25, 0.5, 1, 1.5, 2, 3, 5, 7, 10)
_CORRELATIONS = (*(tenth / 10 for tenth in range(10)), 0.95, 0.98, 1.0)
_THEIR_PATHS = 50_000


def exhibits(workshop: Workshop) -> Iterator[Exhibit]:
    """Figures 1 to 6."""
    run = simulate_pair(workshop)
    curves = dict(list(run.table("curves").groupby("curve")))
    yield _figure_1(workshop, curves["single_b"])
    yield _flat_curve(workshop, "Figure 2", "A", curves["A"])
    yield _flat_curve(workshop, "Figure 3", "B", curves["B"])
    yield figure_4(workshop, run)
    yield _figure_5(workshop)
    yield _figure_6(workshop)


def simulate_pair(workshop: Workshop) -> RunFolder:
    """The run behind Figures 1 to 4."""
    settings: dict[str, object] = {
        "simulation": {"horizon": max(_HORIZONS), "paths": workshop.scaled(10_000_000)},
        "risk.horizons": _HORIZONS,
    }
    for index, (name, spread) in enumerate(_SPREADS_BP.items()):
        quotes = {"tenors": [1, 2, 3, 5, 10], "spreads_bp": [spread] * 5, "recovery": _RECOVERY}
        settings[f"curves.{name}"] = {"kind": "bond_spread", **quotes}
        settings[f"portfolio.groups.{index}"] = {"id": name, "recovery": _RECOVERY, "curve": name}
    return workshop.run("simulate", example_spec("li_two_names"), "li-pair", settings)


def _curve_figure(
    workshop: Workshop, label: str, title: str, curve: pd.DataFrame, cells: list[Cell], note: str
) -> Exhibit:
    with workshop.drawing(label, title) as (axes,):
        plots.hazard_curves(axes, curve)
        axes.set(title="", ylim=(0, 12))
        axes.legend([])
    return Exhibit(label, title, cells, note, workshop.picture(label))


def _figure_1(workshop: Workshop, curve: pd.DataFrame) -> Exhibit:
    conditional = -100 * np.expm1(-curve.set_index("time")["hazard"])
    cells = [
        Cell(
            f"PD in year {each.row} (%)", each.reference, conditional[float(each.row)], 0.0, Near()
        )
        for each in printed(_PAPER, "Section 4")
    ]
    note = "Section 4's conditional default probabilities, from Moody's cumulative rates."
    return _curve_figure(workshop, "Figure 1", "The hazard of a B rating", curve, cells, note)


def _flat_curve(workshop: Workshop, label: str, name: str, curve: pd.DataFrame) -> Exhibit:
    exact = Reference.exact(100 * _HAZARDS[name])
    cells = [
        Cell(f"hazard to year {row.time:g} (%)", exact, 100 * row.hazard, 0.0, Near())
        for row in records(curve)
    ]
    title = f"Credit curve {name}, from a spread of {_SPREADS_BP[name]} bp"
    note = "Held to spread / (1 - recovery). The paper's text gives no values."
    return _curve_figure(workshop, label, title, curve, cells, note)


def figure_4(workshop: Workshop, run: RunFolder) -> Exhibit:
    """The pair's default correlation, against section 6.1 and the bivariate normal."""
    table = run.table("default_correlation").set_index("horizon")
    label, title = "Figure 4", "Default correlation by horizon"
    with workshop.drawing(label, title) as (axes,):
        axes.errorbar(table.index, table["correlation"], 2 * table["correlation_se"], marker="o")
        axes.set(xlabel="Horizon (years)", ylabel="Default correlation", ylim=(0, None))
    ours = {row.Index: (row.correlation, row.correlation_se) for row in records(table)}
    six_months, one_year = (each.reference for each in printed(_PAPER, "Section 6.1"))
    cut_short = "The exact value is 0.0217, so the paper's is cut short, not rounded."
    misplaced = "The printed value is that at about eighteen months."
    cells = [
        Cell("horizon 0.5", six_months, *ours[0.5], Near(slack=six_months.rounding), cut_short),
        Cell("horizon 1", one_year, *ours[1], Near(otherwise=Verdict.PAPER_IS_OFF), misplaced),
    ]
    for horizon, estimate in ours.items():
        first, second = (-math.expm1(-hazard * horizon) for hazard in _HAZARDS.values())
        exact = Reference.exact(exact_default_correlation(first, second, 0.1))
        cells.append(Cell(f"horizon {horizon:g}", exact, *estimate, Near()))
    note = (
        "The 0.038 at one year is off; every horizon is held to the bivariate normal distribution."
    )
    return Exhibit(label, title, cells, note, workshop.picture(label))


def _by_correlation(
    workshop: Workshop, spec: str, name: str, column: str, settings: Settings
) -> pd.DataFrame:
    """One column of `prices` by quadrature: a row for each correlation, a column for each id."""
    rows = {}
    for correlation in _CORRELATIONS:
        case = {"model.copula.correlation": correlation, "pricing.engine": "semi_analytic"}
        run = workshop.run(
            "price", example_spec(spec), f"{name}-{correlation:g}", {**settings, **case}
        )
        rows[correlation] = run.table("prices").set_index("instrument")[column]
    return pd.DataFrame(rows).T


def _figure_5(workshop: Workshop) -> Exhibit:
    label, title = "Figure 5", "The premium for protection on B, bought from A"
    spreads = _by_correlation(
        workshop, "li_two_names", "li-swap", "par_spread_bp", {"discount.rate": 0}
    )
    readings = {
        "premium_runs_on": "premium runs on after A defaults",
        "risky_seller": "premium stops",
        "safe_seller": "safe seller",
    }
    with workshop.drawing(label, title) as (axes,):
        axes.plot(spreads[list(readings)], marker="o", label=list(readings.values()))
        axes.set(xlabel="Asset correlation", ylabel="Premium (bp a year)")
        legend_below(axes, columns=2)
    note = (
        "The paper gives no interest rate; ours is 0. Its premium is below 500 bp at zero "
        "correlation only if the buyer pays on after A defaults. Its fall with correlation ends "
        "near 0.8: at 1 the riskier B always defaults first, so the premium is 500 bp again."
    )
    # The one published number is the safe seller's, which is not on the paper's curve.
    cells = _swap_cells(spreads)
    return Exhibit(label, title, cells, note, workshop.picture(label), Verdict.CONSISTENT)


def _swap_cells(spreads: pd.DataFrame) -> list[Cell]:
    (safe,) = printed(_PAPER, "Section 6.2")
    runs_on, stops = spreads["premium_runs_on"], spreads["risky_seller"]
    both_alive, b_alive = (-math.expm1(-3 * h) / h for h in (sum(_HAZARDS.values()), _HAZARDS["B"]))
    full, reduced = (Reference.exact(_SPREADS_BP["B"] * x) for x in (1, both_alive / b_alive))
    rise = runs_on.loc[:0.5].diff().max()
    return [
        Cell("safe seller (bp)", safe.reference, spreads["safe_seller"][0], 0.0, Near()),
        claim("runs on, correlation 0", runs_on[0], 0.0, Inside(high=safe.reference.value)),
        claim("runs on, largest rise up to correlation 0.5", rise, 0.0, Inside(high=0)),
        Cell("runs on, correlation 0", reduced, runs_on[0], 0.0, Near()),
        Cell("runs on, correlation 1", full, runs_on[1], 0.0, Near()),
        Cell("stops, correlation 0", full, stops[0], 0.0, Near()),
    ]


def _figure_6(workshop: Workshop) -> Exhibit:
    label, title = "Figure 6", "The value of first-to-default protection"
    values = {
        count: _by_correlation(
            workshop,
            "li_first_to_default",
            f"li-first-of-{count}",
            "protection_leg",
            {"portfolio.groups.0.count": count},
        )["first"]
        for count in (5, 20)
    }
    with workshop.drawing(label, title) as (axes,):
        for count, value in values.items():
            axes.plot(value, marker="o", label=f"{count} names")
        axes.set(xlabel="Asset correlation", ylabel="Value (per dollar paid)", ylim=(0, 1))
        legend_below(axes)
    cells = [*_formula_cells(values), *simulated_first_to_default(workshop)]
    for count, value in values.items():
        quantity = f"{count} names, largest rise with correlation"
        cells.append(claim(quantity, value.diff().max(), 0.0, Inside(high=0)))
    note = "The curves are by quadrature. The error of his simulations is ours at 50,000 paths."
    return Exhibit(label, title, cells, note, workshop.picture(label))


def _first_to_default_values(method: str) -> dict[int, Reference]:
    """Section 6.3's values by correlation, from his `formula` or his `simulation`."""
    return {int(x.row): x.reference for x in printed(_PAPER, "Section 6.3") if x.column == method}


def _formula_cells(values: dict[int, pd.Series]) -> Iterator[Cell]:
    numbers = _first_to_default_values("formula")
    for count, correlation in ((5, 0), (5, 1), (20, 1)):
        quantity = f"{count} names, correlation {correlation}, formula"
        yield Cell(quantity, numbers[correlation], values[count][correlation], 0.0, Near())


def simulated_first_to_default(workshop: Workshop) -> Iterator[Cell]:
    """Figure 6's two Monte Carlo cells."""
    paths, spec = workshop.scaled(1_000_000), example_spec("li_first_to_default")
    for correlation, reference in _first_to_default_values("simulation").items():
        settings = {"model.copula.correlation": correlation, "simulation.paths": paths}
        run = workshop.run("price", spec, f"li-first-simulated-{correlation}", settings)
        (row,) = records(run.table("prices"))
        rule = Near(row.protection_leg_se * math.sqrt(paths / _THEIR_PATHS))
        quantity = f"5 names, correlation {correlation}, simulation"
        yield Cell(quantity, reference, row.protection_leg, row.protection_leg_se, rule)
