"""Building the common-shock model."""

from cdsim.arrays import Floats
from cdsim.build.models.base import BuiltModel, ModelInputs, titled
from cdsim.errors import blame
from cdsim.models.common_shock import CommonShock, ConstantShock, SquareRootShock
from cdsim.models.intensity.affine_factors import SquareRootFactor
from cdsim.spec.models.common_shock import CommonShockSpec, ShockSpec


def build(spec: CommonShockSpec, inputs: ModelInputs) -> BuiltModel:
    """The model on the book of `inputs`."""
    thresholds, shocks = inputs.copula(spec.thresholds), []
    for index, shock in enumerate(spec.shocks):
        with blame(f"shocks.{index}"):
            shocks.append(_shock(shock, inputs.per_name(shock, "hit_probability")))
    model = CommonShock(inputs.portfolio, shocks, thresholds)
    return BuiltModel(model, titled("common shocks", spec.thresholds, thresholds))


def _shock(spec: ShockSpec, hit_probability: Floats) -> ConstantShock | SquareRootShock:
    if spec.volatility is None or spec.mean_reversion is None:
        return ConstantShock(spec.rate, hit_probability)
    rate = SquareRootFactor.of(spec.mean_reversion, spec.rate, spec.initial_rate, spec.volatility)
    return SquareRootShock(rate, hit_probability, spec.step)
