"""Building the jump-intensity model."""

from cdsim.build.models.base import BuiltModel, ModelInputs, titled
from cdsim.models.jump_intensity import JumpIntensity
from cdsim.spec.models.jump_intensity import JumpIntensitySpec


def build(spec: JumpIntensitySpec, inputs: ModelInputs) -> BuiltModel:
    """The model on the book of `inputs`."""
    thresholds = inputs.copula(spec.thresholds)
    model = JumpIntensity(
        inputs.portfolio,
        **inputs.each(spec, "mean_reversion", "jump_mean", "jump_rate", "hit_probability"),
        common_rate=spec.common_rate or 0.0,
        thresholds=thresholds,
    )
    return BuiltModel(model, titled("jumping intensities", spec.thresholds, thresholds))
