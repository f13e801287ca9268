"""The spec of the copula model."""

from typing import Literal

from cdsim.spec.models.base import ModelSpec
from cdsim.spec.models.copulas import CopulaSpec


class CopulaModelSpec(ModelSpec):
    """Each name defaults on its own curve, and a copula joins the default times."""

    kind: Literal["copula"]
    """The model."""
    copula: CopulaSpec
    """The family and its strength. A small uniform is an early default."""
