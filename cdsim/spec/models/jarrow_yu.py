"""The spec of Jarrow and Yu's primary and secondary firms."""

from typing import Annotated, Literal

from pydantic import Field

from cdsim.spec.models.intensity import CompensatorSpec, JumpSize
from cdsim.spec.section import Section, Text


class LinkSpec(Section):
    """A dependence of some firms on others."""

    primary: Text
    """The obligor or group whose defaults raise the hazards of others."""
    secondary: Text
    """The obligor or group whose hazards are raised."""
    increase: JumpSize
    """The permanent rise in each secondary firm's hazard when a primary firm defaults, as a
    fraction a year."""


class JarrowYuSpec(CompensatorSpec):
    """The default of a primary firm raises the hazards of its secondary firms."""

    kind: Literal["jarrow_yu"]
    """The kind of model."""
    links: Annotated[tuple[LinkSpec, ...], Field(min_length=1)]
    """Who depends on whom. Increases add up; no name may be both primary and secondary."""
