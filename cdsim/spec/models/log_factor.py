"""The spec of the log-factor model."""

from typing import Literal

from cdsim.spec.models.base import PanelModelSpec


class LogFactorSpec(PanelModelSpec):
    """Log hazards that follow one slow common factor, with shocks resampled from the panel."""

    kind: Literal["log_factor"]
    """The log-factor model, fitted to the `panel`."""

    @property
    def factor_names(self) -> tuple[str, ...]:
        return ("market",)
