"""Tables 5 to 10: the panel's fit, and the search."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cdsim.dasgeng.marginals import FAMILIES
from cdsim.dasgeng.parameters import JumpFit, MeanSeries, PanelFit, RegimeChainFit, RegimeFit
from cdsim.papers.das_geng.parameters import in_paper_units, matched, paper_log_likelihood
from cdsim.papers.das_geng.sample import PAPER, Sample
from cdsim.papers.exhibit import Exhibit
from cdsim.papers.published import printed
from cdsim.papers.verdict import NOT_COMPARABLE, Cell
from cdsim.store.fits.panel_fit import read_panel_fit
from cdsim.store.run_folder import record_at

_TITLES = {
    "Table 5": "The class means' jump process",
    "Table 6": "The regimes of the mean over all issuers",
    "Table 7": "The class means in each regime",
}
_UNITS = "For hazards in percent. An estimate that is fixed or at a bound has no standard error."
_LOG_LIKELIHOOD = "The paper's appears to be minus that of changes in percent, so ours is too."


def exhibits(sample: Sample) -> Iterator[Exhibit]:
    """The six tables."""
    fit = read_panel_fit(sample.searched.table)
    classes = fit.panel.class_labels.tolist()
    yield _process_table(sample, "Table 5", fit.jump, fit.class_means, classes)
    yield _process_table(sample, "Table 6", fit.regime.chain, fit.overall_mean, ["all"])
    yield _process_table(sample, "Table 7", fit.regime, fit.class_means, classes)
    yield _table_8(sample, fit)
    yield _q_table(sample, "Table 9", "q under the normal and Gumbel copulas")
    yield _q_table(sample, "Table 10", "q under the Clayton and t copulas")


def _process_table(
    sample: Sample,
    label: str,
    fit: JumpFit | RegimeChainFit | RegimeFit,
    series: MeanSeries,
    classes: Sequence[object],
) -> Exhibit:
    estimates = dict(in_paper_units(fit, classes))
    steps = np.isfinite(series.change).sum(axis=0)
    for row, value, count in zip(classes, fit.evidence.log_likelihood, steps, strict=True):
        estimates[str(row), "log_likelihood"] = paper_log_likelihood(value, count), math.nan
    remarks = {"log_likelihood": _LOG_LIKELIHOOD}
    cells = [
        Cell(name, number.reference, ours, error, NOT_COMPARABLE, remarks.get(number.column, ""))
        for number, name, ours, error in matched(label, estimates)
    ]
    return sample.table(label, _TITLES[label], cells, _UNITS)


def _table_8(sample: Sample, fit: PanelFit) -> Exhibit:
    cells = [
        Cell(
            f"{number.row}, {number.column}",
            number.reference,
            int((fit.marginals.choice(number.row) == FAMILIES.index(number.column)).sum()),
            math.nan,
            NOT_COMPARABLE,
        )
        for number in printed(PAPER, "Table 8")
    ]
    return sample.table("Table 8", "Issuers that each distance gives to each family", cells)


def _q_table(sample: Sample, label: str, title: str) -> Exhibit:
    table = sample.searched.table("q_table")
    table.index = table["mean_model"] + "/" + table["copula"] + "/" + table["marginals"]
    cells = []
    for number in printed(PAPER, label):
        row = record_at(table, specification := f"{number.row}/{number.column}")
        cells.append(Cell(specification, number.reference, row.q, row.q_se, NOT_COMPARABLE))
    note = (
        "q is a distance from the data, and theirs is proprietary, so no value can be reproduced."
    )
    return sample.table(label, title, cells, note)
