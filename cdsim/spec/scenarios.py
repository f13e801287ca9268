"""The `scenarios` section: changes to the job, each of which is compared with the job itself."""

from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from cdsim.errors import InputError
from cdsim.spec.data_file import Where
from cdsim.spec.market.portfolio import PortfolioSpec
from cdsim.spec.section import NonNegative, Number, Section, Text

MAX_SCENARIOS = 200

_FITTED_ONCE = "a history is fitted once for all scenarios"
_SAME_PATHS = "all scenarios share their random numbers"
_SAME_FIGURES = "all scenarios report the same figures"
# A key is refused if it is one of these, holds one or lies within one.
_SHARED = {
    **dict.fromkeys(("panel", "returns", "default_history"), _FITTED_ONCE),
    **dict.fromkeys(("fit", "search", "backtest"), _FITTED_ONCE),
    **dict.fromkeys(("seed", "simulation"), _SAME_PATHS),
    **dict.fromkeys(("risk", "pricing", "model.compare"), _SAME_FIGURES),
    **dict.fromkeys(("name", "scenarios"), "it belongs to the whole run"),
}
_MAY_DIFFER = (
    "simulation.horizon",
    "risk.basis",
    "risk.forward_curves",
    "risk.spreads_bp",
    "pricing.engine",
)


class ScenarioSpec(Section):
    """A change to the job. Its parts act in the order `set`, `add`, the shocks, `factors`."""

    id: Text
    """The scenario's name in the tables."""
    set: dict[Text, Any] = Field(default_factory=dict)
    """Other values for the spec's keys, by dotted name: `{model.copula.correlation: 0.4}`."""
    add: PortfolioSpec | None = None
    """New positions, on new obligors or on those of the book."""
    where: Where | None = None
    """Chooses the positions to shock: those that have the given value, or any value of a list, in
    each named column."""
    hazard_times: Annotated[NonNegative, Field(le=1000)] | None = None
    """Multiplies the hazard of each obligor that has a position chosen by `where`. Without `where`,
    it applies to all."""
    recovery_add: Annotated[Number, Field(ge=-1, le=1)] | None = None
    """An amount added to the recovery of each position chosen by `where`, or of all positions
    without it. Hazards do not change."""
    factors: dict[Text, Number] = Field(default_factory=dict)
    """Fixes the model's factors over the horizon, in standard deviations. A negative value means
    more defaults."""

    @property
    def has_shocks(self) -> bool:
        """Whether it moves hazards or recoveries."""
        return self.hazard_times is not None or self.recovery_add is not None

    @property
    def needs_book(self) -> bool:
        """Whether it acts on a book and its model."""
        return self.has_shocks or bool(self.add or self.factors)

    @field_validator("set")
    @classmethod
    def _keys_may_differ(cls, values: dict[str, Any]) -> dict[str, Any]:
        for key, value in values.items():
            if not all(key.split(".")):
                raise ValueError(f"{key!r} is no key; write one such as model.copula.correlation")
            inner = [f"{key}.{each}" for each in value] if isinstance(value, dict) else []
            for each in [key, *inner]:
                _refuse_if_shared(each)
            if outer := [each for each in values if key.startswith(f"{each}.")]:
                raise ValueError(f"{key} lies within {outer[0]}; give it in one place")
        return values

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.where and not self.has_shocks:
            raise InputError("this has no effect without `hazard_times` or `recovery_add`", "where")
        return self


def _refuse_if_shared(key: str) -> None:
    def is_within(outer: str) -> bool:
        return f"{key}.".startswith(f"{outer}.")

    if any(map(is_within, _MAY_DIFFER)):
        return
    for shared in filter(is_within, _SHARED):
        free = [each for each in _MAY_DIFFER if each.startswith(f"{shared}.")]
        offer = f". Of that section, a scenario may set {', '.join(free)}" * bool(free)
        raise ValueError(
            f"{key} cannot differ between scenarios, since {_SHARED[shared]}. Run the spec again "
            f"with `--set` for that{offer}"
        )
