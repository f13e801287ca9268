"""A panel's fit as flat tables, and back."""

from collections.abc import Callable
from dataclasses import fields, replace

import numpy as np
import pandas as pd

from cdsim.arrays import Floats
from cdsim.dasgeng.fit.class_means import (
    class_mean_series,
    classes_out_of_order,
    overall_mean_series,
)
from cdsim.dasgeng.marginals import FAMILIES, LAWS, MarginalFits
from cdsim.dasgeng.parameters import IssuerProcess, PanelFit
from cdsim.distributions.distances import CRITERIA
from cdsim.market.history.panel import Exclusion, Panel
from cdsim.store.fits.mean_fit import mean_fit_tables, read_jump_fit, read_regime_fit

_ISSUER_PARAMETERS = tuple(field.name for field in fields(IssuerProcess))


def panel_fit_tables(fit: PanelFit) -> dict[str, pd.DataFrame]:
    """The tables of `fit-marginals`, by name."""
    return {
        "panel": _panel_table(fit),
        "issuers": _issuers_table(fit),
        **mean_fit_tables(fit),
        "marginals": _marginals_table(fit),
    }


def read_panel_fit(table: Callable[[str], pd.DataFrame]) -> PanelFit:
    """The fit that `panel_fit_tables` wrote, exactly; `table` reads one by its name."""
    issuers = table("issuers")
    used = issuers[issuers["status"] != "excluded"]
    constrained = used[used["status"] == "constrained"]
    panel, residuals = _read_panel(table("panel"), issuers, table("regimes"))
    return PanelFit(
        panel=panel,
        class_means=class_mean_series(panel),
        overall_mean=overall_mean_series(panel),
        jump=read_jump_fit(table),
        regime=read_regime_fit(table),
        issuers=IssuerProcess(*(np.array(used[name], float) for name in _ISSUER_PARAMETERS)),
        constrained=dict(zip(constrained["issuer"], constrained["reason"], strict=True)),
        residuals=residuals,
        marginals=_read_marginals(table("marginals")),
        ordered_means=classes_out_of_order(panel) is None,
    )


def read_fitted_panel(table: Callable[[str], pd.DataFrame]) -> Panel:
    """The panel of that fit, without the issuers that it excluded."""
    return _read_panel(table("panel"), table("issuers"), table("regimes"))[0]


def _panel_table(fit: PanelFit) -> pd.DataFrame:
    panel = fit.panel
    columns, rows = np.nonzero(np.isfinite(panel.hazard.T))
    return pd.DataFrame(
        {
            "date": panel.dates[rows],
            "issuer": pd.Index(panel.issuers)[columns],
            "class": panel.classes[columns],
            "hazard": panel.hazard[rows, columns],
            "residual": np.where(rows > 0, fit.residuals[rows - 1, columns], np.nan),
        }
    )


def _issuers_table(fit: PanelFit) -> pd.DataFrame:
    panel = fit.panel
    reasons = [fit.constrained.get(name, "") for name in panel.issuers]
    statuses = ["constrained" if reason else "fitted" for reason in reasons]
    excluded = panel.excluded.values()
    names = pd.DataFrame(
        {
            "issuer": [*panel.issuers, *panel.excluded],
            "class": pd.array([*panel.classes, *(each.issuer_class for each in excluded)], "Int64"),
            "status": statuses + ["excluded"] * len(excluded),
            "reason": reasons + [each.reason for each in excluded],
        }
    )
    estimates = {name: getattr(fit.issuers, name) for name in _ISSUER_PARAMETERS}
    taken_in = {
        label: " ".join(str(old) for old in sorted(panel.merged) if panel.merged[old] == label)
        for label in panel.merged.values()
    }
    return names.join(pd.DataFrame(estimates)).assign(
        class_basis=panel.class_basis,
        merged_classes=[taken_in.get(label, "") for label in names["class"]],
    )


def _marginals_table(fit: PanelFit) -> pd.DataFrame:
    marginals = fit.marginals
    parts = [
        pd.DataFrame(
            {
                "issuer": fit.panel.issuers,
                "class": fit.panel.classes,
                "family": family,
                "log_likelihood": distribution.log_likelihood(fit.residuals),
                **dict(zip(CRITERIA, distances, strict=True)),
                **{field.name: getattr(distribution, field.name) for field in fields(distribution)},
            }
        )
        for (family, distribution), distances in zip(
            marginals.laws.items(), marginals.distances, strict=True
        )
    ]
    return pd.concat(parts).sort_index(kind="stable", ignore_index=True)


def _read_panel(
    quotes: pd.DataFrame, issuers: pd.DataFrame, calendar: pd.DataFrame
) -> tuple[Panel, Floats]:
    used, excluded = (issuers[(issuers["status"] == "excluded") == flag] for flag in (False, True))
    dates = calendar["date"].to_numpy().astype("datetime64[D]")
    rows = np.searchsorted(dates, quotes["date"].to_numpy().astype("datetime64[D]"))
    columns = pd.Index(used["issuer"]).get_indexer(quotes["issuer"])
    hazard, residuals = np.full((2, len(dates), len(used)), np.nan)
    hazard[rows, columns], residuals[rows, columns] = quotes["hazard"], quotes["residual"]
    exclusions = {
        name: Exclusion(reason, None if pd.isna(label) else int(label))
        for name, reason, label in excluded[["issuer", "reason", "class"]].itertuples(index=False)
    }
    names, classes = tuple(used["issuer"]), np.array(used["class"], np.int64)
    step = float(calendar["step"].iloc[0])
    panel = Panel(dates, names, classes, hazard, step, exclusions)
    if "class_basis" in issuers:  # Folders of 0.1.0 have neither column.
        pairs = zip(issuers["class"], issuers["merged_classes"], strict=True)
        merged = {int(old): int(label) for label, olds in pairs for old in olds.split()}
        panel = replace(panel, class_basis=issuers["class_basis"].iloc[0], merged=merged)
    return panel, residuals[1:]


def _read_marginals(table: pd.DataFrame) -> MarginalFits:
    rows = {family: table[table["family"] == family] for family in FAMILIES}
    distributions = {
        family: distribution(
            *(np.array(rows[family][field.name], float) for field in fields(distribution))
        )
        for family, distribution in LAWS.items()
    }
    return MarginalFits(
        distributions, np.array([rows[family][list(CRITERIA)].T for family in FAMILIES])
    )
