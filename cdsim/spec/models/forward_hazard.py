"""The spec of the forward-hazard model."""

from typing import Literal

from cdsim.spec.models.intensity import (
    CompensatorSpec,
    CorrelatedShocksSpec,
    Reversion,
    Step,
    Volatility,
)
from cdsim.spec.section import PerName


class ForwardHazardSpec(CompensatorSpec, CorrelatedShocksSpec):
    """Whole credit curves move at random, with a drift that preserves today's PDs."""

    kind: Literal["forward_hazard"]
    """The kind of model."""
    volatility: PerName[Volatility]
    """The annual volatility of the short hazard, as a proportion of it."""
    mean_reversion: PerName[Reversion] = 0.0
    """How fast volatility falls with maturity, a year. At 0 a curve moves in parallel."""
    step: Step | None = None
    """The years between moves. Default: a quarter, or less if hazards could go negative."""
