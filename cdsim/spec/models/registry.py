"""Every default model that a spec can name."""

from typing import Annotated

from pydantic import Field

from cdsim.spec.models.copula import CopulaModelSpec
from cdsim.spec.models.das_geng import DasGengSpec

AnyModelSpec = Annotated[CopulaModelSpec | DasGengSpec, Field(discriminator="kind")]
