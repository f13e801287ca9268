"""The spec of Davis and Lo's infectious defaults."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from cdsim.copulas.base import Copula
from cdsim.models.davis_lo import DavisLo, StaticDavisLo, static_count_probabilities
from cdsim.parallel import Workers
from cdsim.spec.models.base import ModelInputs
from cdsim.spec.models.intensity import CompensatorSpec, both_or_neither, each_name
from cdsim.spec.section import FractionPerName, Number, PerName

Enhancement = Annotated[Number, Field(ge=1, le=1e6)]
# The exact distribution of counts costs the square of the names.
_MOST_NAMES_FOR_EXACT_COUNTS = 10_000


class DavisLoSpec(CompensatorSpec):
    """Infectious defaults: dynamic with `enhancement`, static with `infection_probability`."""

    title = "Davis-Lo contagion"

    kind: Literal["davis_lo"]
    """The model."""
    enhancement: PerName[Enhancement] | None = None
    """The multiple of a hazard after a default: a number, or by name, group or `default`."""
    mean_duration: Annotated[Number, Field(ge=0.001, le=1e6)] | None = None
    """The mean length of a spell of enhanced hazards, in years."""
    infection_probability: FractionPerName | None = None
    """The static model: the chance that each direct default brings a name down with it."""

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        self.one_of("enhancement", "infection_probability")
        both_or_neither(self, "enhancement", "mean_duration")
        return self

    def checks(
        self, inputs: ModelInputs, horizon: float, seed: np.random.SeedSequence, workers: Workers
    ) -> Mapping[str, pd.DataFrame]:
        """The static model's exact distribution of counts, where it has one."""
        portfolio = inputs.portfolio
        infection = each_name(self, "infection_probability", portfolio)
        if self.infection_probability is None or self.thresholds or np.ptp(infection):
            return {}
        if len(portfolio) > _MOST_NAMES_FOR_EXACT_COUNTS:
            return {}
        direct = portfolio.curves.default_probability(horizon)
        chances = static_count_probabilities(direct, infection[0])
        table = pd.DataFrame({"defaults": np.arange(len(chances)), "probability": chances})
        return {"exact_default_counts": table}

    def _build(self, inputs: ModelInputs, thresholds: Copula | None) -> DavisLo | StaticDavisLo:
        portfolio = inputs.portfolio
        if self.mean_duration is None:
            infection = each_name(self, "infection_probability", portfolio)
            return StaticDavisLo(portfolio, infection, thresholds)
        enhancement = each_name(self, "enhancement", portfolio)
        return DavisLo(portfolio, enhancement, self.mean_duration, thresholds)
