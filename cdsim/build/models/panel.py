"""What the builders of panel models share."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from cdsim.build.models.base import BuiltModel, ModelInputs, Tables
from cdsim.errors import RunError
from cdsim.events import DefaultTimes, Sampler
from cdsim.forecasting.diagnostics import CLASS_LEVEL, Diagnostic, class_levels, diagnose
from cdsim.market.history.panel import Panel
from cdsim.market.history.placement import place_in_classes
from cdsim.market.portfolio import Portfolio
from cdsim.models.intensity.hazard_inputs import refuse_initial_hazard
from cdsim.models.intensity.sampler import FunctionSampler
from cdsim.models.panel_model import PanelModel
from cdsim.parallel import Workers
from cdsim.spec.models.base import PanelModelSpec
from cdsim.store.fits.copula_fit import TableReader


def on_panel(
    spec: PanelModelSpec, inputs: ModelInputs, title: str, read: Callable[[TableReader], PanelModel]
) -> BuiltModel:
    """The default model of the panel model that `read` finds in the fit's tables."""
    thresholds = inputs.copula(spec.thresholds)
    if inputs.fits.table is None:
        assert inputs.panel is not None  # The plan refuses a panel model without one.
        return BuiltModel(_Unfitted(inputs.portfolio, inputs.panel, spec.kind), title)
    fitted = read(inputs.fits.table)
    model = fitted.default_model(inputs.portfolio, thresholds)

    def checks(horizon: float, seed: np.random.SeedSequence, workers: Workers) -> Tables:
        return diagnostic_tables(diagnose(fitted.panel, fitted, seed, workers))

    return BuiltModel(model, title, checks, panel_model=fitted)


def diagnostic_tables(found: Mapping[str, Diagnostic]) -> Tables:
    """`diagnostics` for the whole panel, and `class_diagnostics`."""
    checks = (name for name in found if not name.startswith(CLASS_LEVEL))
    whole = [{"check": name, **asdict(found[name])} for name in checks]
    classes = [{"class": label, **asdict(each)} for label, each in class_levels(found).items()]
    return {"diagnostics": pd.DataFrame(whole), "class_diagnostics": pd.DataFrame(classes)}


@dataclass(frozen=True, eq=False)
class _Unfitted:
    """A panel model in `check`. It meets the refusals that need no fit, and draws nothing."""

    portfolio: Portfolio
    panel: Panel
    kind: str

    def __post_init__(self) -> None:
        refuse_initial_hazard(self.portfolio, self.kind)
        place_in_classes(self.panel, self.portfolio)

    def sampler(self, horizon: float, aligned: bool = False) -> Sampler:
        return FunctionSampler(self._draw, 1)

    def _draw(self, rng: np.random.Generator, paths: int) -> DefaultTimes:
        raise RunError(f"The {self.kind} model has not been fitted.")
