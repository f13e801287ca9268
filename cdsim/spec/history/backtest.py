"""The `backtest` section: how the panel models' forecasts are scored."""

from typing import Annotated, Any, get_args

from pydantic import AfterValidator, Field, field_validator

from cdsim.errors import suggestion
from cdsim.spec.models.base import PanelModelSpec
from cdsim.spec.models.registry import AnyModelSpec
from cdsim.spec.section import Integer, Section, Years

YARDSTICK = "random_walk"
_PANEL_MODELS: dict[str, Any] = {
    get_args(each.model_fields["kind"].annotation)[0]: each
    for each in get_args(get_args(AnyModelSpec)[0])
    if issubclass(each, PanelModelSpec)
}
_MODELS = (YARDSTICK, *sorted(_PANEL_MODELS))


def _known(name: str) -> str:
    if name not in _MODELS:
        raise ValueError(
            f"{name!r} is not among the models that forecast a panel: {', '.join(_MODELS)}."
            + suggestion(name, _MODELS)
        )
    return name


class BacktestSpec(Section):
    """Forecasts made at past dates, from the quotes up to then, and scored on what followed."""

    horizons: Annotated[tuple[Years, ...], Field(min_length=1, max_length=20)] = (1.0,)
    """How far ahead each forecast looks, in years."""
    every: Years = 0.5
    """The years between origins, which are the past dates from which forecasts are made. It is
    rounded to a whole number of the panel's steps, and is at least one."""
    min_history: Years = 4.0
    """The years of history that must come before the first origin."""
    paths: Annotated[Integer, Field(ge=10, le=100_000)] = 1000
    """Simulated paths in each forecast."""
    models: Annotated[tuple[Annotated[str, AfterValidator(_known)], ...], Field(min_length=1)] = (
        _MODELS
    )
    """The models to score. The one in use keeps its settings, and the others take defaults."""

    @field_validator("horizons", "models")
    @classmethod
    def _each_once(cls, values: tuple[object, ...]) -> tuple[object, ...]:
        if repeated := [each for each in values if values.count(each) > 1]:
            raise ValueError(f"{repeated[0]} is listed twice; remove one")
        return values

    def panel_models(self, in_use: object) -> dict[str, PanelModelSpec]:
        """The spec of each panel model to score, by its kind."""
        return {
            kind: in_use if isinstance(in_use, spec := _PANEL_MODELS[kind]) else spec(kind=kind)
            for kind in self.models
            if kind != YARDSTICK
        }
