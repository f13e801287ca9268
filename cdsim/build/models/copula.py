"""Building the copula model."""

from cdsim.build.dependence.copulas import build_copula, describe_copula
from cdsim.build.models.base import BuiltModel, ModelInputs
from cdsim.errors import blame
from cdsim.models.copula.model import CopulaModel
from cdsim.spec.models.copula import CopulaModelSpec


def build(spec: CopulaModelSpec, inputs: ModelInputs) -> BuiltModel:
    """The model on the book of `inputs`."""
    with blame("copula"):
        copula = build_copula(spec.copula, inputs.portfolio, inputs.fits, inputs.traits)
    return BuiltModel(CopulaModel(inputs.portfolio, copula), describe_copula(spec.copula, copula))
