"""Building Jarrow and Yu's model."""

from cdsim.build.models.base import BuiltModel, ModelInputs, titled
from cdsim.errors import blame
from cdsim.models.jarrow_yu import JarrowYu, Link
from cdsim.spec.models.jarrow_yu import JarrowYuSpec


def build(spec: JarrowYuSpec, inputs: ModelInputs) -> BuiltModel:
    """The model on the book of `inputs`."""
    thresholds, links = inputs.copula(spec.thresholds), []
    for index, link in enumerate(spec.links):
        with blame(f"links.{index}.primary"):
            primary = inputs.portfolio.positions([link.primary])
        with blame(f"links.{index}.secondary"):
            links.append(Link(primary, inputs.portfolio.positions([link.secondary]), link.increase))
    model = JarrowYu(inputs.portfolio, links, thresholds)
    return BuiltModel(model, titled("Jarrow-Yu contagion", spec.thresholds, thresholds))
