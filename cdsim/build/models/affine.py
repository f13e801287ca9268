"""Building the affine model."""

from cdsim.build.models.base import BuiltModel, ModelInputs, titled
from cdsim.errors import blame
from cdsim.models.affine import Affine, CommonFactor, OwnFactors
from cdsim.models.intensity.affine_factors import AffineFactor, GaussianFactor, SquareRootFactor
from cdsim.spec.models.affine import AffineSpec, CommonFactorSpec

_PROCESSES: dict[str, type[AffineFactor]] = {
    "square_root": SquareRootFactor,
    "gaussian": GaussianFactor,
}


def build(spec: AffineSpec, inputs: ModelInputs) -> BuiltModel:
    """The model on the book of `inputs`."""
    thresholds, factors, own = inputs.copula(spec.thresholds), [], None
    for index, factor in enumerate(spec.factors):
        with blame(f"factors.{index}"):
            factors.append(_common_factor(factor, inputs))
    if spec.own is not None:
        with blame("own"):
            values = inputs.each(spec.own, "mean_reversion", "volatility", "jump_rate", "jump_mean")
        own = OwnFactors(_PROCESSES[spec.own.process], **values)
    model = Affine(inputs.portfolio, factors, own, spec.step, thresholds)
    return BuiltModel(model, titled("affine intensities", spec.thresholds, thresholds))


def _common_factor(spec: CommonFactorSpec, inputs: ModelInputs) -> CommonFactor:
    jumps = spec.jump_rate or 0.0, spec.jump_mean or 0.0
    process = _PROCESSES[spec.process].of(
        spec.mean_reversion, spec.level, spec.start, spec.volatility, *jumps
    )
    return CommonFactor(process, inputs.per_name(spec, "loading"))
