"""The data beside the model, on what q does not look at.

The model's side is the mean over simulated panels with the data's dates and gaps.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from cdsim.arrays import Floats, Singles
from cdsim.dasgeng.paths.hazard_model import HazardModel
from cdsim.dasgeng.paths.issuer_paths import FLOOR
from cdsim.market.history.panel import Panel
from cdsim.models.panel_model import PanelModel
from cdsim.numerics.missing import mean_of_defined
from cdsim.parallel import SERIAL, Workers, child_seed, map_chunks

CLASS_LEVEL = "mean_hazard_of_class_"
"""With a class's label, the name of the check on that class alone."""

_PANELS_PER_CHUNK = 5


@dataclass(frozen=True)
class Diagnostic:
    """`std_error` is the Monte Carlo error of `model`; `spread` is one panel's own deviation."""

    data: float
    model: float
    std_error: float
    spread: float

    @property
    def excess(self) -> float:
        """By what share of the data the model lies above it."""
        return self.model / self.data - 1


def class_levels(found: Mapping[str, Diagnostic]) -> dict[int, Diagnostic]:
    """The checks on each class's mean hazard, by its label."""
    named = (name for name in found if name.startswith(CLASS_LEVEL))
    return {int(name.removeprefix(CLASS_LEVEL)): found[name] for name in named}


def diagnose(
    panel: Panel,
    model: PanelModel | HazardModel,
    seed: np.random.SeedSequence,
    workers: Workers = SERIAL,
    replications: int = 100,
) -> Mapping[str, Diagnostic]:
    """By name, each statistic of `measure` that the data has, beside the model's mean of it.

    `model` is of the panel's own issuers. It simulates `replications` panels as long as the data,
    from the sample means, and each is given the data's gaps.
    """
    # What a model prepares on first use is then prepared once, and not by each worker.
    _simulate(model, seed, 1, 1)
    chunks = [
        (child_seed(seed, first), min(_PANELS_PER_CHUNK, replications - first))
        for first in range(0, replications, _PANELS_PER_CHUNK)
    ]
    simulated = map_chunks(partial(_replicate, panel, model), chunks, workers, "diagnostics")
    measures = [each for chunk in simulated for each in chunk]
    return {
        name: _compare(value, np.array([each[name] for each in measures]))
        for name, value in measure(panel, panel.hazard).items()
        if np.isfinite(value)
    }


def measure(panel: Panel, hazard: Floats) -> dict[str, float]:
    """Statistics of any hazards, (dates, issuers), with the panel's classes and gaps.

    They are the mean hazard, overall and in each class; the mean correlation of changes between an
    issuer of the best class and one of the worst; and the share of hazards at the floor.
    """
    quoted = hazard[np.isfinite(hazard)]
    best, worst = (panel.members(label) for label in panel.class_labels[[0, -1]])
    across = np.nan if best == worst else _cross_correlation(hazard[:, best], hazard[:, worst])
    return {
        "mean_hazard": float(quoted.mean()),
        "cross_class_correlation": across,
        "floor_share": float((quoted <= FLOOR).mean()),
    } | {
        f"{CLASS_LEVEL}{label}": float(np.nanmean(hazard[:, panel.members(label)]))
        for label in panel.class_labels
    }


def _cross_correlation(first: Floats, second: Floats) -> float:
    """The mean correlation of changes over pairs of one issuer from each.

    As for exceedance, each is standardised over its own dates, and a pair weighs as much as it
    has dates in common.
    """
    one, other = (_standardised(np.diff(hazard, axis=0)) for hazard in (first, second))
    pairs = np.isfinite(one).sum(axis=1) @ np.isfinite(other).sum(axis=1)
    return float(np.nansum(one, axis=1) @ np.nansum(other, axis=1) / pairs) if pairs else np.nan


def _standardised(changes: Floats) -> Floats:
    centred = changes - mean_of_defined(changes, axis=0)
    deviation = np.sqrt(mean_of_defined(centred**2, axis=0))
    return np.asarray(centred / np.where(deviation > 0, deviation, np.nan))


def _simulate(
    model: PanelModel | HazardModel, seed: np.random.SeedSequence, paths: int, steps: int
) -> Singles:
    if isinstance(model, HazardModel):
        return model.paths(seed, paths, steps).hazard
    return model.hazard_paths(seed, paths, steps, "mean")


def _replicate(
    panel: Panel, model: PanelModel | HazardModel, chunk: tuple[np.random.SeedSequence, int]
) -> list[dict[str, float]]:
    gaps = 0 * panel.hazard
    return [measure(panel, path + gaps) for path in _simulate(model, *chunk, len(gaps) - 1)]


def _compare(data: float, simulated: Floats) -> Diagnostic:
    spread = float(np.nanstd(simulated, ddof=1))
    return Diagnostic(data, float(np.nanmean(simulated)), spread / len(simulated) ** 0.5, spread)
