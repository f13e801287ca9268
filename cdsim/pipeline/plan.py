"""Which stages a spec has, and what each depends on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from types import ModuleType
from typing import Any

from cdsim.errors import InputError, blame
from cdsim.spec.history.backtest import BacktestSpec
from cdsim.spec.loading.variations import varied
from cdsim.spec.models.base import PanelModelSpec
from cdsim.spec.root import Spec

_REQUIRES = {
    "fit-marginals": "a `panel` or `returns`, or a `default_history`",
    "fit-copula": "a `panel` or `returns`, or a `default_history`",
    "evaluate-q": "a `panel`",
    "backtest": "a `panel`",
    "simulate": "a `panel`, or a `portfolio` and a `model`",
    "price": "`instruments`",
}


@dataclass(frozen=True)
class Stage:
    """A stage's result is fixed by its `settings` and by the stages that it runs `after`.

    A stage is run by the command of its own name, or else by those that it is `part_of`. If no
    result in use rests on it, it `is_aside`, and its doubts count as notes. One that
    `compiles_ahead` has a kernel that is worth compiling while the stages before it run.
    """

    module_name: str
    settings: Mapping[str, Any]
    after: tuple[str, ...] = ()
    part_of: tuple[str, ...] = ()
    is_aside: bool = False
    compiles_ahead: bool = False

    @property
    def module(self) -> ModuleType:
        """The stage's code, imported only if it has to run."""
        return import_module(f"cdsim.pipeline.stages.{self.module_name}")


def plan(spec: Spec, command: str = "run") -> dict[str, Stage]:
    """The stages that the spec has input for, in order, by name.

    The backtest is among them only if the spec has its section, or `command` asks for it.
    """
    stages, model = _counts_stage(spec) | _fitting_stages(spec), spec.default_model
    needs = tuple(sorted(spec.model_needs))
    if isinstance(model, PanelModelSpec) and spec.panel is None:
        raise InputError(
            f"{model.kind} is fitted to a history, so the spec needs a `panel`.", "model"
        )
    if spec.default_history and "fit-copula" in set(needs) - set(stages):
        raise InputError(
            "`default_history` gives a correlation of normal variables, and no theta or dof. Use "
            "`family: normal`, give the parameter as a number, or add a `panel` or `returns`.",
            "model",
        )
    if missing := [name for name in needs if name not in stages]:
        raise InputError(
            f"this model is fitted, so the spec needs {_REQUIRES[missing[0]]}.", "model"
        )
    if spec.panel and command != "evaluate-q" and not {"fit-copula", "evaluate-q"} & set(needs):
        stages["evaluate-q"] = replace(stages["evaluate-q"], is_aside=True)
    if spec.panel is not None and (spec.backtest is not None or command == "backtest"):
        stages["backtest"] = _backtest(spec)
    market = _pick(spec, "seed", "curves", "portfolio", "model", "valuation_date", "discount")
    market |= _pick(spec, "simulation", "instruments") | _panel_settings(spec)
    if model is not None:
        stages["simulate"] = Stage("simulate", market | _pick(spec, "risk"), needs)
    if spec.instruments:
        tilt = {"levels": spec.risk.levels} if spec.simulation.importance_sampling else {}
        stages["price"] = Stage("price", market | tilt | _pick(spec, "pricing"), needs)
    return stages | _scenario_stages(spec, stages)


def required(stages: Mapping[str, Stage], command: str) -> set[str]:
    """The stages that a command must have: its own and those before them."""
    if command == "run":
        return set(stages)
    own = [name for name, stage in stages.items() if command in (stage.part_of or (name,))]
    if not own:
        needs = _REQUIRES.get(command)
        raise InputError(
            f"{command} needs {needs} in the spec."
            if needs
            else f"There is no command {command!r}."
        )
    wanted = set(own)
    for name in reversed(list(stages)):
        wanted.update(stages[name].after if name in wanted else ())
    return wanted


def in_use(spec: Spec, stages: Mapping[str, Stage], wanted: set[str]) -> list[str]:
    """The `wanted` stages, less those that fit Das and Geng's model beside the one in use."""
    unused: set[str] = set()
    if wanted >= {"simulate", "evaluate-q"} and stages["evaluate-q"].is_aside:
        unused = {"fit-marginals", "fit-copula", "evaluate-q"} - set(spec.model_needs)
    return [name for name in stages if name in wanted - unused]


def _scenario_stages(spec: Spec, stages: Mapping[str, Stage]) -> dict[str, Stage]:
    """They follow the fits of all scenarios' models, but do a scenario's own `fit-model`."""
    if not spec.scenarios:
        return {}
    needs = spec.model_needs
    for index in range(len(spec.scenarios)):
        own = varied(spec, index).model_copy(update={"scenarios": ()})
        with blame(f"scenarios.{index}.set"):
            plan(own)
        needs = needs | (own.model_needs - {"fit-model"})
    settings, found = _pick(spec, "scenarios", "fit"), {}
    for name, command in {"scenario-risk": "simulate", "scenario-prices": "price"}.items():
        if command in stages:
            own_settings = {**stages[command].settings, **settings}
            module = name.replace("-", "_")
            found[name] = Stage(module, own_settings, tuple(sorted(needs)), (command,))
    return found


def _counts_stage(spec: Spec) -> dict[str, Stage]:
    if spec.default_history is None:
        return {}
    settings, commands = _pick(spec, "default_history"), ("fit-marginals", "fit-copula")
    return {"fit-defaults": Stage("default_history", settings, part_of=commands)}


def _fitting_stages(spec: Spec) -> dict[str, Stage]:
    if spec.returns is not None:
        return {
            "fit-marginals": Stage("returns_marginals", _pick(spec, "returns")),
            "fit-copula": Stage("returns_copula", _pick(spec, "seed"), ("fit-marginals",)),
        }
    if spec.panel is None:
        return {}
    panel, model = _panel_settings(spec), spec.default_model
    marginals = {"fit": spec.fit.model_dump(exclude={"copula_scope", "student_t_dof"})}
    stages = {"fit-marginals": Stage("panel_marginals", panel | marginals)}
    if model is not None and "fit-model" in model.needs():
        own = {"model": model.model_dump(exclude={"thresholds", "match_curves"})}
        stages["fit-model"] = Stage("panel_model", panel | own, part_of=("fit-marginals",))
    copula = _pick(spec, "fit") | {"families": spec.search.copulas}
    return stages | {
        "fit-copula": Stage("panel_copula", copula, ("fit-marginals",)),
        "evaluate-q": Stage(
            "evaluate_q", _pick(spec, "seed", "search"), ("fit-copula",), compiles_ahead=True
        ),
    }


def _backtest(spec: Spec) -> Stage:
    section, in_use = spec.backtest or BacktestSpec(), spec.default_model
    models = section.panel_models(in_use).values()
    own = {
        "backtest": section.model_dump(),
        "models": [
            each.model_dump(exclude={"thresholds", "compare", "match_curves"}) for each in models
        ],
        "in_use": in_use and in_use.kind,
    }
    after = ("evaluate-q",) if any(each.search_rule for each in models) else ()
    return Stage("backtest", own | _pick(spec, "seed", "fit") | _panel_settings(spec), after)


def _panel_settings(spec: Spec) -> dict[str, Any]:
    """All that decides the panel as of its last date."""
    if spec.panel is None:
        return {}
    panel = spec.panel.model_dump(exclude={"max_age_days"})
    return {"panel": panel, "min_observations": spec.fit.min_observations}


def _pick(spec: Spec, *keys: str) -> dict[str, Any]:
    return spec.model_dump(include=set(keys))
