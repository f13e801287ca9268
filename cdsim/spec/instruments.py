"""The registry of instruments: the entries of `instruments`, told apart by `kind`."""

from typing import Annotated

from pydantic import Field

from cdsim.spec.contracts import BondSpec, CdsSpec, IndexSpec, NthToDefaultSpec, TrancheSpec
from cdsim.spec.standard_cds import StandardCdsSpec

AnyInstrumentSpec = Annotated[
    CdsSpec | IndexSpec | NthToDefaultSpec | TrancheSpec | BondSpec | StandardCdsSpec,
    Field(discriminator="kind"),
]
