"""Refusing, before anything is fitted, an input that is too large for a later stage."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from cdsim.errors import InputError
from cdsim.pipeline.plan import Stage, required

if TYPE_CHECKING:
    from cdsim.build.setup import Setup


def check_sizes(setup: "Setup", stages: Mapping[str, Stage], names: Iterable[str]) -> None:
    """Call the `check_size` of each named stage that has one; say which commands it stops."""
    for name in names:
        try:
            if check_size := getattr(stages[name].module, "check_size", None):
                check_size(setup)
        except TooLarge as error:
            raise InputError(f"{error} {_consequence(stages, name)}", error.key) from None


class TooLarge(InputError):
    """An input is past a stage's limit, though other stages can take it."""


def _consequence(stages: Mapping[str, Stage], refusing: str) -> str:
    own = [each for name, stage in stages.items() for each in stage.part_of or (name,)]
    commands = dict.fromkeys([*own, "run"])
    stopped = [each for each in commands if refusing in required(stages, each)]
    free = [each for each in commands if each not in stopped]
    return f"The limit stops {_listed(stopped)}; it does not stop {_listed(free)}."


def _listed(commands: Iterable[str]) -> str:
    return ", ".join(f"`{each}`" for each in commands)
