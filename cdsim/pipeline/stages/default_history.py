"""The `fit-defaults` stage: PDs and asset correlation from yearly counts, and their forecasts."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from cdsim.arrays import Ints
from cdsim.build.setup import Setup
from cdsim.dependence.counts.fit import CountsFit, fit_counts, profile_intervals
from cdsim.dependence.counts.forecast import walk_forward
from cdsim.dependence.counts.moments import moment_estimates
from cdsim.dependence.counts.surface import MOST_CORRELATION
from cdsim.errors import some_of, warn
from cdsim.market.history.default_counts import DefaultCounts
from cdsim.pipeline.stage import StageContext, StageResult
from cdsim.store.run_folder import records

_QUANTILES = (1, 5, 50, 95, 99)
_POINTS = (95, 99)


def check(setup: Setup) -> None:
    """Meet the refusals that need no fit."""
    _ = setup.realised_defaults


def run(context: StageContext) -> StageResult:
    """Fit all the years, and then forecast each year from those before it."""
    spec, counts = context.spec.default_history, context.setup.realised_defaults
    assert spec is not None
    by_rating, common = spec.loadings == "by_rating", fit_counts(counts)
    fit = fit_counts(counts, by_rating) if by_rating else common
    table = _fit_table(counts, fit, by_rating)
    table["common_asset_correlation"] = common.asset_correlation
    tables = {"default_history": _counts_table(counts), "default_history_fit": table}
    notes = [
        f"{counts.defaults.sum():,} defaults in {counts.obligors.sum():,} obligor-years, from "
        f"{counts.years[0]} to {counts.years[-1]}.",
        _gain_note(counts, fit, common) if by_rating else _common_note(table),
        *_boundary_notes(table),
    ]
    forecasts = _backtest_table(counts, by_rating, spec.min_history)
    if len(forecasts):
        tables["default_history_backtest"] = forecasts
        notes.append(_backtest_note(forecasts))
    else:
        warn(
            f"No rating has more than {spec.min_history} years of counts, so the fit is not tested "
            "on later years. Give more years, or lower default_history.min_history."
        )
    return StageResult(tables, notes)


def _counts_table(counts: DefaultCounts) -> pd.DataFrame:
    return _cells(counts, *np.nonzero(counts.obligors))


def _cells(counts: DefaultCounts, year: Ints, rating: Ints) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "year": counts.years[year],
            "rating": np.array(counts.ratings)[rating],
            "obligors": counts.obligors[year, rating],
            "defaults": counts.defaults[year, rating],
        }
    )


def _fit_table(counts: DefaultCounts, fit: CountsFit, by_rating: bool) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "rating": counts.ratings,
            "years": (counts.obligors > 0).sum(axis=0),
            "obligor_years": counts.obligors.sum(axis=0),
            "defaults": counts.defaults.sum(axis=0),
        }
    )
    moments = pd.DataFrame(map(moment_estimates, counts.obligors.T, counts.defaults.T))
    for name, ends in profile_intervals(counts, fit, by_rating)._asdict().items():
        table[name] = getattr(fit, name)
        table[f"{name}_lower"], table[f"{name}_upper"] = ends.T
        table[f"{name}_moment"] = moments[name]
    table["pd_at_boundary"] = ~counts.is_mixed
    table["correlation_at_boundary"] = np.isin(fit.asset_correlation, (0.0, MOST_CORRELATION))
    return table


def _backtest_table(counts: DefaultCounts, by_rating: bool, first: int) -> pd.DataFrame:
    cells, forecast = walk_forward(counts, by_rating, first)
    table = _cells(counts, *cells)
    table["pd"], table["asset_correlation"] = forecast.pd, forecast.asset_correlation
    table["pit"] = forecast.pit(table["defaults"].to_numpy())
    for level in _QUANTILES:
        table[f"q{level:02}"] = forecast.quantile(level / 100)
    for level in _POINTS:
        table[f"above_{level}"] = table["defaults"] > table[f"q{level}"]
        table[f"above_{level}_probability"] = 1.0 - forecast.cdf(table[f"q{level}"].to_numpy())
    return table


def _common_note(table: pd.DataFrame) -> str:
    row = next(iter(records(table)))
    return (
        f"The asset correlation is {row.asset_correlation:.3g}, with a 95% interval from "
        f"{row.asset_correlation_lower:.3g} to {row.asset_correlation_upper:.3g}."
    )


def _gain_note(counts: DefaultCounts, fit: CountsFit, common: CountsFit) -> str:
    note = f"One asset correlation for all ratings would be {common.asset_correlation[0]:.3g}."
    if extra := int(counts.is_mixed.sum()) - 1:
        p_value = chdtrc(extra, max(2.0 * (fit.log_likelihood - common.log_likelihood), 0.0))
        verdict = "reject" if p_value < 0.05 else "do not reject"
        note += f" The counts {verdict} that (likelihood ratio, p = {p_value:.2g})."
    return note


def _boundary_notes(table: pd.DataFrame) -> list[str]:
    correlation = table["asset_correlation"]
    cases = {
        "No obligor rated {} defaulted: the PD is 0, and its upper limit says more": table["pd"]
        == 0,
        "Every obligor rated {} defaulted: the PD is 1": table["pd"] == 1,
        "The likelihood of {} peaks at an asset correlation of 0, and the upper limit says more": (
            correlation == 0
        ),
        "The likelihood of {} still rises at the highest asset correlation that is tried": (
            correlation == MOST_CORRELATION
        ),
    }
    return [
        f"On the boundary. {text.format(some_of(list(table['rating'][found])))}."
        for text, found in cases.items()
        if found.any()
    ]


def _backtest_note(table: pd.DataFrame) -> str:
    passes = [
        f"the {level}% point in {table[f'above_{level}'].sum()} "
        f"({table[f'above_{level}_probability'].sum():.1f} expected)"
        for level in _POINTS
    ]
    note = (
        f"Of {len(table):,} forecasts for {table['year'].nunique()} years, each from the years "
        f"before alone, defaults passed {' and '.join(passes)}."
    )
    if years := table["year"][table["above_99"]].unique().tolist():
        note += f" The 99% point was passed in {', '.join(map(str, years))}."
    return note
