"""Tables 1 to 4: what the panel looks like."""

import math
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from cdsim.arrays import Floats
from cdsim.dependence.kendall import kendall_taus
from cdsim.papers.das_geng.sample import PAPER, Sample
from cdsim.papers.exhibit import Exhibit
from cdsim.papers.published import printed
from cdsim.papers.verdict import NOT_COMPARABLE, Cell, shown

_FEWEST_DATES = 4


def exhibits(sample: Sample) -> Iterator[Exhibit]:
    """The four tables."""
    panel = sample.searched.table("panel")
    sizes = panel.groupby("class")["issuer"].nunique()
    cells = [shown(f"issuers in class {label}", size, math.nan) for label, size in sizes.items()]
    note = "The paper's table defines the classes, and has no numbers."
    yield sample.table("Table 1", "Rating classes", cells, note)

    panel["pd"] = -100 * np.expm1(-panel["hazard"])
    levels = panel.pivot(index="date", columns=["class", "issuer"], values="pd")
    means = levels.T.groupby("class").mean().T
    series = {"levels": means, "changes": levels.diff().T.groupby("class").mean().T}
    cells = [
        *_moment_cells("Table 2A", "levels", levels),
        *_moment_cells("Table 2B", "changes", levels.diff()),
        *_pair_cells("Table 2C", series, lambda pair: float(np.asarray(np.corrcoef(pair.T))[0, 1])),
    ]
    note = (
        "The caption speaks of class means, but its deviations are far too large for Table 5's "
        "processes. They look pooled over issuers, so ours are."
    )
    yield sample.table("Table 2", "Moments and correlations of PDs, in percent", cells, note)
    cells = list(_pair_cells("Table 3", series, _tau))
    yield sample.table("Table 3", "Kendall's tau between class means", cells)
    cells = [
        *_tail_cells("Table 4A", "levels", series["levels"]),
        *_tail_cells("Table 4B", "changes", series["changes"]),
    ]
    note = (
        "The paper's correlations are whole multiples of 1/136, 1/528 and 1/1225, so they are "
        "Kendall's tau on 17, 33 and 50 dates. Ours are Kendall's tau too."
    )
    yield sample.table("Table 4", "Dependence of class means in the tails", cells, note)


def tail_tau(pair: Floats, tail: str) -> float:
    """Kendall's tau of (dates, 2), on the dates with the second in a tail such as `lowest 10%`."""
    side, share = tail.removesuffix("%").split()
    ranked = pair[np.argsort(pair[:, 1])]
    count = round(float(share) / 100 * len(pair))
    return _tau({"lowest": ranked, "highest": ranked[::-1]}[side][:count])


def _tau(pair: Floats) -> float:
    if len(pair) < _FEWEST_DATES:
        return math.nan
    return float(kendall_taus(pair, _FEWEST_DATES).matrix[0, 1])


def _moment_cells(source: str, kind: str, values: pd.DataFrame) -> Iterator[Cell]:
    for number in printed(PAPER, source):
        if int(number.row) in values:
            pooled = pd.Series(values[int(number.row)].to_numpy().ravel())
            moments = {
                "mean": pooled.mean(),
                "deviation": pooled.std(),
                "skewness": pooled.agg("skew"),
                "kurtosis": pooled.agg("kurt") + 3,
            }
            quantity = f"{kind}, class {number.row}, {number.column}"
            yield Cell(quantity, number.reference, moments[number.column], math.nan, NOT_COMPARABLE)


def _pair(means: pd.DataFrame, classes: str) -> Floats:
    """The dates that classes such as `1 and 3` share; none if the panel lacks one."""
    labels = [int(label) for label in classes.split(" and ")]
    return np.asarray(means.reindex(columns=labels).dropna(), dtype=np.float64)


def _pair_cells(
    source: str, series: dict[str, pd.DataFrame], measure: Callable[[Floats], float]
) -> Iterator[Cell]:
    for number in printed(PAPER, source):
        if len(pair := _pair(series[number.column], number.row)) >= _FEWEST_DATES:
            quantity = f"{number.column}, classes {number.row}"
            yield Cell(quantity, number.reference, measure(pair), math.nan, NOT_COMPARABLE)


def _tail_cells(source: str, kind: str, means: pd.DataFrame) -> Iterator[Cell]:
    for number in printed(PAPER, source):
        if len(pair := _pair(means, number.row)):
            quantity = f"{kind}, classes {number.row}, {number.column}"
            ours = tail_tau(pair, number.column)
            yield Cell(quantity, number.reference, ours, math.nan, NOT_COMPARABLE)
