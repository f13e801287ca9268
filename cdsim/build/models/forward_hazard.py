"""Building the model of random forward hazards."""

from cdsim.build.models.base import BuiltModel, ModelInputs, titled
from cdsim.models.forward_hazard import ForwardHazard
from cdsim.spec.models.forward_hazard import ForwardHazardSpec


def build(spec: ForwardHazardSpec, inputs: ModelInputs) -> BuiltModel:
    """The model on the book of `inputs`."""
    thresholds = inputs.copula(spec.thresholds)
    model = ForwardHazard(
        inputs.portfolio,
        inputs.correlation(spec.correlation),
        **inputs.each(spec, "mean_reversion", "volatility"),
        step=spec.step,
        thresholds=thresholds,
    )
    return BuiltModel(model, titled("random forward hazards", spec.thresholds, thresholds))
