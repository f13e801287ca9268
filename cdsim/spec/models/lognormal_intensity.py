"""The spec of the log-normal intensity model."""

from typing import Literal

from cdsim.copulas.base import Copula
from cdsim.models.lognormal_intensity import LognormalIntensity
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


class LognormalIntensitySpec(CompensatorSpec, CorrelatedShocksSpec):
    """Log intensities that revert to the log of each name's hazard, with correlated shocks."""

    title = "log-normal intensities"

    kind: Literal["lognormal_intensity"]
    """The model."""
    mean_reversion: PerName[Reversion]
    """The speed of reversion, a year: a number, or by name, group or `default`."""
    volatility: PerName[Volatility]
    """The annual volatility of log intensity."""
    step: Step = 1.0
    """The years between updates of the intensities."""

    def _build(self, inputs: ModelInputs, thresholds: Copula | None) -> LognormalIntensity:
        return LognormalIntensity(
            inputs.portfolio,
            self._correlation(inputs),
            mean_reversion=each_name(self, "mean_reversion", inputs.portfolio),
            volatility=each_name(self, "volatility", inputs.portfolio),
            step=self.step,
            thresholds=thresholds,
        )
