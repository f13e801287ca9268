"""Section 6: the jump-intensity model's spreads and clusters."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise

from scipy.special import bdtrc

from cdsim.papers.duffie_singleton import clusters
from cdsim.papers.exhibit import Exhibit
from cdsim.papers.verdict import Cell, Inside, Near, Reference, Verdict, claim
from cdsim.papers.workshop import Workshop, example_spec
from cdsim.report.canvas import legend_below
from cdsim.store.run_folder import RunFolder, records

COMMON_RATES = {"zero correlation": 0.0, "base case": 0.05, "high correlation": 0.1}

_NAMES, _YEARS = 1000, 10
_LEVEL, _REVERSION, _JUMP_MEAN = 0.001, 0.5, 5.0
_SINGLE_JUMP_RATE, _BASE_JUMP_RATE = 0.001, 0.002
_ISSUERS = {"low risk": 0.0005, "high risk": 0.04}
_MATURITIES = (0.25, 0.5, 1, 2, 3, 5, 7, 10)
_YEAR_5 = 4.0


def survival(time: float, start: float = _LEVEL, jump_rate: float = _BASE_JUMP_RATE) -> float:
    """Equation 7 as it is printed, so that it owes nothing to the model that it checks."""
    span = -math.expm1(-_REVERSION * time) / _REVERSION
    jumps = (_JUMP_MEAN * time - math.log1p(span * _JUMP_MEAN)) / (_JUMP_MEAN + _REVERSION)
    return math.exp(-_LEVEL * (time - span) - jump_rate * jumps - span * start)


def exhibits(workshop: Workshop) -> Iterator[Exhibit]:
    """Figures 1, 3, 5 and 6."""
    moodys = "It charts Moody's data, and is no result of a model."
    yield Exhibit("Figure 1", "Default rates by rating", note=moodys, standing=Verdict.NO_VERDICT)
    yield figure_3(workshop)
    yield from figures_5_and_6(workshop)


def figures_5_and_6(workshop: Workshop) -> Iterator[Exhibit]:
    """Clusters of defaults at three rates of common jumps."""
    settings = {**clusters.TIMING, "simulation.paths": workshop.scaled(500_000)}
    runs = {
        case: workshop.run(
            "simulate",
            example_spec("jump_intensity"),
            f"ds-jumps-{rate:g}",
            settings | {"model.common_rate": rate},
        )
        for case, rate in COMMON_RATES.items()
    }
    yield _figure_5(workshop, runs)
    yield _figure_6(workshop, runs)


def _price_strips(workshop: Workshop) -> RunFolder:
    groups = [
        {"id": issuer, "recovery": 0, "hazard": _LEVEL, "initial_hazard": start}
        for issuer, start in _ISSUERS.items()
    ]
    strips = [
        {"id": f"{issuer}, maturity {years:g}", "kind": "bond", "issuer": issuer, "maturity": years}
        for issuer in _ISSUERS
        for years in _MATURITIES
    ]
    settings = {
        "portfolio.groups": groups,
        "model.jump_rate": _SINGLE_JUMP_RATE,
        "model.common_rate": 0,
        "simulation.paths": workshop.scaled(20_000_000),
        "discount": {"rate": 0},
        "instruments": strips,
    }
    return workshop.run("price", example_spec("jump_intensity"), "ds-strips", settings)


def figure_3(workshop: Workshop) -> Exhibit:
    """Two issuers' simulated yield spreads, against equation 8."""
    label, title, cells = "Figure 3", "Zero-recovery yield spreads", []
    prices = _price_strips(workshop).table("bond_prices").set_index("instrument")
    with workshop.drawing(label, title) as (axes,):
        for issuer, start in _ISSUERS.items():
            rows = prices[prices.index.str.startswith(issuer)]
            axes.plot(_MATURITIES, rows["yield_spread_bp"], marker="o", label=issuer)
            for years, row in zip(_MATURITIES, records(rows), strict=True):
                exact = Reference.exact(
                    -1e4 * math.log(survival(years, start, _SINGLE_JUMP_RATE)) / years
                )
                ours = row.yield_spread_bp, row.yield_spread_bp_se
                cells.append(Cell(f"{row.Index} (bp)", exact, *ours, Near()))
        axes.set(xlabel="Maturity (years)", ylabel="Yield spread (bp)")
        legend_below(axes)
    note = "Simulated bonds, held to equation 8."
    return Exhibit(label, title, cells, note, workshop.picture(label))


def _figure_5(workshop: Workshop, runs: Mapping[str, RunFolder]) -> Exhibit:
    label, title = "Figure 5", "Defaults in the first quarter of year 5"
    with workshop.drawing(label, title) as (axes,):
        clusters.plot_quarter(axes, runs, _YEAR_5)
    probability = survival(_YEAR_5) - survival(_YEAR_5 + 0.25)
    cells = [
        Cell(
            f"probability of {row.Index} or more, zero correlation",
            Reference.exact(float(bdtrc(row.Index - 1, _NAMES, probability))),
            row.probability,
            row.probability_se,
            Near(),
        )
        for row in records(clusters.quarter_counts(runs["zero correlation"], _YEAR_5).loc[:4])
    ]
    expected = Reference.exact(_NAMES * (1 - survival(_YEARS)))
    for case, run in runs.items():
        ours = clusters.simulated_defaults(run)
        cells.append(Cell(f"expected defaults in 10 years, {case}", expected, *ours, Near()))
    note = (
        "Independent names' counts are binomial, and correlation leaves the mean alone; both "
        "follow from equation 7. The jump rate is section 6.3's 0.002, though the text calls it "
        "that of section 6.1, which is 0.001."
    )
    return Exhibit(label, title, cells, note, workshop.picture(label))


def _figure_6(workshop: Workshop, runs: Mapping[str, RunFolder]) -> Exhibit:
    label, title = "Figure 6", "Some window with 4 or more defaults"
    with workshop.drawing(label, title) as (axes,):
        clusters.plot_windows(axes, runs)
    cells = clusters.window_cells(runs, days=10)
    for less, more in pairwise(runs):
        (low, low_error), (high, error) = (
            clusters.window_probability(runs[case], 10) for case in (less, more)
        )
        # The runs share a seed, so their errors' sum is the bound on that of their difference.
        cells.append(claim(f"{more} less {less}", high - low, low_error + error, Inside(low=0)))
    note = (
        "Only the text's statement is checked: correlation makes a cluster likelier. The base "
        "case's 1% probability that a name jumps with another is right, but it is p^2 Lambda_c / "
        "lambda; the printed formula gives 1.96%."
    )
    return Exhibit(label, title, cells, note, workshop.picture(label))
