"""Building the model of log-normal intensities."""

from cdsim.build.models.base import BuiltModel, ModelInputs, titled
from cdsim.models.lognormal_intensity import LognormalIntensity
from cdsim.spec.models.lognormal_intensity import LognormalIntensitySpec


def build(spec: LognormalIntensitySpec, inputs: ModelInputs) -> BuiltModel:
    """The model on the book of `inputs`."""
    thresholds = inputs.copula(spec.thresholds)
    model = LognormalIntensity(
        inputs.portfolio,
        inputs.correlation(spec.correlation),
        **inputs.each(spec, "mean_reversion", "volatility"),
        step=spec.step,
        thresholds=thresholds,
    )
    return BuiltModel(model, titled("log-normal intensities", spec.thresholds, thresholds))
