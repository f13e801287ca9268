"""Fitting the log-factor model, and building it from its tables."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cdsim._text import in_years
from cdsim.build.history.fits import Fits
from cdsim.build.models.base import BuiltModel, ModelInputs, Tables, titled
from cdsim.build.models.panel import diagnostic_tables, on_panel
from cdsim.errors import doubt
from cdsim.forecasting.advice import advice
from cdsim.forecasting.diagnostics import diagnose
from cdsim.logfactor.parameters import LogFactorFit
from cdsim.market.history.panel_cleaning import describe_exclusions
from cdsim.models.log_factor import LogFactorModel, LogFactorPanelModel
from cdsim.models.panel_model import Estimator
from cdsim.parallel import Workers
from cdsim.spec.history.fit import FitSpec
from cdsim.spec.models.log_factor import LogFactorSpec
from cdsim.store.fits.copula_fit import TableReader
from cdsim.store.fits.log_factor_fit import log_factor_tables, read_log_factor_fit

_TITLE = "log-factor hazards"
_CRISIS = np.log(1.5)
_FEWEST_YEARS = 3.0
_SPREADS_TO_DOUBT = 2.0
# The fit matches changes over a month, so it need not match the correlation of shorter ones.
_SHORTEST_STEP_TO_MATCH = 1 / 13


def estimator(spec: LogFactorSpec | None, fit: FitSpec, fits: Fits) -> Estimator:
    """The fit, as a function of a panel as of any date. It has no settings."""
    return LogFactorPanelModel.of


def tables(fitted: LogFactorPanelModel) -> Tables:
    """The tables that `fit-marginals` writes."""
    return log_factor_tables(fitted.fit)


def notes(fitted: LogFactorPanelModel) -> Sequence[str]:
    """The fit in words."""
    panel, factor, own = fitted.panel, fitted.fit.factor, fitted.fit.own
    reasons = {name: each.reason for name, each in panel.excluded.items()}
    gap = np.expm1(factor.level[-1] - factor.mean)
    return [
        f"The log-factor model has {len(panel.issuers):,} issuers on {len(panel.dates):,} dates, "
        f"from {panel.dates[0]} to {panel.dates[-1]}. {describe_exclusions(reasons)}",
        f"Their common level has a volatility of {factor.volatility / panel.step**0.5:.0%} a year "
        f"and a half-life of {_half_life(factor.speed, panel.step):.1f} years. It ends "
        f"{abs(gap):.0%} {'above' if gap > 0 else 'below'} the level to which it reverts.",
        f"An issuer's own part has a median volatility of "
        f"{np.median(own.volatility) / panel.step**0.5:.0%} a year and a half-life of "
        f"{_half_life(own.speed, panel.step):.1f} years.",
    ]


def build(spec: LogFactorSpec, inputs: ModelInputs) -> BuiltModel:
    """The model on the book of `inputs`."""

    def read(table: TableReader) -> LogFactorPanelModel:
        assert inputs.panel is not None
        return LogFactorPanelModel(read_log_factor_fit(table, inputs.panel))

    built = on_panel(spec, inputs, _TITLE, read)
    fitted, model = built.panel_model, built.model
    if not (isinstance(fitted, LogFactorPanelModel) and isinstance(model, LogFactorModel)):
        return built
    title = titled(_TITLE, spec.thresholds, model.thresholds)
    return replace(built, description=title, checks=partial(_checks, fitted))


def _half_life(speed: float, step: float) -> float:
    return float(step * np.log(0.5) / np.log1p(-speed)) if speed < 1 else 0.0


def _checks(
    fitted: LogFactorPanelModel, horizon: float, seed: np.random.SeedSequence, workers: Workers
) -> Tables:
    found = diagnose(fitted.panel, fitted, seed, workers)
    # With a slow factor, one history may lie far from the mean of its replicas by chance alone.
    significant = {
        name: each
        if abs(each.model - each.data) > _SPREADS_TO_DOUBT * each.spread
        else replace(each, model=each.data)
        for name, each in found.items()
    }
    if fitted.panel.step < _SHORTEST_STEP_TO_MATCH:
        significant.pop("cross_class_correlation", None)
    for message in (*_thin_history(fitted.fit, horizon), *advice(significant)):
        doubt(message)
    return diagnostic_tables(found)


def _thin_history(fit: LogFactorFit, horizon: float) -> Iterator[str]:
    years = len(fit.factor_shocks) * fit.panel.step
    if round(years, 1) < max(horizon, _FEWEST_YEARS) - 0.15:
        yield (
            f"The panel has {years:.1f} years of changes, too few to tell how far hazards drift "
            f"over {in_years(horizon)} or to what level they revert. Give a "
            f"history of {max(horizon, _FEWEST_YEARS):g} years at the least."
        )
    if (rise := fit.factor.largest_rise) < _CRISIS:
        yield (
            f"The panel holds no crisis: its common level of hazard never rose by more than "
            f"{np.expm1(rise):.0%}. The model draws only shocks that it has seen, so the tail of "
            "losses is likely too thin. Give a history with a downturn in it, or tie defaults "
            "with `model.thresholds`."
        )
