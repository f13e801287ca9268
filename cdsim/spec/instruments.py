"""The registry of instruments: the entries of `instruments`, told apart by `kind`."""

from typing import Annotated

from pydantic import Field

from cdsim.spec.contracts import BondSpec, CdsSpec, IndexSpec, NthToDefaultSpec, TrancheSpec

AnyInstrumentSpec = Annotated[
    CdsSpec | IndexSpec | NthToDefaultSpec | TrancheSpec | BondSpec,
    Field(discriminator="kind"),
]
