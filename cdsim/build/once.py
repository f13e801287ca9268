"""Parts that are built once in a run, whichever stages use them."""

import warnings
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from cdsim.errors import CdsimWarning

Part = TypeVar("Part")


class once(Generic[Part]):
    """A cached property that repeats its warnings at each use.

    A stage is stored and reused with its own warnings, so each stage that uses a part must hear
    them, not only the one that happened to build it.
    """

    def __init__(self, build: Callable[[Any], Part]) -> None:
        self._build, self._slot, self.__doc__ = build, f"_built_{build.__name__}", build.__doc__

    def __get__(self, owner: object, _: type | None = None) -> Part:
        if self._slot not in vars(owner):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", CdsimWarning)
                built = self._build(owner)
            vars(owner)[self._slot] = built, {str(each.message): each.message for each in caught}
        part: Part
        part, messages = vars(owner)[self._slot]
        for message in messages.values():
            warnings.warn(message, stacklevel=2)
        return part
