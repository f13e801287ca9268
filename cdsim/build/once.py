"""Parts that are built once in a run, whichever stages use them."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

from cdsim.errors import CdsimWarning

Part = TypeVar("Part")
Owner = TypeVar("Owner")

_SLOT = "_built_{}"


class once(Generic[Part]):
    """A cached property that repeats its warnings at each use.

    A stage is stored and reused with its own warnings, so each stage that uses a part must hear
    them, not only the one that happened to build it.
    """

    def __init__(self, build: Callable[[Any], Part]) -> None:
        self._build, self._slot, self.__doc__ = build, _SLOT.format(build.__name__), build.__doc__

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


def preset(owner: Owner, source: object = None, shared: Iterable[str] = (), **parts: Any) -> Owner:
    """Give a new `owner` some parts ready made, and those of the `shared` that `source` has."""
    for slot in map(_SLOT.format, shared):
        if slot in vars(source):
            vars(owner)[slot] = vars(source)[slot]
    vars(owner).update({_SLOT.format(name): (part, {}) for name, part in parts.items()})
    return owner
