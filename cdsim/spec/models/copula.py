"""The spec of the copula model."""

from typing import Literal

from cdsim.spec.models.base import ModelSpec
from cdsim.spec.models.copulas import CopulaSpec


class CopulaModelSpec(ModelSpec):
    """Each obligor defaults as its own credit curve says, and a copula joins the default times."""

    kind: Literal["copula"]
    """The kind of model."""
    copula: CopulaSpec
    """The copula's family and parameters. A small uniform means an early default, so dependence in
    the lower tail clusters defaults."""
