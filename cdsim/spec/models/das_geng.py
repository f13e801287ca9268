"""The spec of Das and Geng's model."""

from typing import Literal

from cdsim.events import DefaultModel
from cdsim.spec.default_model import ModelInputs, ModelSpec


class DasGengSpec(ModelSpec):
    """Hazards simulated from the panel's fit, with defaults by the compensator."""

    kind: Literal["das_geng"] = "das_geng"
    """The model."""

    def needs(self) -> str:
        return "evaluate-q"

    def build(self, inputs: ModelInputs) -> DefaultModel:
        raise NotImplementedError
