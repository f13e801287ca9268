"""Das and Geng's two stages: the class means, then each issuer given its class mean."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Literal

import numpy as np

from cdsim.dasgeng.fit.class_means import (
    FEWEST_STEPS,
    class_mean_series,
    classes_out_of_order,
    overall_mean_series,
)
from cdsim.dasgeng.fit.issuers import IssuerFit, fit_issuers
from cdsim.dasgeng.fit.jump_fit import fit_jump
from cdsim.dasgeng.fit.regime_chain import fit_regime_chain
from cdsim.dasgeng.fit.regime_fit import fit_regimes
from cdsim.dasgeng.marginals import fit_marginals
from cdsim.dasgeng.parameters import Evidence, JumpFit, JumpProcess, MeanSeries, PanelFit
from cdsim.errors import InputError
from cdsim.market.history.panel import Exclusion, Panel
from cdsim.market.history.sampling import is_stale

# Of the size of an issuer's changes: residuals below it are rounding error.
_NO_NOISE = 1e-9


def fit_panel(
    panel: Panel,
    *,
    unfit_issuers: Literal["constrain", "drop"] = "constrain",
    regime_threshold: float | None = None,
    defer_jumps: bool = False,
) -> PanelFit:
    """Both stages of Das and Geng's estimation, with hazards as fractions a year.

    The first fits each class's mean hazard, with jumps (`fit_jump`) and with regimes
    (`fit_regime_chain`, `fit_regimes`). The second regresses each issuer on its class mean
    (`fit_issuers`) and fits distributions to its residuals (`fit_marginals`).

    An issuer with too few changes, or with stale or noiseless ones, is excluded. One that does not
    revert to a mean is refitted under a constraint, or with `drop` excluded; the class means are
    those of the issuers that remain. `regime_threshold` is the mean hazard that divides the
    regimes, by default its sample mean. The jump process takes most of the time, and `defer_jumps`
    leaves its fit until it is read.
    """
    panel, issuers = _fit_usable(_without(panel, _history_faults(panel)), unfit_issuers == "drop")
    class_means, overall_mean = class_mean_series(panel), overall_mean_series(panel)
    return PanelFit(
        panel=panel,
        class_means=class_means,
        overall_mean=overall_mean,
        jump=_DeferredJumpFit(class_means) if defer_jumps else fit_jump(class_means),
        regime=fit_regimes(class_means, fit_regime_chain(overall_mean, regime_threshold)),
        issuers=issuers.process,
        constrained=_by_name(panel, issuers.faults),
        residuals=issuers.residuals,
        marginals=fit_marginals(issuers.residuals),
        ordered_means=classes_out_of_order(panel) is None,
    )


class _DeferredJumpFit(JumpFit):
    """Fitted when it is first read."""

    def __init__(self, series: MeanSeries) -> None:
        self._series = series

    @cached_property
    def _fitted(self) -> JumpFit:
        return fit_jump(self._series)

    @property
    def process(self) -> JumpProcess:
        return self._fitted.process

    @property
    def evidence(self) -> Evidence:
        return self._fitted.evidence


def _fit_usable(panel: Panel, drop: bool) -> tuple[Panel, IssuerFit]:
    """Regress, exclude, and repeat, since an exclusion moves the mean that the others follow."""
    while True:
        columns = np.searchsorted(panel.class_labels, panel.classes)
        fit = fit_issuers(panel.hazard, class_mean_series(panel).level[:, columns], panel.step)
        faults = _noise_faults(panel, fit) | (_by_name(panel, fit.faults) if drop else {})
        if not faults:
            return panel, fit
        panel = _without(panel, faults)


def _history_faults(panel: Panel) -> dict[str, str]:
    changes = np.diff(panel.hazard, axis=0)
    counts = np.isfinite(changes).sum(axis=0)
    faults = np.where(is_stale(changes), "its value is unchanged on most dates", "").tolist()
    for column in np.flatnonzero(counts < FEWEST_STEPS):
        faults[column] = (
            f"only {counts[column]} of its quotes follow another, and a fit needs {FEWEST_STEPS}"
        )
    return _by_name(panel, faults)


def _noise_faults(panel: Panel, fit: IssuerFit) -> dict[str, str]:
    responses = np.diff(panel.hazard, axis=0) / np.sqrt(panel.hazard[:-1] * panel.step)
    exact = fit.process.sigma <= _NO_NOISE * np.nanmax(np.abs(responses), axis=0)
    return dict.fromkeys(compress(panel.issuers, exact), "its values follow a formula exactly")


def _by_name(panel: Panel, faults: Sequence[str]) -> dict[str, str]:
    return {name: fault for name, fault in zip(panel.issuers, faults, strict=True) if fault}


def _without(panel: Panel, reasons: Mapping[str, str]) -> Panel:
    kept = np.array([name not in reasons for name in panel.issuers])
    if not kept.any():
        name, reason = next(iter(reasons.items()))
        raise InputError(f"no issuer is left to fit; {name!r}, for one, is excluded as {reason}")
    classes = dict(zip(panel.issuers, panel.classes.tolist(), strict=True))
    excluded = {name: Exclusion(reason, classes[name]) for name, reason in reasons.items()}
    return replace(
        panel,
        issuers=tuple(compress(panel.issuers, kept)),
        classes=panel.classes[kept],
        hazard=np.ascontiguousarray(panel.hazard[:, kept]),
        excluded={**panel.excluded, **excluded},
    )
