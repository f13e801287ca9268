"""The spec of Jarrow and Yu's primary and secondary firms."""

from typing import Annotated, Literal

from pydantic import Field

from cdsim.copulas.base import Copula
from cdsim.errors import blame
from cdsim.market.portfolio import Portfolio
from cdsim.models.jarrow_yu import JarrowYu, Link
from cdsim.spec.models.base import ModelInputs
from cdsim.spec.models.intensity import CompensatorSpec, JumpSize
from cdsim.spec.section import Section, Text


class LinkSpec(Section):
    """A dependence of some firms on others."""

    primary: Text
    """The name, or the group, whose defaults spread."""
    secondary: Text
    """The name, or the group, that suffers from them."""
    increase: JumpSize
    """What each primary's default adds to each secondary's hazard for ever, a fraction a year."""

    def build(self, portfolio: Portfolio) -> Link:
        """The link between rows of the portfolio."""
        with blame("primary"):
            primary = portfolio.positions([self.primary])
        with blame("secondary"):
            return Link(primary, portfolio.positions([self.secondary]), self.increase)


class JarrowYuSpec(CompensatorSpec):
    """The default of a primary firm raises the hazards of its secondary firms."""

    title = "Jarrow-Yu contagion"

    kind: Literal["jarrow_yu"]
    """The model."""
    links: Annotated[tuple[LinkSpec, ...], Field(min_length=1)]
    """Who depends on whom. Increases add up; no name may be both primary and secondary."""

    def _build(self, inputs: ModelInputs, thresholds: Copula | None) -> JarrowYu:
        links = []
        for index, link in enumerate(self.links):
            with blame(f"links.{index}"):
                links.append(link.build(inputs.portfolio))
        return JarrowYu(inputs.portfolio, links, thresholds)
