"""The spec of Jarrow and Yu's primary and secondary firms."""

from typing import Annotated, Literal

from pydantic import Field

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


class JarrowYuSpec(CompensatorSpec):
    """The default of a primary firm raises the hazards of its secondary firms."""

    kind: Literal["jarrow_yu"]
    """The model."""
    links: Annotated[tuple[LinkSpec, ...], Field(min_length=1)]
    """Who depends on whom. Increases add up; no name may be both primary and secondary."""
