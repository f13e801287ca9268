"""The spec of the forward-hazard model."""

from typing import Literal

from cdsim.copulas.base import Copula
from cdsim.models.forward_hazard import ForwardHazard
from cdsim.spec.models.base import ModelInputs
from cdsim.spec.models.intensity import (
    CompensatorSpec,
    CorrelatedShocksSpec,
    Reversion,
    Step,
    Volatility,
    each_name,
)
from cdsim.spec.section import PerName


class ForwardHazardSpec(CompensatorSpec, CorrelatedShocksSpec):
    """Whole curves that move at random, with the drift that keeps today's default probabilities."""

    title = "random forward hazards"

    kind: Literal["forward_hazard"]
    """The model."""
    volatility: PerName[Volatility]
    """The annual volatility of the short hazard, as a proportion of it."""
    mean_reversion: PerName[Reversion] = 0.0
    """How fast volatility falls with maturity, a year. At 0 a curve moves in parallel."""
    step: Step | None = None
    """The years between moves. Default: a quarter, or less if hazards could go negative."""

    def _build(self, inputs: ModelInputs, thresholds: Copula | None) -> ForwardHazard:
        return ForwardHazard(
            inputs.portfolio,
            self._correlation(inputs),
            volatility=each_name(self, "volatility", inputs.portfolio),
            mean_reversion=each_name(self, "mean_reversion", inputs.portfolio),
            step=self.step,
            thresholds=thresholds,
        )
