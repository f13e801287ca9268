"""The spec of the log-normal intensity model."""

from typing import Literal

from cdsim.spec.models.intensity import (
    CompensatorSpec,
    CorrelatedShocksSpec,
    Reversion,
    Step,
    Volatility,
)
from cdsim.spec.section import PerName


class LognormalIntensitySpec(CompensatorSpec, CorrelatedShocksSpec):
    """Log intensities that revert to the log of each name's hazard, with correlated shocks."""

    kind: Literal["lognormal_intensity"]
    """The kind of model."""
    mean_reversion: PerName[Reversion]
    """The speed of reversion, a year: a number, or by name, group or `default`."""
    volatility: PerName[Volatility]
    """The annual volatility of log intensity."""
    step: Step = 1.0
    """The years between updates of the intensities."""
