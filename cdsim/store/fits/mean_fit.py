"""The fits of the class means as flat tables, and back."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from cdsim.arrays import Floats
from cdsim.dasgeng.parameters import (
    REGIMES,
    Evidence,
    JumpFit,
    JumpProcess,
    PanelFit,
    RegimeChainFit,
    RegimeFit,
    RegimeProcess,
)

_Row = tuple[str, int | None, str | None, str, float, float, float, str]
_COLUMNS = (
    *("model", "class", "regime", "parameter", "estimate", "t_statistic"),
    *("log_likelihood", "remark"),
)


def mean_fit_tables(fit: PanelFit) -> dict[str, pd.DataFrame]:
    """`class_means`, `class_correlations`, `class_series` and `regimes`."""
    labels, chain = fit.panel.class_labels.tolist(), fit.regime.chain
    rows = [
        *_rows("jump", labels, fit.jump.process, fit.jump.evidence),
        *_rows("overall", [None], chain.process, chain.evidence),
        *_rows("regime", labels, fit.regime.process, fit.regime.evidence),
    ]
    return {
        "class_means": pd.DataFrame(rows, columns=_COLUMNS).astype({"class": "Int64"}),
        "class_correlations": _correlations_table(fit),
        "class_series": _series_table(fit),
        "regimes": _regimes_table(fit),
    }


def read_jump_fit(table: Callable[[str], pd.DataFrame]) -> JumpFit:
    """The jump model of the class means."""
    estimates, evidence = _read_model(table("class_means"), "jump")
    return JumpFit(JumpProcess(**estimates, correlation=_read_correlation(table, "jump")), evidence)


def read_regime_fit(table: Callable[[str], pd.DataFrame]) -> RegimeFit:
    """The regime model of the class means, with its chain."""
    parameters, regimes = table("class_means"), table("regimes")
    overall, overall_evidence = _read_model(parameters, "overall")
    chain = RegimeChainFit(
        RegimeProcess(**overall, correlation=np.ones((1, 1))),
        overall_evidence,
        float(regimes["threshold"].iloc[0]),
        np.array(regimes["filtered_high"].iloc[1:]),
        np.array(regimes["smoothed_high"].iloc[1:]),
    )
    estimates, evidence = _read_model(parameters, "regime")
    correlation = _read_correlation(table, "regime")
    process = RegimeProcess(**estimates, stay=overall["stay"], correlation=correlation)
    return RegimeFit(process, evidence, chain)


def _rows(
    model: str,
    labels: Sequence[int | None],
    process: JumpProcess | RegimeProcess,
    evidence: Evidence,
) -> Iterator[_Row]:
    for column, label in enumerate(labels):
        shared = float(evidence.log_likelihood[column]), evidence.remarks[column]
        for parameter, t_statistics in evidence.t_statistics.items():
            estimates, t_values = (
                np.reshape(values, (-1, len(labels)))[:, column]
                for values in (getattr(process, parameter), t_statistics)
            )
            regimes = REGIMES if len(estimates) > 1 else (None,)
            for regime, estimate, t_value in zip(regimes, estimates, t_values, strict=True):
                yield model, label, regime, parameter, estimate, t_value, *shared


def _read_model(table: pd.DataFrame, model: str) -> tuple[dict[str, Floats], Evidence]:
    rows = table[table["model"] == model]
    series = rows.drop_duplicates("class")

    def by_parameter(column: str) -> dict[str, Floats]:
        arrays = {}
        for parameter, part in rows.groupby("parameter", sort=False):
            values = np.array(part[column], float)
            by_regime_and_class = part["regime"].notna().all() and parameter != "stay"
            arrays[str(parameter)] = (
                values.reshape(-1, 2).T.copy() if by_regime_and_class else values
            )
        return arrays

    log_likelihood, remarks = np.array(series["log_likelihood"]), tuple(series["remark"])
    return by_parameter("estimate"), Evidence(by_parameter("t_statistic"), log_likelihood, remarks)


def _correlations_table(fit: PanelFit) -> pd.DataFrame:
    labels = fit.panel.class_labels
    names = ["model", "first", "second"]
    index = pd.MultiIndex.from_product([["jump", "regime"], labels, labels], names=names)
    values = np.ravel([fit.jump.process.correlation, fit.regime.process.correlation])
    return pd.DataFrame({"correlation": values}, index).reset_index()


def _read_correlation(table: Callable[[str], pd.DataFrame], model: str) -> Floats:
    pairs = table("class_correlations")
    rows = pairs[pairs["model"] == model]
    return np.array(rows["correlation"], float).reshape(rows["first"].nunique(), -1)


def _series_table(fit: PanelFit) -> pd.DataFrame:
    panel = fit.panel
    index = pd.MultiIndex.from_product([panel.class_labels, panel.dates], names=["class", "date"])
    quoted = [np.isfinite(panel.hazard[:, panel.members(label)]) for label in panel.class_labels]
    columns = {
        "hazard": fit.class_means.level.T.ravel(),
        "issuers": np.concatenate([each.sum(axis=1) for each in quoted]),
    }
    return pd.DataFrame(columns, index).reset_index()


def _regimes_table(fit: PanelFit) -> pd.DataFrame:
    """A date's probabilities are those of the step that ends on it, so the first date has none."""
    chain = fit.regime.chain
    return pd.DataFrame(
        {
            "date": fit.panel.dates,
            "hazard": fit.overall_mean.level[:, 0],
            "filtered_high": np.append(np.nan, chain.filtered),
            "smoothed_high": np.append(np.nan, chain.smoothed),
            "threshold": chain.threshold,
            "step": fit.panel.step,
        }
    )
