"""Figures 10 and 11: the tail of five years' defaults under several specifications."""

from collections.abc import Iterator, Mapping

import pandas as pd

from cdsim.dasgeng.specification import Candidates
from cdsim.papers.das_geng.figures import regime_ranking
from cdsim.papers.das_geng.sample import PAPER, Sample
from cdsim.papers.exhibit import Exhibit
from cdsim.papers.published import printed
from cdsim.papers.verdict import NOT_COMPARABLE, Cell
from cdsim.report.canvas import log_scale
from cdsim.terms import DEFAULT_RECOVERY

_PATHS = 50_000
_SHOWN_PERCENT = (0.1, 50)
_THEIR_EXTREMES = {
    "their best": "regime/clayton/kolmogorov",
    "their worst": "regime/student_t/student_t",
}


def exhibits(sample: Sample) -> Iterator[Exhibit]:
    """Both figures come from one comparison, on shared random numbers."""
    by_copula = {family: f"regime/{family}/normal" for family in Candidates().copulas}
    best, *_, worst = regime_ranking(sample)
    extremes = {"our best": best, "our worst": worst} | _THEIR_EXTREMES
    tails = _tails(sample, [*by_copula.values(), *extremes.values()])

    title = "Five years' defaults, by copula"
    _plot(sample, "Figure 10", title, {case: tails[each] for case, each in by_copula.items()})
    cells = []
    for number in printed(PAPER, "Section 5.5"):
        tail = tails[by_copula[number.row]]
        beyond = tail[tail["defaults"] > int(number.column)]
        ours, error = 100 * beyond[["at_least", "at_least_se"]].head(1).sum()
        quantity = f"probability of over {number.column} defaults (%), {number.row}"
        cells.append(Cell(quantity, number.reference, ours, error, NOT_COMPARABLE))
    note = (
        "Every issuer quoted at the last date, under regimes and normal marginals. The gaps "
        "between the curves hold Monte Carlo noise."
    )
    yield sample.figure("Figure 10", title, cells, note)

    title = "Five years' defaults, by fit"
    cases = {
        f"{case}: {each.removeprefix('regime/')}": tails[each] for case, each in extremes.items()
    }
    _plot(sample, "Figure 11", title, cases)
    note = "The lowest and highest q under regimes, on their panel and on ours."
    yield sample.figure("Figure 11", title, note=note)


def _tails(sample: Sample, specifications: list[str]) -> dict[str, pd.DataFrame]:
    first, *others = dict.fromkeys(specifications)
    model = {"kind": "das_geng", "specification": first, "compare": others, "start": "mean"}
    simulation = {"horizon": 5, "paths": sample.workshop.scaled(_PATHS)}
    table = sample.run("simulate", {"model": model, "simulation": simulation}).table(
        "loss_comparison"
    )
    table["defaults"] = (table["loss"] / (1 - DEFAULT_RECOVERY)).round()
    return {str(name): rows for name, rows in table.groupby("specification")}


def _plot(sample: Sample, label: str, title: str, tails: Mapping[str, pd.DataFrame]) -> None:
    """The curves can lie too close to tell apart, so a second panel shows their gaps."""
    probabilities = pd.DataFrame(
        {case: 100 * tail.groupby("defaults")["at_least"].max() for case, tail in tails.items()}
    )
    probabilities = probabilities.bfill().loc[probabilities.iloc[:, 0].between(*_SHOWN_PERCENT)]
    gaps = probabilities.sub(probabilities.iloc[:, 0], axis=0)
    with sample.workshop.drawing(label, sample.caption(title), columns=2) as (left, right):
        left.plot(probabilities, label=list(tails))
        log_scale(left)
        left.set_ylabel("Probability of n or more (%)")
        right.plot(gaps)
        right.set_ylabel("Less the first (points)")
        for axes in (left, right):
            axes.locator_params(axis="x", integer=True)
            axes.set_xlabel("Defaults, n")
        left.figure.legend(loc="outside lower center", ncols=2)
