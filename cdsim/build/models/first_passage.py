"""Building the first-passage model."""

from cdsim.build.models.base import BuiltModel, ModelInputs
from cdsim.models.first_passage import FirstPassage, LognormalAssets
from cdsim.spec.models.first_passage import FirstPassageSpec


def build(spec: FirstPassageSpec, inputs: ModelInputs) -> BuiltModel:
    """The model on the book of `inputs`."""
    assets = None
    if spec.barrier is not None:
        assets = LognormalAssets(**inputs.each(spec, "barrier", "volatility", "drift"))
    model = FirstPassage(inputs.portfolio, inputs.correlation(spec.correlation), assets, spec.step)
    return BuiltModel(model, "first passage")
