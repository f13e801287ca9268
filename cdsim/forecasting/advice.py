"""A warning for each gap that the diagnostics find, with the key that helps."""

from collections.abc import Iterator, Mapping

from cdsim.dasgeng.fit.residual_copulas import ResidualCopulas
from cdsim.dependence.fitted import ALL_NAMES
from cdsim.forecasting.diagnostics import Diagnostic, class_levels

OFF_LEVEL = "Simulated hazards stray from the panel's"

_LEVEL_GAP = 0.10
_CLASS_LEVEL_GAP = 0.25
_CORRELATION_GAP = 0.10
_FLOOR_SHARE = 0.02


def advice(
    found: Mapping[str, Diagnostic],
    copulas: ResidualCopulas | None = None,
    level_matched: bool = False,
) -> Iterator[str]:
    """At most one warning each on the level, the floor and the dependence between classes.

    The remedies are keys of Das and Geng's model, so they are offered only with its `copulas`.
    """
    can_match = copulas is not None and not level_matched
    if faults := list(_level_gaps(found)):
        remedy = " `model.match_level: true` restores the observed levels." if can_match else ""
        yield f"{OFF_LEVEL}: {'; '.join(faults)}.{remedy}"
    floor = found["floor_share"]
    if floor.model - floor.data > _FLOOR_SHARE:
        yield _floor_gap(floor) + (_floor_remedy(level_matched) if copulas else "")
    across = found.get("cross_class_correlation")
    if across and abs(across.model - across.data) > _CORRELATION_GAP:
        yield _dependence_gap(across) + (_dependence_remedy(copulas) if copulas else "")


def _level_gaps(found: Mapping[str, Diagnostic]) -> Iterator[str]:
    if abs(found["mean_hazard"].excess) > _LEVEL_GAP:
        yield f"their mean is {_against(found['mean_hazard'])}"
    classes = class_levels(found)
    if len(classes) > 1:
        worst = max(classes, key=lambda label: abs(classes[label].excess))
        if abs(classes[worst].excess) > _CLASS_LEVEL_GAP:
            yield f"in class {worst} the mean is {_against(classes[worst])}"


def _against(level: Diagnostic) -> str:
    side = "above" if level.excess > 0 else "below"
    return f"{level.model:.3%}, {abs(level.excess):.0%} {side} the observed {level.data:.3%}"


def _floor_gap(floor: Diagnostic) -> str:
    return (
        f"{floor.model:.1%} of simulated hazards are held at the floor, where a name all but "
        "cannot default."
    )


def _floor_remedy(level_matched: bool) -> str:
    also = "" if level_matched else ", or `model.match_level: true`,"
    return (
        " Distrust single names' figures, above all where `gamma` in the issuers "
        "table is negative: such a name gets safer as its class gets worse. The other mean model "
        f"in `model.specification`{also} may lower the share."
    )


def _dependence_gap(across: Diagnostic) -> str:
    return (
        f"Changes of hazard in the best and the worst class have correlation {across.data:z.2f} "
        f"in the panel but {across.model:z.2f} in the model, so the tail of losses is likely too "
        f"{'thin' if across.model < across.data else 'heavy'}."
    )


def _dependence_remedy(copulas: ResidualCopulas) -> str:
    if copulas.groups[0].label != ALL_NAMES:
        return " `fit.copula_scope: all` joins the classes."
    return " Try another `model.specification`; only the normal and t copulas fit each pair."
