"""The data beside the model, on what q does not look at.

The model's side is the mean over simulated panels with the data's dates and gaps.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from cdsim.arrays import Floats
from cdsim.dasgeng.hazard_model import HazardModel
from cdsim.dasgeng.issuer_paths import FLOOR
from cdsim.dasgeng.residual_copulas import ResidualCopulas
from cdsim.dasgeng.significance import mean_of_defined
from cdsim.dasgeng.specification import Specification
from cdsim.dependence.fitted import ALL_NAMES
from cdsim.market.panel import Panel
from cdsim.parallel import SERIAL, Workers, child_seed, map_chunks

_PANELS_PER_CHUNK = 5
# The gaps that earn a warning.
_LEVEL_GAP = 0.10
_CORRELATION_GAP = 0.10
_FLOOR_SHARE = 0.02


@dataclass(frozen=True)
class Diagnostic:
    """`std_error` is the Monte Carlo error of `model`; `spread` is one panel's own deviation."""

    data: float
    model: float
    std_error: float
    spread: float


def diagnose(
    panel: Panel,
    model: HazardModel,
    seed: np.random.SeedSequence,
    workers: Workers = SERIAL,
    replications: int = 100,
) -> Mapping[str, Diagnostic]:
    """By name, each of `measure` that the data has. `model` is of the panel's own issuers."""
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


def advice(
    found: Mapping[str, Diagnostic],
    specification: Specification,
    copulas: ResidualCopulas,
    level_matched: bool = False,
) -> Iterator[str]:
    """A warning for each gap, with the key that helps."""
    level, floor = found["mean_hazard"], found["floor_share"]
    if abs(gap := level.model / level.data - 1) > _LEVEL_GAP:
        yield (
            f"The simulated mean hazard, {level.model:.3%}, is {abs(gap):.0%} "
            f"{'above' if gap > 0 else 'below'} the panel's {level.data:.3%}, and expected losses "
            "drift with it."
        ) + ("" if level_matched else " `model.match_level: true` corrects that.")
    across = found.get("cross_class_correlation")
    if across and abs(across.model - across.data) > _CORRELATION_GAP:
        effect = "thin" if across.model < across.data else "heavy"
        remedy = "`fit.copula_scope: all` joins the classes"
        if copulas.groups[0].label == ALL_NAMES:
            remedy = "Under `model.specification`, a normal or student_t copula fits each pair"
        yield (
            f"Changes of hazard in the best and the worst class have correlation "
            f"{across.data:z.2f} in the panel but {across.model:z.2f} in the model, so the tail "
            f"of losses is likely too {effect}. {remedy}."
        )
    if floor.model - floor.data > _FLOOR_SHARE and not level_matched:
        yield (
            f"{floor.model:.1%} of the hazards simulated under {specification.label} are held at "
            "the floor, which lifts their mean. `model.match_level: true` restores the mean."
        )


def measure(panel: Panel, hazard: Floats) -> dict[str, float]:
    """The checks on any (dates, issuers) with the panel's classes and gaps."""
    quoted = hazard[np.isfinite(hazard)]
    best, worst = (panel.members(label) for label in panel.class_labels[[0, -1]])
    across = np.nan if best == worst else _cross_correlation(hazard[:, best], hazard[:, worst])
    return {
        "mean_hazard": float(quoted.mean()),
        "cross_class_correlation": across,
        "floor_share": float((quoted <= FLOOR).mean()),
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


def _replicate(
    panel: Panel, model: HazardModel, chunk: tuple[np.random.SeedSequence, int]
) -> list[dict[str, float]]:
    gaps = 0 * panel.hazard
    return [measure(panel, path + gaps) for path in model.paths(*chunk, len(gaps) - 1).hazard]


def _compare(data: float, simulated: Floats) -> Diagnostic:
    spread = float(np.nanstd(simulated, ddof=1))
    return Diagnostic(data, float(np.nanmean(simulated)), spread / len(simulated) ** 0.5, spread)
