"""A log-factor fit as flat tables, and back. Its shocks follow from these and the panel."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from cdsim.logfactor.parameters import CommonFactor, LogFactorFit, OwnParts
from cdsim.market.history.panel import Panel


def log_factor_tables(fit: LogFactorFit) -> dict[str, pd.DataFrame]:
    """The tables by name. Speeds are a step's over its length, and volatilities over its root."""
    panel, factor, own, step = fit.panel, fit.factor, fit.own, fit.panel.step
    quoted, shock = np.isfinite(panel.hazard), np.full(len(panel.dates), np.nan)
    shock[1:][fit.observed_steps] = fit.factor_shocks
    whole = {
        "factor_speed": factor.speed / step,
        "factor_volatility": factor.volatility / step**0.5,
        "factor_mean": factor.mean,
        "factor_mean_se": factor.mean_error,
        "factor_last": factor.level[-1],
        "own_speed": own.speed / step,
        "step": step,
    }
    issuers = {
        "issuer": panel.issuers,
        "class": panel.classes,
        "loading": own.loading,
        "own_mean": own.mean,
        "own_volatility": own.volatility / step**0.5,
        "observations": quoted.sum(axis=0),
        "last_quoted": panel.dates[::-1][quoted[::-1].argmax(axis=0)],
    }
    path = {"date": panel.dates, "factor": factor.level, "shock": shock}
    return {
        "log_factor": pd.DataFrame([whole]),
        "log_factor_issuers": pd.DataFrame(issuers),
        "log_factor_path": pd.DataFrame(path | {"issuers": quoted.sum(axis=1)}),
    }


def read_log_factor_fit(table: Callable[[str], pd.DataFrame], panel: Panel) -> LogFactorFit:
    """The fit that `log_factor_tables` wrote, for the issuers and dates of `panel`."""
    whole, path, step = table("log_factor").iloc[0], table("log_factor_path"), panel.step
    issuers = table("log_factor_issuers").set_index("issuer").loc[list(panel.issuers)]
    rows = np.searchsorted(path["date"].to_numpy().astype("datetime64[D]"), panel.dates)
    factor = CommonFactor(
        level=np.array(path["factor"], float)[rows],
        speed=whole["factor_speed"] * step,
        mean=whole["factor_mean"],
        mean_error=whole["factor_mean_se"],
        volatility=whole["factor_volatility"] * step**0.5,
    )
    loading, mean, volatility = np.array(
        issuers[["loading", "own_mean", "own_volatility"]], float
    ).T
    own = OwnParts(loading, mean, volatility * step**0.5, whole["own_speed"] * step)
    return LogFactorFit(panel, factor, own)
