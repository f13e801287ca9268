"""Errors and warnings that name their scenario."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from cdsim.errors import CdsimWarning, blame
from cdsim.spec.root import Spec

IDLE_FACTORS = (
    "The factors changed nothing. Either no name loads on them, or they act too late: raise the "
    "correlation, or shorten the model's `step`."
)


@dataclass(frozen=True)
class Voice:
    """A scenario repeats no warning of the base, which the base's own stage has given."""

    spec: Spec
    _heard: set[str] = field(default_factory=set)

    @contextmanager
    def of_base(self) -> Iterator[None]:
        """Take note of warnings, and give none."""
        with _caught() as messages:
            yield
        self._heard.update(map(str, messages))

    @contextmanager
    def of_scenario(self, index: int) -> Iterator[None]:
        """Give errors the scenario's key, and new warnings its id."""
        with _caught() as messages, blame(f"scenarios.{index}"):
            yield
        for message in messages:
            if str(message) not in self._heard:
                text = f"Scenario {self.spec.scenarios[index].id!r}: {message}"
                warnings.warn(text, type(message), stacklevel=3)


@contextmanager
def _caught() -> Iterator[list[CdsimWarning]]:
    messages: list[CdsimWarning] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CdsimWarning)
        yield messages
    for each in caught:
        if isinstance(each.message, CdsimWarning):
            messages.append(each.message)
        else:
            warnings.warn(each.message, stacklevel=2)
