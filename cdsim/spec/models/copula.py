"""The spec of the copula model."""

from typing import Literal

from cdsim.errors import blame
from cdsim.models.copula.model import CopulaModel
from cdsim.spec.models.base import ModelInputs, ModelSpec
from cdsim.spec.models.copulas import CopulaSpec


class CopulaModelSpec(ModelSpec):
    """Each name defaults on its own curve, and a copula joins the default times."""

    kind: Literal["copula"]
    """The model."""
    copula: CopulaSpec
    """The family and its strength. A small uniform is an early default."""

    def build(self, inputs: ModelInputs) -> CopulaModel:
        with blame("copula"):
            copula = self.copula.build(inputs)
        return CopulaModel(inputs.portfolio, copula)

    def needs(self) -> str | None:
        return self.copula.needs()

    def describe(self, inputs: ModelInputs) -> str:
        with blame("copula"):
            return self.copula.describe(inputs)
