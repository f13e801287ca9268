"""Which stages a spec has, and what each depends on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from cdsim.errors import InputError
from cdsim.pipeline.stage import StageContext, StageResult
from cdsim.spec.models.das_geng import DasGengSpec
from cdsim.spec.root import Spec

_REQUIRES = {
    "fit-marginals": "a `panel` or `returns`",
    "fit-copula": "a `panel` or `returns`",
    "evaluate-q": "a `panel`",
    "simulate": "a `panel`, or a `portfolio` and a `model`",
    "price": "`instruments`",
}


@dataclass(frozen=True)
class Stage:
    """A stage's result is fixed by its `settings` and by the stage that it runs `after`."""

    module: str
    settings: Mapping[str, Any]
    after: str | None = None

    @property
    def run(self) -> Callable[[StageContext], StageResult]:
        """The stage's function, imported only if it has to run."""
        function: Callable[[StageContext], StageResult] = import_module(
            f"cdsim.pipeline.stages.{self.module}"
        ).run
        return function


def plan(spec: Spec) -> dict[str, Stage]:
    """The stages that the spec has input for, in order, by command name."""
    stages = _fitting_stages(spec)
    model = spec.default_model
    needed = (model.needs() if model else None) or ("fit-marginals" if spec.panel else None)
    if isinstance(model, DasGengSpec) and spec.panel is None:
        raise InputError("das_geng is fitted to a history, so the spec needs a `panel`.", "model")
    if needed is not None and needed not in stages:
        raise InputError(f"this model is fitted, so the spec needs {_REQUIRES[needed]}.", "model")
    market = _pick(spec, "seed", "curves", "portfolio", "model", "valuation_date", "discount")
    market |= _pick(spec, "simulation", "instruments")
    if model is not None:
        stages["simulate"] = Stage("simulate", market | _pick(spec, "risk"), needed)
    if spec.instruments:
        tilt = {"levels": spec.risk.levels} if spec.simulation.importance_sampling else {}
        stages["price"] = Stage("price", market | tilt | _pick(spec, "pricing"), needed)
    return stages


def required(stages: Mapping[str, Stage], command: str) -> set[str]:
    """The stages that a command must have: its own and those before it."""
    if command == "run":
        return set(stages)
    if command not in stages:
        needs = _REQUIRES.get(command)
        raise InputError(
            f"{command} needs {needs} in the spec."
            if needs
            else f"There is no command {command!r}."
        )
    after = stages[command].after
    return {command} | (required(stages, after) if after else set())


def _fitting_stages(spec: Spec) -> dict[str, Stage]:
    if spec.returns is not None:
        return {
            "fit-marginals": Stage("returns_marginals", _pick(spec, "returns")),
            "fit-copula": Stage("returns_copula", _pick(spec, "seed"), "fit-marginals"),
        }
    if spec.panel is None:
        return {}
    marginals = {
        "panel": spec.panel.model_dump(exclude={"max_age_days"}),
        "fit": spec.fit.model_dump(exclude={"copula_scope", "student_t_dof"}),
    }
    copula = _pick(spec, "fit") | {"families": spec.search.copulas}
    return {
        "fit-marginals": Stage("panel_marginals", marginals),
        "fit-copula": Stage("panel_copula", copula, "fit-marginals"),
        "evaluate-q": Stage("evaluate_q", _pick(spec, "seed", "search"), "fit-copula"),
    }


def _pick(spec: Spec, *keys: str) -> dict[str, Any]:
    return spec.model_dump(include=set(keys))
