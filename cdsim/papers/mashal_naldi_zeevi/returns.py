"""Section 3: t marginals and t copulas of the DJIA's daily and monthly returns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtri, polygamma, stdtrit

from cdsim.dependence.profile import critical_ratio
from cdsim.errors import InputError
from cdsim.papers.exhibit import Exhibit
from cdsim.papers.published import Printed, printed
from cdsim.papers.verdict import (
    NO_VERDICT,
    NOT_COMPARABLE,
    Cell,
    Rule,
    Verdict,
    Within,
    shown,
)
from cdsim.papers.workshop import Workshop, example_spec
from cdsim.report.canvas import VERMILION, legend_below
from cdsim.report.view import percent
from cdsim.store.run_folder import RunFolder, record_at, records

PAPER = "mashal_naldi_zeevi"

_TITLES = {
    "Table 1": "Degrees of freedom of DJIA portfolios",
    "Table 4": "The t marginals of DJIA returns",
    "Table 5": "Degrees of freedom of the t copula, by basket",
    "Figure 1": "The likelihood ratio for 30 DJIA names",
    "Figure 2": "Boeing's daily returns against two distributions",
}
_FIRST_DAY, _LAST_DAY = "1991-01-01", "2000-12-31"
_DOF_TOLERANCE = 1.4
_TENS = {
    "all 30": slice(30),
    "first 10": slice(10),
    "middle 10": slice(10, 20),
    "last 10": slice(20, 30),
}

_JPM = "This JPM is probably another series than theirs: it alone is far off."
_MONTHLY = "From 119 returns, these estimates move with small differences in the prices."
_OTHER_YEARS = "Theirs is from KMV's data for 2001 and 2002, and ours from 1991 to 2000."


def exhibits(workshop: Workshop) -> Iterator[Exhibit]:
    """Tables 1 to 5, and Figures 1 and 2."""
    for label, title in (("Table 2", "High-yield names"), ("Table 3", "Their degrees of freedom")):
        note = "It rests on KMV's asset and equity values, which are proprietary."
        yield Exhibit(label, title, note=note, standing=Verdict.NOT_COMPARABLE)
    if workshop.djia is None:
        note = "It needs daily closes of the 30 names for 1991 to 2000: make tables DJIA=FILE."
        for label, title in _TITLES.items():
            yield Exhibit(label, title, note=note, standing=Verdict.SKIPPED)
        return
    if not workshop.djia.is_file():
        raise InputError(f"There is no file {workshop.djia}. Give DJIA a table of daily closes.")
    tickers = list(dict.fromkeys(number.row for number in printed(PAPER, "Table 4, daily")))
    everyone = _fit(workshop, "fit-copula", tickers)
    yield _table_1(workshop, tickers)
    yield _table_4(workshop, tickers)
    yield _table_5(workshop)
    yield _figure_1(workshop, everyone)
    yield _figure_2(workshop, everyone)


def t_standard_errors(scale: float, dof: float, count: int) -> dict[str, float]:
    """Of a t distribution's shift, precision 1 / scale^2 and dof, from its Fisher information."""
    by_dof = (polygamma(1, dof / 2) - polygamma(1, (dof + 1) / 2)) / 4
    by_dof -= (dof + 5) / (2 * dof * (dof + 1) * (dof + 3))
    across = -2 / ((dof + 1) * (dof + 3))
    information = count * np.array([[2 * dof / (dof + 3), across], [across, by_dof]])
    log_scale_error, dof_error = np.sqrt(np.linalg.inv(information).diagonal())
    shift_error = scale * math.sqrt((dof + 3) / ((dof + 1) * count))
    return {"shift": shift_error, "precision": 2 * log_scale_error / scale**2, "dof": dof_error}


def _fit(
    workshop: Workshop,
    command: str,
    names: Sequence[str],
    frequency: str = "daily",
    marginals: str = "empirical",
) -> RunFolder:
    assert workshop.djia is not None
    returns = {
        "path": str(workshop.djia.resolve()),
        "values": "prices",
        "start": _FIRST_DAY,
        "end": _LAST_DAY,
        "names": names,
        "frequency": frequency,
        "marginals": marginals,
    }
    name = f"mnz-{names[0]}-to-{names[-1]}-{frequency}"
    return workshop.run(command, example_spec("mnz_returns"), name, {"returns": returns})


def _exhibit(workshop: Workshop, label: str, cells: Sequence[Cell], note: str) -> Exhibit:
    assert workshop.djia is not None
    picture = workshop.picture(label) if label.startswith("Figure") else None
    sample = f"the closes in {workshop.djia.name}"
    return Exhibit(label, _TITLES[label], cells, note, picture, sample=sample)


def _dof(run: RunFolder) -> tuple[float, float]:
    """The t copula's degrees of freedom, and the standard error that their interval implies."""
    (test,) = records(run.table("dof_test"))
    error = (test.dof_high - test.dof_low) / (2 * math.sqrt(test.critical_ratio))
    return test.dof, error if math.isfinite(error) else math.nan


def _table_1(workshop: Workshop, tickers: list[str]) -> Exhibit:
    cells = [
        Cell(
            f"equity returns, {number.row}",
            number.reference,
            *_dof(_fit(workshop, "fit-copula", tickers[_TENS[number.row]])),
            NOT_COMPARABLE,
        )
        for number in printed(PAPER, "Table 1")
    ]
    return _exhibit(workshop, "Table 1", cells, _OTHER_YEARS)


def _table_4(workshop: Workshop, tickers: list[str]) -> Exhibit:
    cells = []
    for frequency in ("daily", "monthly"):
        run = _fit(workshop, "fit-marginals", tickers, frequency)
        distributions = run.table("return_marginals").set_index("name")
        for number in printed(PAPER, f"Table 4, {frequency}"):
            cells.append(_marginal_cell(number, record_at(distributions, number.row), frequency))
    note = (
        "Their sigma is not a scale but a precision, 1 / scale^2, of log returns; their 2,526 "
        "returns end in 2000, not 2001. The two samples cover the same days, "
        "so a cell is allowed only one standard error."
    )
    return _exhibit(workshop, "Table 4", cells, note)


def _marginal_cell(number: Printed, fit: Any, frequency: str) -> Cell:
    ours = {"shift": fit.location, "precision": fit.scale**-2, "dof": fit.dof}
    error = t_standard_errors(fit.scale, fit.dof, fit.observations)[number.column]
    rule: Rule
    if frequency == "monthly":
        rule, remark = NO_VERDICT, _MONTHLY
    elif number.row == "JPM":
        rule, remark = NOT_COMPARABLE, _JPM
    else:
        rule, remark = Within(error + number.reference.rounding), ""
    quantity = f"{frequency}, {number.row}, {number.column}"
    error = math.nan if fit.at_bound else error
    return Cell(quantity, number.reference, ours[number.column], error, rule, remark)


def _table_5(workshop: Workshop) -> Exhibit:
    rules: dict[str, tuple[Rule, str]] = {
        "daily": (Within(_DOF_TOLERANCE), ""),
        "monthly": (NO_VERDICT, _MONTHLY),
    }
    cells = []
    for frequency, (rule, remark) in rules.items():
        for number in printed(PAPER, f"Table 5, {frequency}"):
            names = number.row.split()
            run = _fit(workshop, "fit-copula", names, frequency, number.column)
            quantity = f"{frequency}, {names[0]} to {names[-1]}, {number.column} marginals"
            cells.append(Cell(quantity, number.reference, *_dof(run), rule, remark))
    daily = [cell for cell in cells if cell.rule is not NO_VERDICT]
    equal = sum(round(cell.ours) == cell.reference.value for cell in daily)
    note = (
        f"The paper prints whole numbers, from its own copy of the prices. Of our {len(daily)} "
        f"daily values, {equal} round to theirs. The {_DOF_TOLERANCE} degrees of freedom allowed "
        "cover the largest gap that we found, and come of no standard error."
    )
    return replace(_exhibit(workshop, "Table 5", cells, note), standing=Verdict.CONSISTENT)


def _figure_1(workshop: Workshop, run: RunFolder) -> Exhibit:
    test, profile = run.table("dof_test"), run.table("dof_profile").set_index("dof")
    best = test["dof"].iloc[0]
    with workshop.drawing("Figure 1", f"{_TITLES['Figure 1']}, 1991 to 2000") as (axes,):
        axes.plot(profile.loc[0.7 * best : 1.6 * best, "likelihood_ratio"], label="Statistic")
        for level in (0.99, 0.9999):
            limit = critical_ratio(level, 0.0)
            axes.plot(axes.dataLim.intervalx, [limit] * 2, "--", label=f"{percent(level)} limit")
        axes.set(xlabel="Degrees of freedom under the null", ylabel="Likelihood ratio")
        legend_below(axes)
    cells = [
        shown(quantity, test[column].iloc[0], math.nan)
        for column, quantity in (
            ("dof_low", "lowest degrees of freedom at 99%"),
            ("dof_high", "highest degrees of freedom at 99%"),
            ("normal_ratio", "likelihood ratio of the normal copula"),
        )
    ]
    note = (
        f"{_OTHER_YEARS} Their interval, from a fifth as many days, is 10 to 16. They do not give "
        "equation 8's gamma; ours is 0."
    )
    return _exhibit(workshop, "Figure 1", cells, note)


def _figure_2(workshop: Workshop, run: RunFolder) -> Exhibit:
    history = run.table("returns").dropna()
    returns = 100 * np.sort(history.loc[history["name"] == "BA", "log_return"])
    levels = (np.arange(len(returns)) + 0.5) / len(returns)
    distributions = {
        "the normal distribution": ndtri(levels),
        "t with 4 degrees of freedom": stdtrit(4, levels),
    }
    quartiles = [len(returns) // 4, -len(returns) // 4]
    with workshop.drawing("Figure 2", _TITLES["Figure 2"], columns=2) as panels:
        for axes, (distribution, quantiles) in zip(panels, distributions.items(), strict=True):
            axes.plot(quantiles, returns, ".")
            axes.axline(
                *zip(quantiles[quartiles], returns[quartiles], strict=True), color=VERMILION
            )
            axes.set(xlabel=f"Quantile of {distribution}", ylabel="Log return (%)")
    return _exhibit(workshop, "Figure 2", [], "Each line passes through the quartiles.")
