"""The illustrative model of section 5.2: normal shocks, but t shocks while hazards are high."""

import numpy as np
from scipy.special import ndtri

from cdsim.arrays import Floats
from cdsim.dasgeng.fit.residual_copulas import ResidualCopulas
from cdsim.dasgeng.parameters import PanelFit
from cdsim.dasgeng.paths.hazard_model import MeanModel, Start
from cdsim.dasgeng.paths.issuer_paths import step_hazards

DOF = 6


def illustrative_hazards(
    fit: PanelFit, copulas: ResidualCopulas, rng: np.random.Generator, runs: int
) -> Floats:
    """Simulated panels, (runs, dates, issuers), around the jump model's class means.

    Each step's shocks are the normal copula's. If the mean hazard before it is above the data's,
    one chi-square draw scales them all, which makes them jointly t.
    """
    panel, process, start = fit.panel, fit.issuers, Start.mean(fit)
    dates, position = len(panel.dates), np.searchsorted(panel.class_labels, panel.classes)
    seed = np.random.SeedSequence(int(rng.integers(2**63)))
    means = MeanModel.of(fit, "jump", start).paths(seed, runs, dates - 1).level
    normal_copulas = [copulas.copula(group, "normal") for group in copulas.groups]
    hazard, usual = np.tile(start.hazard, (runs, dates, 1)), np.nanmean(panel.hazard)
    for t in range(dates - 1):
        now = hazard[:, t]
        shocks = ndtri(np.hstack([copula.sample(rng, runs) for copula in normal_copulas]))
        scale = np.where(now.mean(axis=1) > usual, np.sqrt(DOF / rng.chisquare(DOF, runs)), 1.0)
        shocks *= scale[:, np.newaxis]
        hazard[:, t + 1] = step_hazards(process, now, means[:, t, position], shocks, panel.step)
    return hazard
