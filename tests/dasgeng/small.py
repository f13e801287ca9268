"""Small synthetic panels, fitted once for all the tests that simulate."""

from dataclasses import replace
from functools import cache

import numpy as np

from cdsim.copulas.families import FITTABLE
from cdsim.dasgeng.fit.estimation import fit_panel
from cdsim.dasgeng.fit.residual_copulas import fit_residual_copulas
from cdsim.dasgeng.synthetic import Truth, synthetic_panel
from cdsim.market.history.panel import Exclusion

SEED = np.random.SeedSequence(1)


@cache
def panel(ragged=False):
    """Classes 2, 4 and 5, whose shocks share one copula."""
    whole = synthetic_panel(3, Truth(scope="all", tau=0.3), issuers=48, months=96)
    kept = np.isin(whole.classes, [2, 4, 5])
    hazard = whole.hazard[:, kept].copy(order="C")
    if ragged:
        hazard[:30, ::4] = hazard[70:, 1::5] = hazard[40:43, 2::3] = np.nan
    return replace(
        whole,
        issuers=tuple(np.array(whole.issuers)[kept].tolist()),
        classes=whole.classes[kept],
        hazard=hazard,
        excluded={"Stale": Exclusion("stale", 5), "Unrated": Exclusion("unrated")},
    )


@cache
def fit(ragged=False):
    return fit_panel(panel(ragged))


@cache
def fitted(scope="class", ragged=False):
    return fit(ragged), fit_residual_copulas(fit(ragged), FITTABLE, scope)
