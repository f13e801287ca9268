"""Refusing, before anything is fitted, an input that is too large for a later stage."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from cdsim.errors import InputError
from cdsim.pipeline.plan import Stage, required

if TYPE_CHECKING:
    from cdsim.build.setup import Setup


class TooLarge(InputError):
    """An input is past a stage's limit, though other stages can take it."""


def check_sizes(setup: "Setup", stages: Mapping[str, Stage], names: Iterable[str]) -> None:
    """Call the `check_size` of each named stage that has one; say which commands it stops."""
    for name in names:
        if error := _refusal(setup, stages[name]):
            raise InputError(f"{error} {_consequence(setup, stages)}", error.key)


def _refusal(setup: "Setup", stage: Stage) -> TooLarge | None:
    try:
        if check_size := getattr(stage.module, "check_size", None):
            check_size(setup)
    except TooLarge as error:
        return error
    return None


def _consequence(setup: "Setup", stages: Mapping[str, Stage]) -> str:
    refusing = {name for name, stage in stages.items() if _refusal(setup, stage)}
    own = (command for name, stage in stages.items() for command in stage.part_of or (name,))
    commands = dict.fromkeys([*own, "run"])
    stopped = [each for each in commands if refusing & required(stages, each)]
    free = [each for each in commands if each not in stopped]
    return f"The limit stops {_listed(stopped)}; it does not stop {_listed(free)}."


def _listed(commands: Iterable[str]) -> str:
    return ", ".join(f"`{each}`" for each in commands)
