"""The part of `fit-marginals` that fits a panel model other than Das and Geng's."""

from cdsim.build.models import panel_kind
from cdsim.build.setup import Setup
from cdsim.errors import blame
from cdsim.pipeline.stage import StageContext, StageResult


def check(setup: Setup) -> None:
    """Meet the refusals that need no fit."""
    _ = setup.panel


def run(context: StageContext) -> StageResult:
    """Fit the model in use to the panel, into tables of its own."""
    setup = context.setup
    kind, panel = panel_kind(setup.model_spec.kind), setup.panel
    with blame("model"):
        fitted = kind.estimator(setup.model_spec, setup.spec.fit, setup.fits)(panel)
    return StageResult(kind.tables(fitted), kind.notes(fitted))
