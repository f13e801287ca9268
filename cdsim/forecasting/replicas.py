"""The exceedance correlations of any panel model, so that q can be had for it too."""

from functools import partial

import numpy as np

from cdsim.arrays import Floats
from cdsim.dasgeng.search.exceedance import Exceedance
from cdsim.models.panel_model import PanelModel
from cdsim.parallel import SERIAL, Workers, child_seed, map_chunks

_HAZARDS_PER_CHUNK = 2_000_000


def exceedance_curves(
    model: PanelModel,
    exceedance: Exceedance,
    later: Floats | None,
    replications: int,
    seed: np.random.SeedSequence,
    workers: Workers = SERIAL,
) -> Floats:
    """(replications, classes, cells), of simulated panels with the data's dates and gaps.

    They are replicas of the model's own panel. Or, given the `later` hazards, (dates, issuers) from
    that panel's last date on, they are forecasts of those.
    """
    size = max(_HAZARDS_PER_CHUNK // model.panel.hazard.size, 1)
    firsts = range(0, replications, size)
    chunks = [(child_seed(seed, first), min(size, replications - first)) for first in firsts]
    replicate = partial(_curves, model, exceedance, later)
    return np.concatenate(list(map_chunks(replicate, chunks, workers, "replicas")))


def _curves(
    model: PanelModel,
    exceedance: Exceedance,
    later: Floats | None,
    chunk: tuple[np.random.SeedSequence, int],
) -> Floats:
    gaps = 0 * (model.panel.hazard if later is None else later)
    paths = model.hazard_paths(*chunk, len(gaps) - 1, "mean" if later is None else "last")
    return np.array([exceedance.curves(path + gaps, model.panel.classes) for path in paths])
