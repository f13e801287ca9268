"""The contract of a model that is fitted to a history of hazards.

Diagnostics, backtests and simulations know a panel model by this alone.
"""

from collections.abc import Callable
from typing import Literal, Protocol, runtime_checkable

import numpy as np

from cdsim.arrays import Singles
from cdsim.copulas.base import Copula
from cdsim.events import DefaultModel
from cdsim.market.history.panel import Panel
from cdsim.market.portfolio import Portfolio

Origin = Literal["last", "mean"]
"""Where simulated paths begin: at the last observations, or at the sample means."""


class Forecaster(Protocol):
    """A joint distribution of future hazards, fitted to a panel as of the panel's last date.

    It uses nothing dated later, so a backtest may score it against the quotes that follow. It is
    picklable, and equal seeds give equal paths.
    """

    @property
    def panel(self) -> Panel:
        """The history that was fitted, without any issuer that the fit excluded."""

    def hazard_paths(
        self, seed: np.random.SeedSequence, paths: int, steps: int, start: Origin = "last"
    ) -> Singles:
        """Simulated hazards, (paths, steps + 1, issuers), as fractions a year.

        The issuers are those of `panel`, in its order, and a step is `panel.step` years. Each path
        has its start in row 0: `last` for a forecast, `mean` for a replica of the history.
        """


@runtime_checkable
class PanelModel(Forecaster, Protocol):
    """A forecaster of hazards that also gives the defaults under them."""

    def default_model(self, obligors: Portfolio, thresholds: Copula | None = None) -> DefaultModel:
        """Each obligor defaults when its integrated hazard reaches a unit exponential threshold.

        `thresholds` is the copula of the obligors' thresholds, by default independence. An obligor
        that the panel lacks is a proxy for a typical member of its class (`place_in_classes`).
        """


Estimator = Callable[[Panel], PanelModel]
"""Fits a panel model to a panel, or raises an `InputError`. It is picklable and holds no data."""
