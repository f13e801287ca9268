"""Sections 4 and 5: default correlation, baskets and tranches under the normal and t copulas."""

import math
from collections.abc import Iterator, Mapping

import pandas as pd
from scipy.integrate import quad
from scipy.special import bdtrc

from cdsim.papers.default_correlation import exact_default_correlation
from cdsim.papers.exhibit import Exhibit
from cdsim.papers.mashal_naldi_zeevi.returns import PAPER
from cdsim.papers.published import printed
from cdsim.papers.verdict import NO_VERDICT, Cell, Inside, Near, Reference, Verdict, claim, shown
from cdsim.papers.workshop import Settings, Workshop, example_spec
from cdsim.report.canvas import legend_below
from cdsim.store.run_folder import record_at, records

_DOFS = {"normal": math.inf, "student_t": 12}
_HAZARD, _RECOVERY, _RATE, _YEARS, _BASKET = 0.01, 0.4, 0.02, 5, 5
_BASKET_CORRELATIONS = (0, 0.2, 0.5)
_PAIR_DOFS = {"normal": math.inf, "t(10)": 10, "t(3)": 3}
_PAIR_CORRELATIONS = (0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.97, 1)
_THEIR_PATHS = 100_000
_DIAGRAMS = {
    "Figure 3": "From a t variable to a default time",
    "Figure 5": "A basket swap",
    "Figure 6": "A CDO",
    "Figure 7": "A single tranche",
}


def exhibits(workshop: Workshop) -> Iterator[Exhibit]:
    """Tables 6 to 8, and Figures 3 to 7."""
    yield _table_6(workshop)
    yield table_7(workshop)
    yield table_8(workshop)
    yield _figure_4(workshop)
    for label, title in _DIAGRAMS.items():
        yield Exhibit(label, title, note="A diagram, with no numbers.")


def independent_basket_loss(rank: int) -> float:
    """The expected discounted loss at the rank-th of five independent defaults, by parts."""

    def discounted_probability(time: float) -> float:
        probability = bdtrc(rank - 1, _BASKET, -math.expm1(-_HAZARD * time))
        return float(math.exp(-_RATE * time) * probability)

    earlier = _RATE * float(quad(discounted_probability, 0, _YEARS)[0])
    return (1 - _RECOVERY) * (discounted_probability(_YEARS) + earlier)


def _copula(dof: float, correlation: float) -> Settings:
    family = {"family": "student_t", "dof": dof} if math.isfinite(dof) else {"family": "normal"}
    return {"model.copula": {**family, "correlation": correlation}}


def _prices(workshop: Workshop, spec: str, name: str, settings: Settings) -> pd.DataFrame:
    run = workshop.run("price", example_spec(spec), f"mnz-{name}", settings)
    return run.table("prices").set_index("instrument")


def _table_6(workshop: Workshop) -> Exhibit:
    legs = {}
    for family, dof in _DOFS.items():
        for correlation in _BASKET_CORRELATIONS:
            settings = {**_copula(dof, correlation), "pricing.engine": "semi_analytic"}
            prices = _prices(workshop, "mnz_baskets", f"baskets-{family}-{correlation}", settings)
            legs[family, correlation] = prices["protection_leg"]
    losses = pd.DataFrame(legs)
    cells = [
        shown(f"{basket} to default, {family}, correlation {correlation:g}", loss, 0.0)
        for (family, correlation), column in legs.items()
        for basket, loss in column.items()
    ]
    for rank, (basket, loss) in enumerate(losses["normal", 0].items(), start=1):
        exact = Reference.exact(independent_basket_loss(rank))
        cells.append(Cell(f"{basket} to default, independent", exact, loss, 0.0, Near()))
    note = (
        "The table's numbers are missing from our copy of the paper. Its inputs are in the text, "
        "whose statements are checked."
    )
    title = "Expected discounted loss of baskets, per unit"
    return Exhibit(
        "Table 6", title, [*cells, *_basket_claims(losses)], note, None, Verdict.NO_VERDICT
    )


def _basket_claims(losses: pd.DataFrame) -> Iterator[Cell]:
    """`losses` has a row for each basket, and a column for each family and correlation."""
    gap = 100 * (losses["student_t"] / losses["normal"] - 1)
    rise = max(losses[family].loc["first"].diff().max() for family in _DOFS)
    yield claim("first to default: largest rise with correlation", rise, 0.0, Inside(high=0))
    yield claim(
        "first to default: t over normal (%), most", gap.loc["first"].max(), 0.0, Inside(high=0)
    )
    widening = (gap.loc["third"].abs() - gap.loc["first"].abs()).min()
    yield claim("that gap (%): third's less first's, least", widening, 0.0, Inside(low=0))


def table_7(workshop: Workshop) -> Exhibit:
    """Five tranches' protection legs by quadrature, against their simulation."""
    at_default = {f"instruments.{index}.settlement": "at_default" for index in range(5)}
    readings: Mapping[str, Settings] = {"at-year-end": {}, "at-default": at_default}
    remark = "The usual contract, in which the equity tranche is well beyond their error."
    cells = []
    for reading, changes in readings.items():
        legs = {
            family: _prices(
                workshop,
                "mnz_tranches",
                f"tranches-{family}-{reading}",
                {**_copula(dof, 0.2), "pricing.engine": "semi_analytic", **changes},
            )["protection_leg"]
            for family, dof in _DOFS.items()
        }
        for number in printed(PAPER, "Table 7"):
            quantity = f"{number.row}, {number.column}, paid {reading.replace('-', ' ')}"
            rule = NO_VERDICT if changes else Near(number.reference.value * number.bracket / 100)
            ours = legs[number.column][number.row]
            cells.append(Cell(quantity, number.reference, ours, 0.0, rule, remark * bool(changes)))
    note = (
        "The text does not say when losses are paid. Its figures match payment at each year's end; "
        "paid at default, they are 1% higher. Ours are by quadrature, so the error is theirs alone."
    )
    return Exhibit("Table 7", "Expected discounted loss of tranches, in dollars", cells, note)


def table_8(workshop: Workshop) -> Exhibit:
    """Five tranches' simulated VaR and ES, against theirs."""
    paths, tables = workshop.scaled(4_000_000), {}
    for family, dof in _DOFS.items():
        settings = {
            **_copula(dof, 0.2),
            "portfolio.groups.0.hazard": 0.005,
            "simulation.paths": paths,
        }
        run = workshop.run("simulate", example_spec("mnz_tranches"), f"mnz-risk-{family}", settings)
        tables[family] = run.table("risk").set_index(["subject", "measure"])
    cells = []
    for measure in ("VaR", "ES"):
        for number in printed(PAPER, f"Table 8, {measure}"):
            row = record_at(tables[number.column], (number.row, measure.lower()))
            rule = Near(row.std_error * math.sqrt(paths / _THEIR_PATHS))
            quantity = f"{measure}, {number.row}, {number.column}"
            cells.append(Cell(quantity, number.reference, row.value, row.std_error, rule))
    note = (
        "The text defines these on discounted losses, but its figures are undiscounted: 850,000 is "
        "nine defaults of 650,000 less the attachment. Their error is ours at 100,000 paths."
    )
    return Exhibit("Table 8", "95% VaR and ES of tranches, in dollars", cells, note)


def pair_cell(workshop: Workshop, case: str, correlation: float) -> Cell:
    """One point of Figure 4: a simulated default correlation, against equation 10."""
    dof, probability = _PAIR_DOFS[case], -math.expm1(-_HAZARD * _YEARS)
    settings = {
        **_copula(dof, correlation),
        "portfolio.groups.0.count": 2,
        "instruments": [],
        "discount": None,
        "simulation": {"horizon": _YEARS, "paths": workshop.scaled(2_000_000)},
        "risk.pairs": [["basket_1", "basket_2"]],
    }
    name = f"mnz-pair-{dof}-{correlation}"
    run = workshop.run("simulate", example_spec("mnz_baskets"), name, settings)
    (row,) = records(run.table("default_correlation"))
    exact = Reference.exact(exact_default_correlation(probability, probability, correlation, dof))
    quantity = f"{case}, asset correlation {correlation:g}"
    return Cell(quantity, exact, row.correlation, row.correlation_se, Near())


def _figure_4(workshop: Workshop) -> Exhibit:
    label, title, cells = "Figure 4", "Default correlation over five years", []
    with workshop.drawing(label, title) as (axes,):
        for case in _PAIR_DOFS:
            curve = [pair_cell(workshop, case, x) for x in _PAIR_CORRELATIONS]
            axes.plot(_PAIR_CORRELATIONS, [cell.ours for cell in curve], marker="o", label=case)
            cells += curve
        axes.set(xlabel="Asset correlation", ylabel="Default event correlation")
        legend_below(axes)
    note = "Simulated pairs with hazards of 1%, held to equation 10 by quadrature."
    return Exhibit(label, title, cells, note, workshop.picture(label))
