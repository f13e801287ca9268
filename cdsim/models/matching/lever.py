"""What matching may move in a model: a deterministic level for each obligor, flat between knots."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, Protocol, runtime_checkable

from cdsim.events import DefaultModel
from cdsim.market.curves.credit_curves import CreditCurves
from cdsim.models.abilities import with_portfolio

Response = Literal["multiplier", "proportional", "additive", "infectious", "exact"]
"""How an obligor's marginal hazard depends on its level, roughly; it sets the solver's step.

- `multiplier`: the level is a pure number that scales the model's own intensity.
- `proportional`: the level is a hazard, which the model multiplies.
- `additive`: the level is a hazard, to which the model adds.
- `infectious`: as `additive`, but what is added is in proportion to the sum of all the levels.
- `exact`: the model follows any curves that it can reach, so there is nothing to solve.
"""


@dataclass(frozen=True)
class Lever:
    """`adjusted` gives the model at some levels. `remedy` is for a curve that it cannot reach.

    Knots are a month apart for so many `months`, a multiple of 3. A model with no time step can
    afford more of them.
    """

    adjusted: Callable[[CreditCurves], DefaultModel]
    response: Response = "proportional"
    remedy: str = "Lower the strength of the model's shocks"
    months: int = 3


@runtime_checkable
class HasLever(Protocol):
    """A model that says how it is matched. Any other has its curves or its hazard paths scaled."""

    def lever(self) -> Lever:
        """What matching moves."""


def own_curves(
    model: DefaultModel, response: Response, remedy: str = Lever.remedy, months: int = Lever.months
) -> Lever:
    """The lever of a model whose intensities are built on the curves of its portfolio."""
    return Lever(partial(_on_curves, model), response, remedy, months)


def _on_curves(model: DefaultModel, levels: CreditCurves) -> DefaultModel:
    return with_portfolio(model, replace(model.portfolio, curves=levels))
