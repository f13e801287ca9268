"""What `simulate` adds under a panel model: its dependence, and its forecast of hazards."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from cdsim._text import in_full
from cdsim.errors import doubt
from cdsim.estimate import Estimate
from cdsim.events import Scenarios, Together, Valuation, accumulate
from cdsim.forecasting.outlook import LEVELS, outlook
from cdsim.models.abilities import HasHazardPaths
from cdsim.parallel import child_seed
from cdsim.pipeline.stage import StageContext
from cdsim.pipeline.tables import risk as risk_tables
from cdsim.risk.dependence import IndependentTwin, MeanDefaultCorrelation
from cdsim.risk.distribution import SimulatedDistribution
from cdsim.risk.losses import Losses
from cdsim.spec.models.base import PanelModelSpec
from cdsim.spec.root import WHOLE_BOOK

_NEGLIGIBLE_EXCESS = 0.05
# A path of hazards says as much about the marginals as dozens of paths of defaults.
_PATHS_PER_HAZARD_PATH, _FEWEST_HAZARD_PATHS, _MOST_HAZARD_PATHS = 20, 500, 5000
_FEW_OBLIGOR_PATHS = 100_000


@dataclass(frozen=True)
class PanelRisk:
    """The run's paths go through `correlation`, and `tables` then gives the results."""

    context: StageContext
    twin: IndependentTwin
    correlation: MeanDefaultCorrelation

    @classmethod
    def of(cls, context: StageContext) -> Self | None:
        """None unless the model was fitted to a panel."""
        built, paths = context.setup.built, context.spec.simulation.paths
        if built.panel_model is None:
            return None
        if isinstance(built.model, HasHazardPaths):
            cheap = _FEW_OBLIGOR_PATHS // len(built.model.portfolio)
            paths = min(max(paths // _PATHS_PER_HAZARD_PATH, cheap), _MOST_HAZARD_PATHS)
        paths, seed = max(paths, _FEWEST_HAZARD_PATHS), child_seed(context.seed, "marginals")
        twin = IndependentTwin.of(built.model, context.spec.horizon, paths, seed)
        return cls(context, twin, MeanDefaultCorrelation(twin.default_probability[:, -1]))

    def joined(self, others: Together) -> Together:
        """The run's accumulators, with the one that `tables` reads."""
        return Together({**others.parts, "mean_correlation": self.correlation})

    def tables(
        self,
        risk: pd.DataFrame,
        sums: Mapping[str, Any],
        scenarios: Scenarios,
        valuation: Valuation | None = None,
    ) -> dict[str, pd.DataFrame]:
        """`risk` with the measures of dependence, and the tables behind the report's figures."""
        twin, levels = self.twin, self.context.spec.risk.levels
        correlation = self.correlation.result(sums["mean_correlation"])
        rows = [("default_correlation", np.nan, twin.widened(correlation))] if correlation else []
        forecast = {"hazard_forecast": self._hazard_forecast()}
        if self.context.spec.risk.basis == "market_value":  # The twin has no hazards to revalue on.
            return forecast | {"risk": risk_tables.with_book_rows(risk, rows)}
        scenarios = replace(scenarios, seed=child_seed(scenarios.seed, "independent"))
        pieces = accumulate(twin, Losses(), scenarios, valuation=valuation)
        losses = SimulatedDistribution.pooled(pieces)
        shortfalls = {level: twin.widened(losses.expected_shortfall(level)) for level in levels}
        rows = [("es_if_independent", level, each) for level, each in shortfalls.items()] + rows
        if correlation:
            self._doubt_if_independent(risk, max(levels), shortfalls[max(levels)])
        return {
            "risk": risk_tables.with_book_rows(risk, rows),
            "independent_loss_distribution": risk_tables.loss_distribution(losses),
        } | forecast

    def _doubt_if_independent(self, risk: pd.DataFrame, level: float, alone: Estimate) -> None:
        spec = self.context.setup.model_spec
        assert isinstance(spec, PanelModelSpec)
        shortfall = risk.set_index(["subject", "measure", "level"])["value"][
            WHOLE_BOOK, "es", level
        ]
        if abs(shortfall - alone.value) < _NEGLIGIBLE_EXCESS * abs(alone.value):
            doubt(
                f"Defaults are all but independent under this model: ES {100 * level:g}% is "
                f"{in_full(shortfall, 3)}, and independent defaults would give "
                f"{in_full(alone.value, 3)}. So the tail of losses is likely too thin. "
                + spec.dependence_remedies
            )

    def _hazard_forecast(self) -> pd.DataFrame:
        built, seed = self.context.setup.built, child_seed(self.context.seed, "hazard_forecast")
        assert built.panel_model is not None
        found = outlook(built.panel_model, built.model, self.context.spec.horizon, seed)
        names = np.array(["", *built.model.portfolio.names], dtype=object)
        labels = {
            "issuer": pd.array(names.repeat(len(found.horizons)), dtype="string"),
            "horizon": np.tile(found.horizons, len(names)),
        }
        columns = [f"q{round(100 * level):02}" for level in LEVELS]
        quantiles = dict(zip(columns, found.quantiles.reshape(-1, len(LEVELS)).T, strict=True))
        origin = built.panel_model.panel.dates[-1:].repeat(len(names) * len(found.horizons))
        return pd.DataFrame(labels | quantiles | {"origin": origin})
