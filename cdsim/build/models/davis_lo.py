"""Building Davis and Lo's model, in its dynamic or its static form."""

from functools import partial

import numpy as np
import pandas as pd

from cdsim.build.models.base import BuiltModel, ModelInputs, Tables, titled
from cdsim.models.davis_lo import DavisLo, StaticDavisLo, static_count_probabilities
from cdsim.parallel import Workers
from cdsim.spec.models.davis_lo import DavisLoSpec

# The exact distribution of counts costs the square of the names.
_MOST_NAMES_FOR_EXACT_COUNTS = 10_000


def build(spec: DavisLoSpec, inputs: ModelInputs) -> BuiltModel:
    """The model on the book of `inputs`."""
    portfolio, thresholds = inputs.portfolio, inputs.copula(spec.thresholds)
    title = titled("Davis-Lo contagion", spec.thresholds, thresholds)
    if spec.mean_duration is not None:
        enhancement = inputs.per_name(spec, "enhancement")
        return BuiltModel(DavisLo(portfolio, enhancement, spec.mean_duration, thresholds), title)
    model = StaticDavisLo(portfolio, inputs.per_name(spec, "infection_probability"), thresholds)
    return BuiltModel(model, title, partial(_exact_counts, model))


def _exact_counts(
    model: StaticDavisLo, horizon: float, seed: np.random.SeedSequence, workers: Workers
) -> Tables:
    """The static model's exact distribution of counts, where it has one."""
    infection = model.infection_probability
    if model.thresholds or np.ptp(infection) or len(infection) > _MOST_NAMES_FOR_EXACT_COUNTS:
        return {}
    direct = model.portfolio.curves.default_probability(horizon)
    probability = static_count_probabilities(direct, infection[0])
    table = pd.DataFrame({"defaults": np.arange(len(probability)), "probability": probability})
    return {"exact_default_counts": table}
