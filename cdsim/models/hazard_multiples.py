"""A built model in which each obligor's hazard is some multiple of what it was.

What was fitted or derived to build the model stays as it is, correlations included.
"""

from cdsim.arrays import Floats
from cdsim.events import DefaultModel
from cdsim.models.abilities import TakesHazardMultiples, Thinnable, with_portfolio
from cdsim.models.intensity.hazard_inputs import with_scaled_hazards


def with_hazard_multiples(model: DefaultModel, multiples: Floats, horizon: float) -> DefaultModel:
    """The model under `multiples`, (obligors,), for use up to `horizon` years.

    A model may have its own way. Otherwise a random intensity is scaled on every path, and any
    other model has its credit curves scaled.
    """
    if isinstance(model, TakesHazardMultiples):
        return model.with_hazard_multiples(multiples, horizon)
    if isinstance(model, Thinnable):
        return model.thinned(multiples)
    return with_portfolio(model, with_scaled_hazards(model.portfolio, multiples))
