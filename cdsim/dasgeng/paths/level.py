"""Bringing the simulated level of hazards to the observed one.

Nothing in the paper's estimators ties the two together. Jumps with a positive mean carry a class
above its theta; the ordering of the classes and the floor only ever raise a hazard; and least
squares weighted by 1/hazard discounts the spikes that make up much of a mean. The net gap depends
on the mean model and on the marginals, and has no closed form, so it is measured by simulation.
"""

from dataclasses import replace

import numpy as np

from cdsim.arrays import Floats
from cdsim.dasgeng.fit.residual_copulas import ResidualCopulas
from cdsim.dasgeng.parameters import JumpFit, PanelFit
from cdsim.dasgeng.paths.hazard_model import HazardModel, MeanModel, Start
from cdsim.dasgeng.specification import Specification
from cdsim.parallel import child_seed

# The draws are a rule of integration, part of the model, so a run's seed must not change them.
_DRAWS = np.random.SeedSequence(0)
_MEAN_PATHS = 1000
_MEAN_ROUNDS = 6
# A class mean grows with the first to the second power of its factor, so a full step overshoots.
_MEAN_DAMPING = 0.8
# One round would do if the paths' start scaled with them.
_ISSUER_ROUNDS = 3
_HAZARDS_PER_ROUND = 10_000_000
_FEWEST_PANELS, _MOST_PANELS = 100, 1000
_HAZARDS_AT_ONCE = 2_000_000


def match_level(fit: PanelFit, copulas: ResidualCopulas, specification: Specification) -> PanelFit:
    """The fit under which each class and each issuer averages, over its own dates, what it did.

    The classes come first, so that issuers meet class means like those they were regressed on.
    They are left unordered, or no class could average as little as the next better one does. The
    result holds for this mean model and these marginals alone.
    """
    fit = replace(fit, ordered_means=False)
    for _ in range(_MEAN_ROUNDS):
        factor = _class_shortfall(fit, specification.mean_model) ** _MEAN_DAMPING
        fit = _lifted(fit, specification.mean_model, factor)
    for _ in range(_ISSUER_ROUNDS):
        factor = _issuer_shortfall(fit, HazardModel.of(fit, copulas, specification))
        fit = replace(fit, issuers=fit.issuers.rescaled(factor))
    return fit


def _lifted(fit: PanelFit, mean_model: str, factor: Floats) -> PanelFit:
    if mean_model == "jump":
        return replace(fit, jump=JumpFit(fit.jump.process.lifted(factor), fit.jump.evidence))
    return replace(fit, regime=replace(fit.regime, process=fit.regime.process.lifted(factor)))


def _class_shortfall(fit: PanelFit, mean_model: str) -> Floats:
    observed = fit.class_means.level
    model = MeanModel.of(fit, mean_model, Start.mean(fit))
    return _ratio(observed, model.paths(_DRAWS, _MEAN_PATHS, len(observed) - 1).level.mean(axis=0))


def _issuer_shortfall(fit: PanelFit, model: HazardModel) -> Floats:
    observed = fit.panel.hazard
    panels = min(max(_HAZARDS_PER_ROUND // observed.size, _FEWEST_PANELS), _MOST_PANELS)
    at_once = max(_HAZARDS_AT_ONCE // observed.size, 1)
    total = np.zeros(observed.shape)
    for first in range(0, panels, at_once):
        count = min(at_once, panels - first)
        total += model.paths(child_seed(_DRAWS, first), count, len(observed) - 1).hazard.sum(axis=0)
    return _ratio(observed, total / panels)


def _ratio(observed: Floats, expected: Floats) -> Floats:
    """Of each column's sums over the dates on which it is quoted."""
    return np.asarray(np.nansum(observed, axis=0) / expected.sum(axis=0, where=~np.isnan(observed)))
